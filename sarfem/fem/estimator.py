"""The a posteriori error estimator.

Each step of a flow adds a combination of kernel functions, so the flow can be replayed at any point
without a mesh. The indicator η_T is the L2(T) distance between that replay and the finite-element map.
"""

import numpy as np

from ..arrays import Array
from .assembly import Discretization, reference_mass


def estimate_error(space: Discretization, nodal: Array, replayed: Array) -> tuple[Array, float]:
    """η_T for each triangle, and their root sum of squares over the L2 norm of the map."""
    values = space.interpolate(nodal)
    squares, norm = _squared_norms(space, replayed - values), _squared_norms(space, values).sum()
    return np.sqrt(squares), float(np.sqrt(squares.sum() / norm)) if norm else 0.0


def _squared_norms(space: Discretization, values: Array) -> Array:
    local = values[space.cells]
    return space.areas * np.sum(local * (reference_mass(linear_tests=False) @ local), axis=0)
