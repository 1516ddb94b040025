"""The integral operator of the map, with the instrument's effects and transport built in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..fem.meshes import Domain, grid_points
from ..fem.reduction import range_basis
from ..fitting.covariance import Covariance, Whitening, flat
from ..fitting.likelihood import Fit
from ..fitting.observations import PROBES
from ..instrument.effect import Additive
from ..kinetics.binding import RMAX
from ..kinetics.inflow import Inflow
from ..kinetics.protocol import Clock
from ..kinetics.supply import Steps
from ..sar.goals import nonnegative_floor

_CHUNK_VALUES = 100_000  # the kernel's work arrays stay in the cache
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

    @classmethod
    def of(cls, fit: Fit) -> "Columns":
        observations, signal = fit.observations, fit.signal
        conditions = fit.calibrated(signal.conditions)
        time, kernel = observations.rows.time - conditions.timing.delay, None
        if fit.model.binding.log_kt is not None and (supply := signal.integrated(conditions, signal.trajectory)):
            kernel = Steps(supply, time)
        inflow = Inflow.of(observations.window.protocol, conditions.timing, conditions.doses)
        return cls(
            kernel or inflow.kernel(time),
            observations.rows.weight * conditions.gain,
            partial(observations.lagging, lag=conditions.lag),
        )

    def in_single_precision(self) -> "Columns":
        """Twice as fast, where the kernel has a closed form."""
        if not isinstance(self.kernel, Clock):
            return self
        return replace(self, kernel=replace(self.kernel, elapsed=self.kernel.elapsed.astype(np.float32)))

    def at(self, points: Array) -> Array:
        """As curves x rows x points."""
        occupancies = np.concatenate([self.kernel.occupancy(part) for part in self._chunks(points)], axis=2)
        return self.lagging(occupancies * self.weight[:, :, None])

    def through(self, functionals: Array, points: Array) -> Array:
        """Functionals of the rows, curves x rows x count, applied to each column; as points x count."""
        weighted = flat(self.lagging(functionals, transposed=True) * self.weight[:, :, None])
        if isinstance(self.kernel, Clock):
            weighted = weighted.astype(self.kernel.elapsed.dtype, copy=False)
        return np.vstack([flat(self.kernel.occupancy(part)).T @ weighted for part in self._chunks(points)], dtype=float)

    def response(self, points: Array, capacities: Array) -> Array:
        points, capacities = points[:, capacities != 0], capacities[capacities != 0]
        parts = zip(self._chunks(points), self._chunks(capacities[None]))
        total = self.weight * sum(self.kernel.occupancy(part) @ amounts[0] for part, amounts in parts)
        return self.lagging(total[:, :, None])[:, :, 0]

    def _chunks(self, points: Array) -> list[Array]:
        size = max(_CHUNK_VALUES // self.weight.size // (1 if isinstance(self.kernel, Clock) else 8), 16)
        return np.split(points, range(size, points.shape[1], size), axis=1)


@dataclass(frozen=True, eq=False)
class MapOperator:
    """Settings and gains are those of the discrete fit. Additive effects are free within their sizes.

    Integrating those out leaves the misfit ‖W(y − Kx)‖², where WᵀW is the inverse of the covariance in units of the
    noise; with white noise alone W = I. The rows are then reduced to a basis of the range of WK.
    """

    fit: Fit
    columns: Columns
    covariance: Covariance
    projection: Array  # from the rows to the reduced data space
    data: Array
    remainder: float

    @classmethod
    def of(cls, fit: Fit, domain: Domain, stop_time: float | None) -> "MapOperator":
        observations, columns = fit.observations, Columns.of(fit)
        covariance = fit.covariance_of(effect for effect in fit.model.sizes if isinstance(effect, Additive))
        sigma = observations.noise.long_run**0.5
        whitening = replace(Whitening.of(covariance), deviation=covariance.deviation / sigma)
        if stop_time is None and sigma > _NOISY * observations.norm:
            columns = columns.in_single_precision()

        probes = whitening(columns.at(grid_points(domain, PROBES)))
        basis = range_basis(flat(probes), observations.norm, sigma, stop_time)
        white = whitening(observations.rows.data[:, :, None]).ravel()
        data = white @ basis
        projection = whitening.transposed(basis.reshape(*probes.shape[:2], -1))
        remainder = observations.rows.remainder + float(np.sum((white - basis @ data) ** 2))
        return cls(fit, columns, covariance, projection, data, remainder)

    def kernel(self, points: Array) -> Array:
        """Reduced columns, as points x data."""
        return self.columns.through(self.projection, points)

    def sensitivity(self, points: Array) -> Array:
        """The response of unit capacity at `points`, averaged over the samples."""
        weight = self.fit.observations.rows.weight
        return self.columns.through((weight / np.sum(weight**2))[:, :, None], points)[:, 0]

    def attainable(self) -> float:
        """A misfit that a fine mesh can reach: the discrete fit's, if that is one of independent sites."""
        binding = self.fit.model.binding
        if binding.mechanism.has_second_step:
            return nonnegative_floor(self.kernel(self.fit.observations.probe_points), self.data) + self.remainder
        fitted = 10.0 ** binding.logs[RMAX] @ self.kernel(binding.logs[:RMAX])
        return float(np.sum((self.data - fitted) ** 2)) + self.remainder

    def rows(self, points: Array, capacities: Array) -> Array:
        """The compressed fit of sites at `points`, with its additive effects."""
        data, deviation = self.fit.observations.rows.data, self.covariance.deviation
        departure = (data - self.columns.response(points, capacities))[:, :, None]
        return data - (self.covariance.split(departure / deviation)[0] * deviation)[:, :, 0]
