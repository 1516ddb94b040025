"""The response of a binding model, with its derivatives."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .binding import KA, KD, RMAX, Binding
from .protocol import Clock
from .supply import Steps

_STEP = 1e-6  # decades
_SHIFTS = np.array([[_STEP, 0, 0], [0, _STEP, 0]])[:, :, None]


@dataclass(frozen=True, eq=False)
class Response:
    """Arrays of curves x samples, with a last axis for the sites or the binding's parameters."""

    by_site: Array
    slopes: Array
    dose_slope: Array  # ∂R/∂ln C


def superposition(binding: Binding, kernel: Clock | Steps) -> Response:
    """Independent sites that do not compete for their supply."""
    rule, capacities = binding.quadrature, 10.0 ** binding.logs[RMAX]
    shifted = kernel.occupancy((binding.logs[:RMAX, None] + _SHIFTS).reshape(2, -1))
    terms = shifted.reshape(*shifted.shape[:2], 3, len(capacities)) * capacities
    by_site = terms[:, :, RMAX] @ rule.membership
    for axis in (KD, KA):
        terms[:, :, axis] -= terms[:, :, RMAX]
    chain = rule.chain * np.array([1 / _STEP, 1 / _STEP, np.log(10)])[:, None, None]
    slopes = np.zeros((*by_site.shape[:2], len(binding.parameters)))
    slopes[:, :, : rule.offsets[-1]] = terms.reshape(shifted.shape) @ chain.reshape(shifted.shape[2], rule.offsets[-1])
    return Response(by_site, slopes, terms[:, :, KA] @ np.full(len(capacities), 1 / (_STEP * np.log(10))))
