"""How far the true solution may lie from the mean: at each node, and in any integral.

The error is that under the Gaussian posterior, with the flow's norm for the prior. Only the non-negative flow in an L2
norm has another prior for its band, since white noise has no values at points; see blur.py.
"""

import numpy as np

from sarfem._base.arrays import Array
from sarfem.sar.projected import ProjectedFlow

from .blur import error_of
from .estimator import Estimate
from .norms import Norm, Smoothness
from .solution import Solution

_DRAWS, _FEW_DRAWS = 200, 8  # from the posterior; they give its deviation at a node to 5%, and its norm
_OF_THE_SPREAD, _OF_THE_ERROR, _TOLERANCES = 0.4, 0.05, (1e-4, 0.05)  # the default tolerance, and its limits
_NEARBY = 0.02  # of the domain's size: a datum that looks this near to a place sees it


def errors(solution: Solution, mean: Array, estimate: Estimate, with_deviations: bool) -> tuple[Array, Array | None]:
    """The root mean square error at each node, the mesh's included; and rows F with FᵀF = E(e eᵀ), for the error e."""
    space = solution.norm.space
    of_mesh = space.averaged(estimate.indicator**2 / space.volumes)
    if (blur := _blur(solution)) is not None:
        # That is an error of the finite-element solution itself, so the mesh's part is not added again.
        return np.maximum(blur, of_mesh**0.5), _deviations(solution, mean, _DRAWS)[1] if with_deviations else None
    variance, rows = _deviations(solution, mean, _DRAWS)
    return np.sqrt(variance + of_mesh), rows if with_deviations else None


def tolerance_for(solution: Solution, nodal: Array) -> float:
    """The L2 error of the mesh, over the norm of x, that hides behind the noise and behind what the data leave open."""
    space, posterior, spread = solution.norm.space, solution.flow.posterior, 0.0
    if not (posterior and nodal.any()):
        return _OF_THE_ERROR
    if (error := _blur(solution)) is None:
        error = np.sqrt(_deviations(solution, nodal, _FEW_DRAWS, blind=False)[0])
        modes = _drawn(solution, _FEW_DRAWS)[2] * np.sqrt(posterior.variance * posterior.filters / posterior.weakest)
        spread = space.length(
            np.linalg.norm(solution.flow.problem.system.combined(modes), axis=0) / solution.norm.scale
        )
    hidden = max(_OF_THE_SPREAD * spread, _OF_THE_ERROR * space.length(error)) / space.length(nodal)
    return float(np.clip(hidden, *_TOLERANCES))


def _blur(solution: Solution) -> Array | None:
    if not isinstance(flow := solution.flow, ProjectedFlow):
        return None
    return error_of(solution.norm.space, solution.reduced.adjoint, solution.nodal, flow.effective_variance**0.5)


def _deviations(solution: Solution, mean: Array, count: int, blind: bool = True) -> tuple[Array, Array]:
    """The variance at the nodes, and the rows F.

    They are draws from the prior, in which each mode is shrunk to the spread that the data leave it.
    """
    norm, problem, posterior = solution.norm, solution.flow.problem, solution.flow.posterior
    system, change = problem.system, mean * norm.scale - problem.start
    if not posterior:
        return (change / norm.scale) ** 2, change[None] / norm.scale
    (even, draws, modes), shares = _drawn(solution, count), np.sqrt(posterior.variance / posterior.weakest)
    bias = system.combined(posterior.mean) - change
    if not norm.smoothness:  # what the data do not see is white noise, which has integrals but no values
        seen = np.vstack([system.combined(modes * shares), bias]) / norm.scale
        return np.sum(seen**2, axis=0), seen + np.vstack([draws - system.combined(modes), 0 * bias]) / norm.scale
    rows = [draws - system.combined(modes * (1 - shares)), bias]
    if blind and norm.is_weighed:
        rows[0] += even * (1 - norm.weights) * _blindness(solution)
    if solution.background:  # its own error, as far as the modes do not make up for it
        unit = system.response(norm.weights)
        deviation = posterior.sigma / np.sqrt(unit**2 @ np.maximum(1 - posterior.filters, 1e-30))
        rows.append(deviation * (norm.weights - system.combined(posterior.filters * unit / system.values)))
    return np.sum(np.vstack(rows) ** 2, axis=0), np.vstack(rows)


def _drawn(solution: Solution, count: int) -> tuple[Array, Array, Array]:
    """Draws from the prior over √count: without the norm's weights, with them, and their modes."""
    norm, system, posterior = solution.norm, solution.flow.problem.system, solution.flow.posterior
    assert posterior
    even = norm.draws(count, np.random.default_rng(0)) * np.sqrt(posterior.weakest / count)
    draws = even * norm.weights if norm.smoothness else even
    return even, draws, system.response(draws) / system.values


def _blindness(solution: Solution) -> Array:
    """Near 1 where all of the solution could lie unnoticed. There a small weight is no evidence that x is small."""
    space, reduced = solution.norm.space, solution.reduced
    nearby = Norm(space, Smoothness(tuple(_NEARBY * space.units[:, 0])))
    sensitivity = nearby.blurred(np.linalg.norm(reduced.adjoint, axis=1) / space.mass).clip(0)
    usual = np.average(sensitivity, weights=space.mass * solution.norm.weights**2)
    noise = solution.flow.sigma * usual + 1e-300
    return noise / (noise + sensitivity * np.linalg.norm(reduced.data))
