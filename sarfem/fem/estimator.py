"""The a posteriori error estimator.

The indicator η_T is the L2(T) distance between the solution and a better one, which is known at the vertices and the
edges' midpoints. That is recovered from the solution's own gradients, or for a kernel in an L2 norm found by a replay.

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
from sarfem._base.mesh.geometry import CELLS

from .assembly import Space
from .norms import Norm
from .solution import Solution

# These are empirical, from solutions without a mesh.
_JAGGED = 1.15  # the weight of a spike against a bend
_OF_THE_NORM, _OF_A_WEIGHED_NORM = 1.4, 0.5  # the norm's squared error over that of the bends
# The response that a hidden peak can have, in units of the residual.
_LIKELY = 0.1  # most of the residual is noise, which no one peak takes up
_POSSIBLE = 10.0  # if its neighbours give way


@dataclass(frozen=True, eq=False)
class Estimate:
    indicator: Array  # η_T
    relative: float  # their root sum of squares over the L2 norm of the solution
    priority: Array  # for marking

    def shared_with(self, other: Array) -> "Estimate":
        """With half of the priority given to another indicator."""
        return replace(
            self, priority=np.hypot(*(each / (np.linalg.norm(each) or 1) for each in (self.priority, other)))
        )


def recovered_estimate(norm: Norm, nodal: Array) -> Estimate:
    """The gradients, averaged at the nodes, bend each edge (Zienkiewicz and Zhu).

    The data fix the local means of x, so the solution is near to the best on its mesh, and not to an interpolant. The
    error is therefore what a linear function cannot take up of those bends. A smooth norm is discretised on the same
    mesh, and adds an error like that one, but spread over its lengths.
    """
    space = norm.space
    (first, second), slopes = space.edges, np.array([space.averaged(each) for each in space.slopes(nodal)])
    along, rise = space.mesh.p[:, second] - space.mesh.p[:, first], nodal[second] - nodal[first]
    # For a parabola both are four times the bend at the midpoint. At a spike they cancel, so their squares are added.
    early, late = np.sum(slopes[:, first] * along, axis=0) - rise, rise - np.sum(slopes[:, second] * along, axis=0)
    bends = np.append(
        np.zeros(space.size), np.sign(early + late) * np.hypot(early + late, _JAGGED * (early - late)) / 8
    )
    indicator = space.norms(bends - space.interpolate(space.weights @ bends / space.mass))
    if norm.smoothness and not norm.has_edges:
        density = norm.blurred(space.averaged(indicator**2 / space.volumes)).clip(0)
        share = _OF_A_WEIGHED_NORM if norm.is_weighed else _OF_THE_NORM
        indicator = np.sqrt(indicator**2 + share * space.volumes * density[space.mesh.t].mean(axis=0))
    return _relative_to(space.norms(space.interpolate(nodal)), indicator, indicator)


def replay_estimate(solution: Solution, start: Array, weight: Array | float) -> Estimate:
    """Compare with the flow's replay. The `start` and the norm's squared `weight` are at the space's points."""
    space, reduced, columns = solution.norm.space, solution.reduced, solution.reduced.columns
    assert columns is not None
    values = space.interpolate(solution.nodal)
    indicator = priority = space.norms(weight * solution.flow.replay(columns, start / weight) - values)
    sizes = space.norms(values)
    if solution.flow.nonnegative:
        kernel = np.sqrt(np.einsum("ij,ij->i", columns, columns)[space.cells].max(axis=0) * space.volumes)
        hidden = np.linalg.norm(reduced.data - solution.nodal @ reduced.adjoint) / np.maximum(kernel, 1e-100)
        # The priority has the generous cap, so that no peak stays hidden.
        indicator, priority = (np.minimum(indicator, 2 * sizes + cap * hidden) for cap in (_LIKELY, _POSSIBLE))
    return _relative_to(sizes, indicator, priority)


def own_estimate(estimator: Estimator, space: Space, nodal: Array, residual: Array) -> Estimate:
    """Ask the user's estimator."""
    indicator = floats(estimator(space.mesh, nodal.copy(), residual), "The estimator's result")
    if indicator.shape != space.volumes.shape or not (np.isfinite(indicator) & (indicator >= 0)).all():
        raise SarfemError(
            f"The estimator returned shape {indicator.shape}; it must return a finite number of 0 or more for each of "
            f"the {len(space.volumes)} {CELLS[space.dimensions][1]}."
        )
    return _relative_to(space.norms(space.interpolate(nodal)), indicator, indicator)


def unseen_estimate(space: Space) -> Estimate:
    """For x = 0 from data that are not 0: all of x may lie between the nodes, so the largest cells go first."""
    return Estimate(np.zeros_like(space.volumes), 1.0, np.sqrt(space.volumes))


def _relative_to(sizes: Array, indicator: Array, priority: Array) -> Estimate:
    norm = float(np.linalg.norm(sizes))
    return Estimate(indicator, float(np.linalg.norm(indicator)) / norm if norm else 0.0, priority)
