"""The a posteriori error estimator.

Each step of a flow adds a combination of kernel functions, so the flow can be replayed at any point
without a mesh. The indicator η_T is the L2(T) distance between that replay and the finite-element map.

The replay has no feedback: where a coarse mesh holds x at 0 it can pile up far more than the flow would have,
since a little mass there would have removed the residual that drives it. So for a non-negative flow, η_T is
capped where it exceeds both the map there and what that residual could hide.
"""

from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError

from .assembly import Discretization, reference_mass
from .options import Estimator

# The response that a hidden peak can have, in units of the residual.
_LIKELY = 0.1  # most of the residual is noise, which no one peak takes up
_POSSIBLE = 10.0  # if its neighbours give way


@dataclass(frozen=True, eq=False)
class Estimate:
    indicator: Array  # η_T
    relative: float  # their root sum of squares over the L2 norm of the map
    priority: Array  # for marking: η_T with the generous cap, so that no peak stays hidden


def replay_estimate(space: Discretization, nodal: Array, replayed: Array, residual: float | None) -> Estimate:
    """`residual` is None for the linear flow, which needs no cap."""
    values = space.interpolate(nodal)
    indicator = priority = _norms(space, replayed - values)
    sizes = _norms(space, values)
    if residual is not None:
        kernel = np.sqrt(np.einsum("ij,ij->i", space.columns, space.columns)[space.cells].max(axis=0) * space.areas)
        hidden = residual / np.maximum(kernel, 1e-100)
        indicator, priority = (np.minimum(indicator, 2 * sizes + cap * hidden) for cap in (_LIKELY, _POSSIBLE))
    return _relative_to(sizes, indicator, priority)


def own_estimate(estimator: Estimator, space: Discretization, nodal: Array, residual: Array) -> Estimate:
    indicator = floats(estimator(space.mesh, nodal.copy(), residual), "The estimator's result")
    if indicator.shape != space.areas.shape or not (np.isfinite(indicator) & (indicator >= 0)).all():
        raise SarfemError(
            f"The estimator returned shape {indicator.shape}; it must return a finite number of 0 or more for each of "
            f"the {len(space.areas)} triangles."
        )
    return _relative_to(_norms(space, space.interpolate(nodal)), indicator, indicator)


def _relative_to(sizes: Array, indicator: Array, priority: Array) -> Estimate:
    norm = float(np.linalg.norm(sizes))
    return Estimate(indicator, float(np.linalg.norm(indicator)) / norm if norm else 0.0, priority)


def _norms(space: Discretization, values: Array) -> Array:
    local = values[space.cells]
    return np.sqrt(space.areas * np.sum(local * (reference_mass(linear_tests=False) @ local), axis=0))
