"""The distribution of the solution at the stop."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..arrays import Array, whole
from ..errors import SarfemError


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Pointwise statistics: closed forms if the solution is Gaussian, else those of the samples."""

    mean: Array
    std: Array
    samples: Array  # paths x unknowns
    gaussian: bool

    @classmethod
    def of_samples(cls, samples: Array) -> "Ensemble":
        return cls(samples.mean(axis=0), samples.std(axis=0), samples, gaussian=False)

    @classmethod
    def certain(cls, solution: Array) -> "Ensemble":
        return cls(solution, np.zeros_like(solution), np.empty((0, len(solution))), gaussian=True)

    @classmethod
    def of_modes(cls, mean: Array, deviations: Array, paths: int, rng: np.random.Generator) -> "Ensemble":
        """The Gaussian mean + deviations · N(0, I), where `deviations` is unknowns x modes."""
        samples = mean + rng.standard_normal((paths, deviations.shape[1])) @ deviations.T
        return cls(mean, np.linalg.norm(deviations, axis=1), samples, gaussian=True)

    def scaled(self, factor: Array) -> "Ensemble":
        return Ensemble(self.mean * factor, self.std * factor, self.samples * factor, self.gaussian)

    def moment(self, order: int, central: bool) -> Array:
        order = whole(order, "The order of a moment")
        shift = self.mean if central else 0.0
        if not self.gaussian:
            return np.mean((self.samples - shift) ** order, axis=0)
        total = np.zeros_like(self.mean)
        for even in range(0, order + 1, 2):
            count = float(math.comb(order, even) * math.prod(range(even - 1, 0, -2)))
            total += count * (self.mean - shift) ** (order - even) * self.std**even
        return total

    def band(self, level: float) -> tuple[Array, Array]:
        if not 0 < level < 1:
            raise SarfemError(f"The level of a band is {level!r}; pass a fraction between 0 and 1, such as 0.85.")
        if self.gaussian:
            half = ndtri((1 + level) / 2) * self.std
            return self.mean - half, self.mean + half
        lower, upper = np.quantile(self.samples, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return lower, upper


class Statistics:
    """What every result tells about its random solution, point by point."""

    @property
    def _distribution(self) -> Ensemble:
        raise NotImplementedError

    @property
    def mean(self) -> Array:
        return self._distribution.mean

    @property
    def std(self) -> Array:
        return self._distribution.std

    @property
    def variance(self) -> Array:
        return self._distribution.std**2

    @property
    def samples(self) -> Array:
        """The sample paths at the stop, a row each."""
        return self._distribution.samples

    def moment(self, k: int, *, central: bool = False) -> Array:
        """E[x^k], or E[(x − Ex)^k] if `central`."""
        return self._distribution.moment(k, central)

    def band(self, level: float = 0.85) -> tuple[Array, Array]:
        """(lower, upper), between which `level` of the paths lie. It shows spread, not the bias of smoothing."""
        return self._distribution.band(level)
