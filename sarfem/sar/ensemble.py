"""The distribution of the solution at the stop."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from scipy.special import ndtri

from sarfem._base.arrays import Array, whole
from sarfem._base.errors import SarfemError


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Pointwise statistics: closed forms if the solution is Gaussian, else those of the samples.

    error: the root mean square distance of the true solution from the mean, if that was estimated. bounds: the least
    and the greatest value at each point, at which the bands are cut. skewed: whether the band with bias leans away from
    a bound at 0.
    """

    mean: Array
    std: Array
    samples: Array  # paths x unknowns
    gaussian: bool
    error: Array | None = None
    bounds: tuple[Array | float, Array | float] = -np.inf, np.inf
    skewed: bool = False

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

    def nonnegative(self, skewed: bool = True) -> "Ensemble":
        return replace(self, bounds=(0.0, np.inf), skewed=skewed)

    def scaled(self, factor: Array) -> "Ensemble":
        error = None if self.error is None else self.error * factor
        return replace(self, mean=self.mean * factor, std=self.std * factor, samples=self.samples * factor, error=error)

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

    def band(self, level: float, bias: bool = False) -> tuple[Array, Array]:
        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise SarfemError(f"The level of a band is {level!r}; pass a fraction between 0 and 1, such as 0.85.")
        if bias:
            if self.error is None:
                raise SarfemError(
                    "This result has no band with bias: it was saved before sarfem 1.2, or it is a mesh level before "
                    "the last. Solve its data again, or take the levels from fem.levels."
                )
            error, quantile = np.maximum(self.error, self.std), ndtri((1 + level) / 2)
            centre, half = self.mean, quantile * error
            if self.skewed:
                # The shift is a gamma distribution's, to first order (Cornish-Fisher). It fades where the band
                # reaches 0, since the cut there skews it already.
                room = np.clip(self.mean / np.maximum(half, 1e-300), 1e-50, 1e50)
                centre = centre + max(quantile**2 - 1, 0) / (3 * quantile) * error * np.minimum(1 / room, room**4)
            return np.clip(centre - half, *self.bounds), np.clip(centre + half, *self.bounds)
        if self.gaussian:
            half = ndtri((1 + level) / 2) * self.std
            return np.clip(self.mean - half, *self.bounds), np.clip(self.mean + half, *self.bounds)
        lower, upper = np.quantile(self.samples, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return lower, upper


class Statistics:
    """What every result tells about its random solution, point by point."""

    @property
    def _distribution(self) -> Ensemble:
        raise NotImplementedError

    @property
    def mean(self) -> Array:
        """The solution: the mean of the sample paths at the stop, or their median where bounds cut them off."""
        return self._distribution.mean

    @property
    def std(self) -> Array:
        """The standard deviation of the sample paths at the stop."""
        return self._distribution.std

    @property
    def variance(self) -> Array:
        """The variance of the sample paths at the stop."""
        return self._distribution.std**2

    @property
    def error(self) -> Array | None:
        """The estimated root mean square distance of the true solution from `mean`; None if it is not known."""
        return self._distribution.error

    @property
    def samples(self) -> Array:
        """The sample paths at the stop, a row each."""
        return self._distribution.samples

    def moment(self, k: int, *, central: bool = False) -> Array:
        """A moment of the sample paths at the stop.

        Parameters
        ----------
        k : int
            The order.
        central : bool
            Whether to give E[(x − Ex)^k] instead of E[x^k].

        Returns
        -------
        ndarray
            A value for each unknown, in the solution's unit to the power `k`.

        Examples
        --------
        >>> np.allclose(result.moment(2, central=True), result.variance)
        True
        """
        return self._distribution.moment(k, central)

    def band(self, level: float = 0.85, *, bias: bool = False) -> tuple[Array, Array]:
        """A pointwise band around the solution.

        Parameters
        ----------
        level : float
            The share that the band is to hold, between 0 and 1.
        bias : bool
            False gives the band that holds this share of the sample paths. That is the effect of noise alone.
            True gives the band that is meant to hold the true solution, so it includes the blur of regularization.
            It assumes that the norm suits the solution: a smooth one holds less at jumps.

        Returns
        -------
        lower, upper : ndarray
            In the solution's unit.

        Examples
        --------
        >>> lower, upper = result.band(0.95, bias=True)
        >>> bool(np.all((lower <= result.mean) & (result.mean <= upper)))
        True
        """
        return self._distribution.band(level, bias)
