"""How far the true solution may lie from the mean: at each node, and in any integral."""

import numpy as np

from sarfem._base.arrays import Array
from sarfem.sar.projected import ProjectedFlow

from .blur import error_of
from .estimator import Estimate
from .reduced import Reduced
from .solution import Solution

_DRAWS, _FEW_DRAWS = 200, 8  # for what the data do not see; they give its deviation at a node to 5%, and its norm
_SEEN = 0.01  # the share of a mode's variance that the data must remove


def errors(
    solution: Solution, reduced: Reduced, mean: Array, estimate: Estimate, with_deviations: bool
) -> tuple[Array, Array | None]:
    """The root mean square error at each node, the mesh's included; and rows F with FᵀF = E(e eᵀ), for the error e."""
    space, blur = solution.norm.space, _blur(solution, reduced)
    # The mean square of the mesh's error, over the triangles around each node.
    of_mesh = np.bincount(space.mesh.t.ravel(), np.tile(estimate.indicator**2, 3)) / (3 * space.mass)
    # The blur is an error of the finite-element solution itself, so the mesh's part is not added again.
    error = None if blur is None else np.maximum(blur, of_mesh**0.5)
    if error is not None and not with_deviations:
        return error, None
    seen, unseen = _deviations(solution.linear or solution, mean, _DRAWS)
    rows = [seen, unseen, *([] if estimate.shift is None else [estimate.shift])]
    if error is None:
        error = np.sqrt(_variance(solution, seen, unseen) + of_mesh)
    return error, np.vstack(rows) if with_deviations else None


def rough_error(solution: Solution, reduced: Reduced) -> Array:
    """That of the path without noise and without the mesh's part, well enough for its norm."""
    if (blur := _blur(solution, reduced)) is not None:
        return blur
    return np.sqrt(_variance(solution, *_deviations(solution.linear or solution, solution.nodal, _FEW_DRAWS)))


def _blur(solution: Solution, reduced: Reduced) -> Array | None:
    """The error of a non-negative flow in an L2 norm; None for other flows."""
    if not isinstance(flow := solution.flow, ProjectedFlow) or solution.norm.smoothness:
        return None
    return error_of(solution.norm.space, reduced.adjoint, solution.nodal, flow.effective_variance**0.5)


def _variance(solution: Solution, seen: Array, unseen: Array) -> Array:
    """In an L2 norm the unseen part is white noise, which has integrals but no values."""
    return np.sum(seen**2, axis=0) + np.sum(unseen**2, axis=0) * bool(solution.norm.smoothness)


def _deviations(solution: Solution, mean: Array, count: int) -> tuple[Array, Array]:
    """Under the linear problem's posterior: exact rows for the modes that the data see, and draws for all others."""
    norm, problem, posterior = solution.norm, solution.flow.problem, solution.flow.posterior
    change, system = mean * norm.scale - problem.start, problem.system
    if not posterior:
        return norm.nodal(change[None]), np.empty((0, len(mean)))
    seen = posterior.filters > (_SEEN if norm.smoothness else -1)
    draws = norm.draws(count, np.random.default_rng(0))
    draws -= (draws @ system.images[:, seen] / system.values[seen]) @ system.right[:, seen].T
    exact = posterior.deviations(system.right, change, seen)
    if solution.background:  # its own error, as far as the modes do not make up for it
        unit = system.images.sum(axis=0)
        deviation = posterior.sigma / np.sqrt(unit**2 @ np.maximum(1 - posterior.filters, 1e-30))
        exact = np.vstack([exact, deviation * (1 - system.right @ (posterior.filters * unit / system.values))])
    return norm.nodal(exact), norm.nodal(draws) * np.sqrt(posterior.weakest / count)
