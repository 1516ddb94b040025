"""The a posteriori error estimator.

The indicator η_T is the L2(T) distance between the solution and a better one, which is known at the vertices and the
edges' midpoints. That comes from the same flow on the uniformly refined mesh, or more cheaply from a replay.

In an L2 norm each step of a flow adds a combination of kernel functions, so it can be replayed at any point without a
mesh. The replay has no feedback: where a coarse mesh holds x at 0 it can pile up far more than the flow would have,
since a little mass there would have removed the residual that drives it. So for a non-negative flow, η_T is capped
where it exceeds both the solution there and what that residual could hide.
"""

from dataclasses import dataclass, replace

import numpy as np

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Estimator

from .assembly import Space
from .norms import Weighted
from .reduced import Reduced
from .solution import Solution

# The response that a hidden peak can have, in units of the residual.
_LIKELY = 0.1  # most of the residual is noise, which no one peak takes up
_POSSIBLE = 10.0  # if its neighbours give way
_NOTABLY_BETTER = 0.8  # of the misfit; with more, the noise is overstated by under 12%
_UNRESOLVED = 0.3  # of a kernel's norm; a peak that is as wide as the triangles has about half of this
_RICHARDSON = 4 / 3  # at second order, the refined mesh keeps a quarter of the error


@dataclass(frozen=True, eq=False)
class Estimate:
    indicator: Array  # η_T
    relative: float  # their root sum of squares over the L2 norm of the solution
    priority: Array  # for marking: η_T with the generous cap, so that no peak stays hidden
    shift: Array | None = None  # at the nodes, what a finer mesh would add to the solution's local mean
    misfits: bool = False  # whether the operator's own error may be a notable part of the residual


def refined_estimate(space: Space, solution: Solution, finer: Solution, columns: Array | None) -> Estimate:
    """Compare with the solution on the uniformly refined mesh. `columns` are those of a kernel, if there is one.

    A PDE or a quadrature can be inexact where x is not, as where a bound holds it, and that passes for noise. It shows
    in a refined mesh that fits notably better, or in a kernel that is far from linear on the triangles. Then half of
    the priority goes to that oscillation, or for other operators to the triangles' size.
    """
    values = space.interpolate(solution.nodal)
    change = finer.nodal - values
    indicator = priority = space.norms(change)
    oscillation = space.areas if columns is None else space.oscillation(columns)
    is_unresolved = columns is not None and np.linalg.norm(oscillation) > _UNRESOLVED
    misfits = bool(is_unresolved or finer.flow.misfit_at_stop < _NOTABLY_BETTER * solution.flow.misfit_at_stop)
    if misfits:
        priority = np.hypot(*(each / (np.linalg.norm(each) or 1) for each in (indicator, oscillation)))
    shift = _RICHARDSON * (space.weights @ change) / space.mass
    return replace(_relative_to(space.norms(values), indicator, priority), shift=shift, misfits=misfits)


def replay_estimate(space: Space, solution: Solution, reduced: Reduced, start: Array) -> Estimate:
    """Compare with the flow's replay. `start` is at the space's points."""
    columns, weight = reduced.columns, solution.norm.weight if isinstance(solution.norm, Weighted) else 1.0
    assert columns is not None
    values = space.interpolate(solution.nodal)
    indicator = priority = space.norms(weight * solution.flow.replay(columns, start / weight) - values)
    sizes = space.norms(values)
    if solution.nonnegative:
        kernel = np.sqrt(np.einsum("ij,ij->i", columns, columns)[space.cells].max(axis=0) * space.areas)
        hidden = np.linalg.norm(reduced.data - solution.nodal @ reduced.adjoint) / np.maximum(kernel, 1e-100)
        indicator, priority = (np.minimum(indicator, 2 * sizes + cap * hidden) for cap in (_LIKELY, _POSSIBLE))
    return _relative_to(sizes, indicator, priority)


def own_estimate(estimator: Estimator, space: Space, nodal: Array, residual: Array) -> Estimate:
    """Ask the user's estimator."""
    indicator = floats(estimator(space.mesh, nodal.copy(), residual), "The estimator's result")
    if indicator.shape != space.areas.shape or not (np.isfinite(indicator) & (indicator >= 0)).all():
        raise SarfemError(
            f"The estimator returned shape {indicator.shape}; it must return a finite number of 0 or more for each of "
            f"the {len(space.areas)} triangles."
        )
    return _relative_to(space.norms(space.interpolate(nodal)), indicator, indicator)


def unseen_estimate(space: Space) -> Estimate:
    """For x = 0 from data that are not 0: all of x may lie between the nodes, so the largest triangles go first."""
    return Estimate(np.zeros_like(space.areas), 1.0, np.sqrt(space.areas))


def _relative_to(sizes: Array, indicator: Array, priority: Array) -> Estimate:
    norm = float(np.linalg.norm(sizes))
    return Estimate(indicator, float(np.linalg.norm(indicator)) / norm if norm else 0.0, priority)
