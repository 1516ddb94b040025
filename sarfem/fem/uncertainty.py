"""How far the true solution may lie from the mean: at each node, and in any integral."""

import numpy as np

from sarfem._base.arrays import Array
from sarfem.sar.projected import ProjectedFlow

from .blur import error_of
from .estimator import Estimate
from .reduced import Reduced
from .solution import Solution

_DRAWS = 200  # for what the data do not see; they give its standard deviation to 5%
_SEEN = 0.01  # the share of a mode's variance that the data must remove


def errors(
    solution: Solution, reduced: Reduced, mean: Array, estimate: Estimate, with_deviations: bool
) -> tuple[Array, Array | None]:
    """The root mean square error at each node, the mesh's included; and rows F with FᵀF = E(e eᵀ), for the error e."""
    space, flow, is_smooth = solution.norm.space, solution.flow, bool(solution.norm.smoothness)
    # The mean square of the mesh's error, over the triangles around each node.
    of_mesh = np.bincount(space.mesh.t.ravel(), np.tile(estimate.indicator**2, 3)) / (3 * space.mass)
    error = None
    if isinstance(flow, ProjectedFlow) and not is_smooth:
        # This is an error of the finite-element solution itself, so the mesh's part is not added again.
        error = np.maximum(error_of(space, reduced.adjoint, solution.nodal, flow.effective_variance**0.5), of_mesh**0.5)
        if not with_deviations:
            return error, None
    seen, unseen = _deviations(solution.linear or solution, mean)
    if error is None:
        # In an L2 norm the unseen part is white noise, which has integrals but no values.
        error = np.sqrt(np.sum(seen**2, axis=0) + np.sum(unseen**2, axis=0) * is_smooth + of_mesh)
    rows = [seen, unseen, *([] if estimate.shift is None else [estimate.shift])]
    return error, np.vstack(rows) if with_deviations else None


def _deviations(solution: Solution, mean: Array) -> tuple[Array, Array]:
    """Under the linear problem's posterior: exact rows for the modes that the data see, and draws for all others."""
    norm, problem, posterior = solution.norm, solution.flow.problem, solution.flow.posterior
    change, system = mean * norm.scale - problem.start, problem.system
    if not posterior:
        return norm.nodal(change[None]), np.empty((0, len(mean)))
    seen = posterior.filters > (_SEEN if norm.smoothness else -1)
    draws = norm.draws(_DRAWS, np.random.default_rng(0))
    draws -= (draws @ system.images[:, seen] / system.values[seen]) @ system.right[:, seen].T
    exact = posterior.deviations(system.right, change, seen)
    if solution.background:  # its own error, as far as the modes do not make up for it
        unit = system.images.sum(axis=0)
        deviation = posterior.sigma / np.sqrt(unit**2 @ np.maximum(1 - posterior.filters, 1e-30))
        exact = np.vstack([exact, deviation * (1 - system.right @ (posterior.filters * unit / system.values))])
    return norm.nodal(exact), norm.nodal(draws) * np.sqrt(posterior.weakest / _DRAWS)
