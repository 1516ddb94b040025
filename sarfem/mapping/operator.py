"""The integral operator of the map, with the corrections built in."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..fem.reduction import range_basis
from ..findings.corrections import ADDITIVE
from ..fitting.likelihood import Fit

_CHUNK_VALUES = 100_000  # the kernel's work arrays stay in the cache


@dataclass(frozen=True, eq=False)
class _Whitening:
    """I − directions · diag(shrinkage) · directionsᵀ for each curve."""

    directions: Array
    shrinkage: Array

    def __call__(self, columns: Array) -> Array:
        if not self.shrinkage.size:
            return columns
        return columns - (self.directions * self.shrinkage[:, None]) @ (self.directions.transpose(0, 2, 1) @ columns)


@dataclass(frozen=True, eq=False)
class MapOperator:
    """Delay and scales are those of the discrete fit. Additive artefacts are free within their priors.

    Integrating those out leaves the misfit ‖W(y − Kx)‖², with W = (I + ZZᵀ)^−½ for each curve.
    The rows are then reduced to a basis of the range of WK.
    """

    fit: Fit
    whitening: _Whitening
    projection: Array  # from occupancies, flattened over curves and rows, to the reduced data space
    data: Array
    remainder: float

    @classmethod
    def of(cls, fit: Fit, stop_time: float | None) -> "MapOperator":
        observations, rows = fit.observations, fit.observations.rows
        shapes = [observations.shapes[name] * fit.model.priors[name] for name in ADDITIVE if name in fit.model.priors]
        design = np.concatenate([np.empty((*rows.data.shape, 0)), *shapes], axis=2) / np.sqrt(fit.variance)
        directions, sizes, _ = np.linalg.svd(design, full_matrices=False)
        whitening = _Whitening(directions, 1 - 1 / np.hypot(1, sizes))

        scales = fit.scales[:, None, None]
        probes = whitening(observations.probes[1] * scales).reshape(rows.data.size, -1)
        basis = range_basis(probes, observations.norm, np.sqrt(fit.variance), stop_time)
        white = whitening(rows.data[:, :, None]).ravel()
        data = white @ basis
        projection = whitening(basis.reshape(*rows.data.shape, -1)) * scales * rows.weight[:, :, None]
        remainder = rows.remainder + float(np.sum((white - basis @ data) ** 2))
        return cls(fit, whitening, projection.reshape(basis.shape), data, remainder)

    def kernel(self, points: Array) -> Array:
        """Reduced columns, as points x data."""
        return self._apply(points, self.projection)

    def sensitivity(self, points: Array) -> Array:
        """The response of unit capacity at `points`, averaged over the samples."""
        rows = self.fit.observations.rows
        shares = rows.weight**2 / np.sum(rows.weight**2)
        return self._apply(points, (shares * self.fit.scales[:, None]).reshape(-1, 1))[:, 0]

    def _apply(self, points: Array, functionals: Array) -> Array:
        parts = [
            self.fit.clock.occupancy(points[:, part]).reshape(len(functionals), -1).T @ functionals
            for part in self._chunks(points)
        ]
        return np.vstack([np.empty((0, functionals.shape[1])), *parts])

    def _chunks(self, points: Array) -> list[slice]:
        size = max(_CHUNK_VALUES // len(self.projection), 16)
        return [slice(start, start + size) for start in range(0, points.shape[1], size)]

    def attainable(self) -> float:
        """The discrete fit's misfit in this operator's measure."""
        points, capacities = self.fit.model.quadrature
        return float(np.sum((self.data - capacities @ self.kernel(points)) ** 2)) + self.remainder

    def curves(self, points: Array, capacities: Array) -> list[Array]:
        """The fit of sites at `points`, artefacts included, at each curve's samples; NaN at those left out."""
        observations, rows = self.fit.observations, self.fit.observations.rows
        points, capacities = points[:, capacities != 0], capacities[capacities != 0]
        signal = np.zeros_like(rows.data)
        for part in self._chunks(points):
            signal += observations.columns(self.fit.clock, points[:, part]) @ capacities[part]
        departure = rows.data - signal * self.fit.scales[:, None]
        residual = self.whitening(self.whitening(departure[:, :, None]))[:, :, 0]
        fitted = [np.full(len(keep), np.nan) for keep in observations.used]
        for target, keep, values in zip(fitted, observations.used, rows.expand(rows.data - residual)):
            target[keep] = values
        return fitted
