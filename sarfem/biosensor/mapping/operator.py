"""The integral operator of the map, with the instrument's effects and transport built in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sarfem import fem
from sarfem._base.arrays import Array
from sarfem._base.mesh.starting import Domain

from ..fitting.covariance import Covariance, flat
from ..fitting.likelihood import Fit
from ..kinetics.binding import RMAX
from ..kinetics.protocol import Clock
from ..kinetics.supply import Steps

_CHUNK_VALUES = 100_000  # the kernel's work arrays stay in the cache
_MOST_NOISE = 1 / 120  # of the residual sum of squares; the stop's margin is then a tenth of that
_NOISY = 1e-5  # σ/‖y‖: a hundred times the rounding of single precision


@dataclass(frozen=True, eq=False)
class Columns:
    """The compressed response of unit capacity, under the conditions that a discrete fit found.

    Behind transport the sites see that fit's surface concentration. It is C − R′/kt, and so the same for every map
    that follows the measured R: the response stays linear in the map.
    """

    kernel: Clock | Steps
    weight: Array  # curves x rows, with the gains
    lagging: Callable[..., Array]
    shift: Array | float = 0.0  # of this run's sites against the map's, in decades

    @classmethod
    def of(cls, fit: Fit) -> "Columns":
        observations, signal = fit.observations, fit.signal
        conditions = signal.conditions
        if fit.model.binding.log_kt is not None and signal.trajectory:
            kernel: Clock | Steps = Steps(signal.trajectory, observations.rows.time - conditions.timing.delay)
        else:
            kernel = observations.kernel(conditions.timing)
        return cls(
            kernel, observations.rows.weight * conditions.gain, partial(observations.lagging, lag=conditions.lag)
        )

    def in_single_precision(self) -> "Columns":
        """Twice as fast, where the kernel has a closed form."""
        if not isinstance(self.kernel, Clock):
            return self
        return replace(self, kernel=replace(self.kernel, elapsed=self.kernel.elapsed.astype(np.float32)))

    def at(self, points: Array) -> Array:
        """As curves x rows x points."""
        occupancies = np.concatenate(
            [self.kernel.occupancy(part) for part in self._chunks(points + self.shift)], axis=2
        )
        occupancies *= self.weight[:, :, None].astype(occupancies.dtype)
        return self.lagging(occupancies)

    def through(self, functionals: Array, points: Array) -> Array:
        """Functionals of the rows, curves x rows x count, applied to each column; as points x count."""
        weighted = flat(self.lagging(functionals, transposed=True) * self.weight[:, :, None])
        if isinstance(self.kernel, Clock):
            weighted = weighted.astype(self.kernel.elapsed.dtype, copy=False)
        return np.vstack(
            [flat(self.kernel.occupancy(part)).T @ weighted for part in self._chunks(points + self.shift)], dtype=float
        )

    def response(self, points: Array, capacities: Array) -> Array:
        points, capacities = points[:, capacities != 0], capacities[capacities != 0]
        parts = zip(self._chunks(points + self.shift), self._chunks(capacities[None]))
        total = self.weight * sum(self.kernel.occupancy(part) @ amounts[0] for part, amounts in parts)
        return self.lagging(total[:, :, None])[:, :, 0]

    def _chunks(self, points: Array) -> list[Array]:
        size = max(_CHUNK_VALUES // self.weight.size // (1 if isinstance(self.kernel, Clock) else 8), 16)
        return np.split(points, range(size, points.shape[1], size), axis=1)


class CorrectedKernel:
    """The map's kernel. Fixed effects are those of the discrete fit, and so is the covariance of the noise."""

    def __init__(
        self, fit: Fit, is_automatic: bool = True, has_delta: bool = False, departure: Sequence[float] = (0, 0, 0)
    ) -> None:
        """Unless the flow `is_automatic`, it may run on beyond what single precision can bear.

        `departure` is that of this run's log10 kd, ka and capacity from those of a joint map.
        """
        observations, self.fit, columns = fit.observations, fit, Columns.of(fit)
        factor = 10 ** departure[RMAX] * (1 + float(_along_signal(fit, fit.contribution(fit.gains)[:, :, None])[0]))
        self.columns = replace(columns, weight=columns.weight * factor, shift=np.c_[[*departure[:RMAX]]])
        self._rows, sigma = observations.rows, observations.white**0.5
        # δ is a norm over the plain samples, so with it no row may count less than another.
        self._covariance = _with_a_sure_height(fit, disturbed=not has_delta)
        is_noisy = is_automatic and sigma > _NOISY * observations.norm
        self._quick = self.columns.in_single_precision() if is_noisy else self.columns

    def __call__(self, u: Array, v: Array) -> Array:
        return np.vstack(self._rows.expand(self.columns.at(np.array([u, v]))))

    def compressed(self, y: Array, box: Domain) -> fem.Compression:
        def kernel(u: Array, v: Array) -> Array:
            return flat(self._quick.at(np.array([u, v])))

        return fem.Compression(kernel, self._rows.data.ravel(), self._rows.at_samples, self._covariance)

    def equation(self, where: dict[str, Any]) -> fem.IntegralEquation:
        """`where` holds the domain or the mesh."""
        observations = self.fit.observations
        return fem.IntegralEquation(
            self, np.concatenate(observations.responses), **where, sigma=observations.deviation.item(0)
        )

    def with_effects(self, response: Array) -> Array:
        """A map's response at the samples, plus the effects that suit it. Under a second step, the mechanism's."""
        rows = self.fit.signal.value if self.fit.model.binding.own else self._rows.of_samples(response)
        return self._rows.at_samples(rows + self.fit.suiting(self._rows.data - rows))

    def sensitivity(self, points: Array) -> Array:
        """The response of unit capacity at `points`, averaged over the samples."""
        weight = self.fit.observations.rows.weight
        return self.columns.in_single_precision().through((weight / np.sum(weight**2))[:, :, None], points)[:, 0]


def _along_signal(fit: Fit, columns: Array) -> Array:
    signal = fit.signal.value.ravel()
    return signal @ flat(columns) / (signal @ signal or 1)


def _with_a_sure_height(fit: Fit, disturbed: bool) -> Covariance:
    """The fit's covariance, less the part of its gains and misfit that would scale the whole signal.

    That part says nothing about the map's shape. But a flow stops short in all that the noise leaves open.
    """
    covariance, curves = fit.covariance, np.eye(len(fit.signal.value))[:, None]
    additive = {effect: terms for effect, terms in covariance.terms.items() if effect not in fit.gains}
    scaling = [*(covariance.terms[gain] * curves for gain in fit.gains), *(covariance.between if disturbed else ())]
    across = [terms - fit.signal.value[:, :, None] * _along_signal(fit, terms) for terms in scaling]
    return Covariance(covariance.deviation, additive, covariance if disturbed else None, across)
