"""The a posteriori error estimator.

Each step of a flow adds a combination of kernel functions, so the flow can be replayed at any point
without a mesh. The indicator η_T is the L2(T) distance between that replay and the finite-element map.

The replay has no feedback: where a coarse mesh holds x at 0 it can pile up far more than the flow would have,
since a little mass there would have removed the residual that drives it. So for a non-negative flow, η_T is
capped where it exceeds both the map there and what that residual could hide.
"""

import numpy as np

from ..arrays import Array
from .assembly import Discretization, reference_mass

_COMPENSATION = 10.0  # neighbours can give way, and so hide this many times the residual


def estimate_error(space: Discretization, nodal: Array, replayed: Array, residual: float | None) -> tuple[Array, float]:
    """η_T for each triangle, and their root sum of squares over the L2 norm of the map."""
    values = space.interpolate(nodal)
    indicator, sizes = _norms(space, replayed - values), _norms(space, values)
    norm = float(np.linalg.norm(sizes))
    if residual is not None:
        kernel = np.sqrt(np.einsum("ij,ij->i", space.columns, space.columns)[space.cells].max(axis=0) * space.areas)
        indicator = np.minimum(indicator, 2 * sizes + _COMPENSATION * residual / np.maximum(kernel, 1e-100))
    return indicator, float(np.linalg.norm(indicator)) / norm if norm else 0.0


def _norms(space: Discretization, values: Array) -> Array:
    local = values[space.cells]
    return np.sqrt(space.areas * np.sum(local * (reference_mass(linear_tests=False) @ local), axis=0))
