"""The response of a binding model, with its derivatives."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sarfem._base.arrays import Array

from .binding import KA, KD, RMAX, Binding
from .protocol import Clock
from .supply import Steps

_STEP = 1e-6  # decades
_SHIFTS = np.array([[_STEP, 0, 0], [0, _STEP, 0]])[:, None, :, None]


@dataclass(frozen=True, eq=False)
class Response:
    """`columns` are curves x samples x (each site's response, a slope for each parameter, and the dose slope)."""

    columns: Array
    sites: int

    @property
    def by_site(self) -> Array:
        return self.columns[:, :, : self.sites]

    @property
    def total(self) -> Array:
        return self.by_site @ np.ones(self.sites)  # a sum over so short an axis is far slower

    @property
    def slopes(self) -> Array:
        return self.columns[:, :, self.sites : -1]

    @property
    def dose_slope(self) -> Array:
        """∂R/∂ln C."""
        return self.columns[:, :, -1]


def superposition(binding: Binding, kernel: Clock | Steps) -> Response:
    """Independent sites that do not compete for their supply."""
    sites, count = binding.sites_by_curve, binding.count
    points = sites.transpose(2, 0, 1)[:RMAX, :, None] + _SHIFTS
    shifted = kernel.occupancy(points.reshape(2, len(sites), 3 * count))
    weights = _differences(count, binding.size) * 10.0 ** sites[:, None, :, RMAX, None]
    return Response(shifted @ weights.reshape(len(sites), 3 * count, weights.shape[-1]), count)


def total_response(binding: Binding, kernel: Clock | Steps) -> Array:
    """As `superposition`, without the slopes."""
    sites = binding.sites_by_curve
    return (kernel.occupancy(sites.transpose(2, 0, 1)[:RMAX]) @ 10.0 ** sites[:, :, RMAX:])[:, :, 0]


@cache
def _differences(sites: int, parameters: int) -> Array:
    """A response's columns from each site's with kd raised, with ka raised and as it is; 3 x sites x columns."""
    weights = np.zeros((3, sites, sites + parameters + 1))
    weights[:, :, sites : 4 * sites] = np.eye(3 * sites).reshape(sites, 3, 3 * sites).transpose(1, 0, 2)
    weights[KA, :, -1] = 1 / np.log(10)
    weights[:RMAX] /= _STEP
    weights[RMAX] = np.log(10) * weights[RMAX] - weights[KD] - weights[KA]
    weights[RMAX, :, :sites] = np.eye(sites)
    return weights
