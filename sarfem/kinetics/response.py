"""The response of a binding model, with its derivatives."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array
from .binding import KA, KD, RMAX, Binding, Quadrature
from .protocol import Clock
from .supply import Steps

_STEP = 1e-6  # decades
_SHIFTS = np.array([[_STEP, 0, 0], [0, _STEP, 0]])[:, :, None]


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
    shifted = kernel.occupancy((binding.logs[:RMAX, None] + _SHIFTS).reshape(2, -1))
    weights = _differences(binding.quadrature, len(binding.parameters)) * 10.0 ** binding.logs[RMAX, :, None]
    return Response(shifted @ weights.reshape(shifted.shape[2], weights.shape[2]), len(binding.sites))


@cache
def _differences(rule: Quadrature, parameters: int) -> Array:
    """A response's columns from each point's with kd raised, with ka raised and as it is; 3 x points x columns."""
    points, sites = rule.membership.shape
    weights = np.zeros((3, points, sites + parameters + 1))
    weights[:, :, sites : sites + rule.offsets[-1]] = rule.chain
    weights[KA, :, -1] = 1 / np.log(10)
    weights[:RMAX] /= _STEP
    weights[RMAX] = np.log(10) * weights[RMAX] - weights[KD] - weights[KA]
    weights[RMAX, :, :sites] = rule.membership
    return weights
