"""The integral operator of the map, with the instrument's effects and transport built in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.densities import Density
from sarfem._base.mesh.starting import bounding_box, grid_points
from sarfem.fem.equation import IntegralEquation
from sarfem.fem.reduction import Reduction, range_basis
from sarfem.sar.method import Method
from sarfem.sar.stopping import LeastRisk

from ..fitting.covariance import Covariance, flat
from ..fitting.likelihood import Fit
from ..fitting.observations import PROBES
from ..instrument.effect import Additive, RandomEffect
from ..kinetics.inflow import Inflow
from ..kinetics.protocol import Clock
from ..kinetics.supply import Steps

_CHUNK_VALUES = 100_000  # the kernel's work arrays stay in the cache
_FOCUS = 0.5  # decades; empirical, and about as close as two sites can be told apart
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


class CorrectedEquation(IntegralEquation):
    """Fixed effects and gains are those of the discrete fit. Additive effects are free within their spread.

    Integrating those out leaves the misfit ‖W(y − Kx)‖², where WᵀW is the inverse of the covariance in units of the
    noise; with white noise alone W = I. The rows are then reduced to a basis of the range of WK.
    """

    _judges_its_model = False  # the verdict and the flags do

    def __init__(self, fit: Fit, where: dict[str, Any], start: Density | None = None, focused: bool = False) -> None:
        """`where` holds the domain or the mesh."""
        observations, self.fit, self._start = fit.observations, fit, start
        self.columns, self._focus = Columns.of(fit), _FOCUS if focused else None
        # What the sites misfit is not all noise to the map, which has more freedom.
        noise, y = observations.noise, np.concatenate(observations.responses)
        variance = min(noise.long_run, max(noise.long_run - noise.misfit, _MOST_NOISE * fit.squares))
        super().__init__(self._at_samples, y, **where, sigma=variance**0.5)

    def _at_samples(self, u: Array, v: Array) -> Array:
        return np.vstack(self.fit.observations.rows.expand(self.columns.at(np.array([u, v]))))

    def _reduced(self, method: Method) -> Reduction:
        fit, observations, columns = self.fit, self.fit.observations, self.columns
        rows, sigma = observations.rows, observations.noise.long_run**0.5
        # δ is a norm over the plain samples, so with it no row may count less than another.
        deviation = observations.deviation if method.delta is None else np.full_like(observations.deviation, sigma)
        additive: dict[RandomEffect, Array] = {
            e: fit.terms(e) * size for e, size in fit.model.standard_deviations.items() if isinstance(e, Additive)
        }
        covariance = Covariance(deviation / sigma, {effect: terms / sigma for effect, terms in additive.items()})
        if isinstance(method.rule, LeastRisk) and sigma > _NOISY * observations.norm:
            columns = columns.in_single_precision()

        probes = covariance.whitened(columns.at(grid_points(bounding_box(self.mesh), PROBES)))
        finest = min(sigma, (method.delta or np.inf) / len(self.y) ** 0.5)
        basis = range_basis(probes, observations.norm, finest, method.stop_time)
        white = covariance.whitened(rows.data[:, :, None]).ravel()
        data, projection = white @ basis, covariance.transposed(basis)

        def with_effects(coordinates: Array) -> Array:
            """The data less their noise, which is D²C⁻¹ times their departure from the signal."""
            noise = covariance.transposed((white - basis @ coordinates)[:, None]) * covariance.deviation**2
            return np.concatenate(rows.expand(rows.data - noise[:, :, 0]))

        remainder = rows.remainder + float(np.sum((white - basis @ data) ** 2))
        return Reduction(partial(columns.through, projection), data, remainder, with_effects)

    def sensitivity(self, points: Array) -> Array:
        """The response of unit capacity at `points`, averaged over the samples."""
        weight = self.fit.observations.rows.weight
        return self.columns.in_single_precision().through((weight / np.sum(weight**2))[:, :, None], points)[:, 0]
