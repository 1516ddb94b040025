"""Warnings about the last level: its mesh, its flow, its residual, and a solution that presses against the boundary."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from skfem import MeshTri

from sarfem._base.arrays import Array
from sarfem._base.mesh.basins import summits
from sarfem._base.mesh.geometry import boundary_edges, distance_to_boundary
from sarfem.sar import diagnosis

from .assembly import Space
from .options import Options
from .stage import Stage
from .survey import Survey

_FAR_ABOVE = 10.0  # times the tolerance
_USELESS = 1.0  # a relative error that is too large whatever the tolerance
_HIGH = 3.0  # times the solution's mean; a background that rises towards the edge stays lower
_STRIP = 0.08  # of the root of the area: the width of the domain's edge
_NOTABLE = 0.05  # of the response
_ENOUGH = 10  # samples, to tell a data set's noise


def flow_warnings(stage: Stage) -> list[str]:
    stop = stage.solution.flow.stop
    not_as_asked = [f"The flow did not stop as asked: {stop.reason}."] * (not stop.as_asked)
    return not_as_asked + diagnosis.iteration_warnings(stage.solution.flow)


def probing_fields(stage: Stage) -> list[Array]:
    """The path without noise, and the polynomials of second degree."""
    space = stage.space
    u, v = (space.mesh.p - space.mesh.p.mean(axis=1, keepdims=True)) / space.units
    return [stage.solution.nodal, u**0, u, v, u * u, u * v, v * v]


def model_warnings(stage: Stage, surveys: Sequence[Survey], responses: Sequence[Array], options: Options) -> list[str]:
    """`responses` are those of each data set to the `probing_fields`."""
    solution, space, reduced = stage.solution, stage.space, stage.reduced
    if options.by_least_risk and not solution.nodal.any() and any(survey.data.y.any() for survey in surveys):
        warnings = [
            "The solution is 0 everywhere: nothing that this mesh can hold explains the data. If they are more than "
            "noise, check their sign, the domain and the scheme; a kernel that is narrower than the triangles needs a "
            "finer first mesh."
        ]
    else:
        warnings = _mesh_warnings(stage, options)
    if linear := solution.linear:
        excess = solution.misfit(reduced) - linear.misfit(reduced)
        warnings += diagnosis.sign_warnings(excess, reduced.data, linear.flow.sigma)
    else:
        warnings += diagnosis.signed_data_warnings(solution.flow, reduced.columns)
    if options.by_least_risk and (linear or solution).flow.noise_is_vague:
        warnings.append(diagnosis.VAGUE_NOISE)
    for index, (survey, probed) in enumerate(zip(surveys, responses)):
        sigma = stage.sigmas[index] if stage.sigmas else solution.flow.sigma
        own = survey.reducer.warnings(space, solution.nodal, sigma)
        own += [diagnosis.VAGUE_NOISE] * bool(stage.spare and stage.spare[index] < _ENOUGH)
        if options.by_least_risk and survey.reducer.is_checkable:
            residual = survey.data._whitening(survey.residual(probed[:, 0]))
            own += diagnosis.size_warnings(residual, sigma)
            own += diagnosis.whiteness_warnings(residual, sigma, _alike(probed[:, 1:]), "sigma, covariance or nuisance")
        warnings += [f"Data set {index + 1}: {each}" if stage.sigmas else each for each in own]
    return warnings + _edge_warnings(space, np.abs(solution.nodal), np.linalg.norm(reduced.adjoint, axis=1))


def _mesh_warnings(stage: Stage, options: Options) -> list[str]:
    """A tolerance of 0 asks for all the nodes, and cannot be missed."""
    estimate, tolerance = stage.estimate.relative, stage.tolerance or _USELESS
    if estimate <= tolerance:
        return []
    how = "far above" if estimate > min(_FAR_ABOVE * tolerance, _USELESS) else "above"
    source = " that the noise would allow" * (options.tolerance is None)
    return [
        f"Refinement ended with an estimated mesh error of {100 * estimate:.3g}%, {how} the tolerance of "
        f"{100 * stage.tolerance:.2g}%{source}. The band with bias includes it. Raise max_nodes or max_levels."
    ]


def _alike(moments: Array) -> Array:
    """Pairs of samples whose rows are most alike, as 2 x pairs."""
    distinct, first, kind = np.unique(moments, axis=0, return_index=True, return_inverse=True)
    # A repeated sample goes with its first; the search would be slow among many equal ones.
    own, nearest = np.arange(len(moments)), first[KDTree(distinct).query(distinct, [min(2, len(first))])[1][:, 0]]
    pairs = np.sort([own, np.where(first[kind.ravel()] == own, nearest[kind.ravel()], first[kind.ravel()])], axis=0)
    return np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)


def _edge_warnings(space: Space, sizes: Array, sensitivity: Array) -> list[str]:
    """A pile is a high peak that has its summit on the boundary, and most of its response in a thin strip along it."""
    mesh, response, summit = space.mesh, sizes * sensitivity, summits(sizes, space.edges)
    at_edge = np.isin(summit, boundary_edges(mesh))
    if not response[at_edge].sum() > _NOTABLE * response.sum():
        return []
    scaled = MeshTri(mesh.p / space.units, mesh.t)
    in_strip = distance_to_boundary(scaled, scaled.p) < _STRIP
    whole, near = (np.bincount(summit, response * at_edge * part, len(sizes)) for part in (1, in_strip))
    piles = whole * (near > whole / 2)
    piles *= sizes > _HIGH * np.average(sizes, weights=space.mass)
    if piles.sum() <= _NOTABLE * response.sum():
        return []
    digits = 3 + np.log10(np.abs(mesh.p).max(axis=1) / np.ptp(mesh.p, axis=1)).clip(0).round().astype(int)
    u, v = (
        np.format_float_positional(x, n, fractional=False, trim="-") for x, n in zip(mesh.p[:, piles.argmax()], digits)
    )
    return [
        f"The solution piles up at the domain's edge, most near ({u}, {v}), with {piles.sum() / response.sum():.0%} of "
        "the response. Part of it may lie outside: widen the domain. Or the data have an offset: pass it as nuisance."
    ]
