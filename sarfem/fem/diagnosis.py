"""Warnings about the last level: its mesh, its flow, its start, and a solution that presses against the boundary."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtr

from sarfem._base.arrays import Array
from sarfem._base.mesh.basins import summits
from sarfem._base.mesh.geometry import boundary_facets
from sarfem.sar import diagnosis

from .assembly import Space
from .norms import Norm
from .residuals import residual_warnings
from .solution import Solution
from .solver import Solver

_NOTABLY = 0.7  # of the whole error; a mesh with a smaller share adds less to it than the data leave
_RESOLVED = 0.25  # a relative error; a solution that is less sure may only be so through its mesh
_FAR_ABOVE = 5.0  # times the tolerance
_USELESS = 1.0  # a relative error that is too large whatever the tolerance
_HIGH = 3.0  # times the solution's mean; a background that rises towards the edge stays lower
_NEARLY = 0.75  # of a peak's height
_STRIP = 0.08  # of the domain's size: the width of its edge
_NOTABLE = 0.05  # of the response
_TOO_GOOD = 1e-3  # the chance that a start which is the truth fits the leading modes so well


def flow_warnings(solver: Solver) -> list[str]:
    flow, warnings = solver.solution.flow, []
    if solver.data.stalled_at is not None:
        warnings.append(
            "The steps of the nonlinear equation did not converge, so the solution may be wrong and its bands do not "
            "hold. Pass a start that is nearer to the solution, or bounds; and check the Jacobian there."
        )
    if not flow.stop.as_asked:
        warnings.append(f"The flow did not stop as asked: {flow.stop.reason}.")
    return warnings + diagnosis.iteration_warnings(flow)


def probing_fields(solution: Solution) -> list[Array]:
    """The path without noise, and the polynomials of second degree."""
    space = solution.norm.space
    linear = [np.ones(space.size), *(space.mesh.p - space.mesh.p.mean(axis=1, keepdims=True)) / space.units]
    return [solution.nodal, *(first * second for count, first in enumerate(linear) for second in linear[count:])]


def model_warnings(solver: Solver, responses: Sequence[Array], error: Array, budget: int) -> list[str]:
    """`responses` are those of each data set to the `probing_fields`, `error` is the last level's, and `budget` is
    the most nodes.
    """
    solution, options, sets = solver.solution, solver.options, solver.data.sets
    if options.by_least_risk and not solution.nodal.any() and any(each.y.any() for each in sets):
        warnings = [
            "The solution is 0 everywhere: nothing that this mesh can hold explains the data. If they are more than "
            "noise, check their sign, the domain and the scheme; a kernel that is narrower than the cells needs a "
            "finer first mesh."
        ]
    else:
        warnings = _mesh_warnings(
            solver, budget, min(solver.space.length(error) / (solver.space.length(solution.nodal) or 1), _RESOLVED)
        )
    warnings += _bound_warnings(solver)
    if options.by_least_risk and solution.flow.noise_is_vague:
        warnings.append(diagnosis.VAGUE_NOISE)
    if options.start:
        warnings += _start_warnings(solver)
    for index, (each, probed, sigma) in enumerate(zip(sets, responses, solver.data.levels(solution.flow))):
        own = each.warnings(solution.nodal, sigma)
        if options.by_least_risk and each.is_checkable:
            own += residual_warnings(solver, index, each.exact(solution.nodal, probed[:, 0]), probed[:, 1:])
        warnings += [f"Data set {index + 1}: {text}" if len(sets) > 1 else text for text in own]
    sensitivity = np.linalg.norm(solution.reduced.adjoint, axis=1)
    return warnings + _edge_warnings(solver.space, np.abs(solution.nodal), sensitivity)


def _mesh_warnings(solver: Solver, budget: int, relative_error: float) -> list[str]:
    """A tolerance of 0 asks for all the nodes, and cannot be missed."""
    estimate, tolerance, is_given = solver.estimate.relative, solver.tolerance or _USELESS, solver.options.tolerance
    if estimate <= tolerance or (is_given is None and estimate <= _NOTABLY * relative_error):
        return []
    how = "far above" if estimate > min(_FAR_ABOVE * tolerance, _USELESS) else "above"
    source = " that the noise would allow" if is_given is None else ""
    remedy = "Raise max_nodes or max_levels."
    if budget < solver.options.max_nodes:
        remedy = f"With these data, over {budget:,} nodes do not fit in memory; average neighbouring samples."
    return [
        f"Refinement ended with an estimated mesh error of {100 * estimate:.3g}%, {how} the tolerance of "
        f"{100 * solver.tolerance:.2g}%{source}. The band with bias includes it. {remedy}"
    ]


def _bound_warnings(solver: Solver) -> list[str]:
    """Compare the misfit with that of a solution without bounds."""
    solution, reduced = solver.solution, solver.solution.reduced
    if not solution.norm.smoothness:
        return diagnosis.signed_data_warnings(solution.flow, reduced.columns)
    if not solution.norm.is_weighed and solution.bounds.hold(solution.unbounded):
        return []
    free = solver.rounds.once(Norm(solver.space, solver.smoothness), replace(reduced, model_error=0.0))
    sigma = solution.flow.sigma if free.flow.noise_is_vague else free.flow.sigma
    excess = solution.misfit - reduced.misfit(free.unbounded)
    return diagnosis.sign_warnings(excess, reduced.data, sigma, solver.options.method.nonnegative)


def _start_warnings(solver: Solver) -> list[str]:
    """Even the truth leaves noise in the leading modes. A start that leaves less was fitted to these data."""
    reduced, flow, earlier = solver.solution.reduced, solver.solution.flow, solver.options.start_data
    left = flow.problem.system.left.T @ (reduced.data - solver.rounds.start @ reduced.adjoint)
    chances = chdtr(1 + np.arange(len(left)), np.cumsum(left**2) / flow.sigma**2) if flow.sigma else np.ones(1)
    is_same = earlier is not None and any(np.array_equal(np.sort(earlier), np.sort(y)) for y in _each_y(solver))
    if not is_same and chances.min(initial=1) > _TOO_GOOD:
        return []
    return [
        "The start seems to come from the same data. They then count twice, and the bands and intervals are far too "
        "narrow. Leave out start, or take it from other data."
    ]


def _each_y(solver: Solver) -> list[Array]:
    """That of each data set, and of all."""
    own = [each.y for each in solver.data.sets]
    return [*own, np.concatenate(own)]


def _edge_warnings(space: Space, sizes: Array, sensitivity: Array) -> list[str]:
    """A pile is a high peak that is nearly as high on the boundary, with most of its response in a strip along it."""
    mesh, response, summit = space.mesh, sizes * sensitivity, summits(sizes, space.edges)
    facets = boundary_facets(mesh.t)
    at_edge = np.isin(summit, summit[facets][sizes[facets] >= _NEARLY * sizes[summit[facets]]])
    if not response[at_edge].sum() > _NOTABLE * response.sum():
        return []
    scaled = mesh.p / space.units
    rim = np.hstack([scaled[:, facets.ravel()], scaled[:, facets].mean(axis=1)])
    in_strip = KDTree(rim.T).query(scaled.T)[0] < _STRIP
    whole, near = (np.bincount(summit, response * at_edge * part, len(sizes)) for part in (1, in_strip))
    piles = whole * (near > whole / 2)
    piles *= sizes > _HIGH * np.average(sizes, weights=space.mass)
    if piles.sum() <= _NOTABLE * response.sum():
        return []
    digits = 3 + np.log10(np.abs(mesh.p).max(axis=1) / np.ptp(mesh.p, axis=1)).clip(0).round().astype(int)
    place = ", ".join(
        np.format_float_positional(x, n, fractional=False, trim="-") for x, n in zip(mesh.p[:, piles.argmax()], digits)
    )
    return [
        f"The solution piles up at the domain's edge, most near ({place}), with {piles.sum() / response.sum():.0%} of "
        "the response. Part of it may lie outside: widen the domain. Or the data have an offset: pass it as nuisance."
    ]
