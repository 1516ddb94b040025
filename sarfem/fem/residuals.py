"""What a data set's residual says of its noise. Each finding names the keyword that describes such noise."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtr

from sarfem._base.arrays import Array
from sarfem.sar import diagnosis

from . import counts, robust
from .reduced import Reducer
from .solver import Solver

_ENOUGH = 10  # samples, to tell a data set's noise
_CHANCE = 1e-6  # that noise alone raises a warning
_TWICE = 2.0  # a factor between two noise levels that matters
_WILD = 1.25  # times the distance from which robust=True would doubt a sample
_MOST_PAIRED = 20_000  # samples
_NAMED = 12  # wild samples
_FAINT = 30.0  # variances of the noise: a squared response that hardly stands out of it


def residual_warnings(solver: Solver, index: int, response: Array, moments: Array) -> list[str]:
    """For one data set and its `response` to the solution. Rows of the operator with like `moments` are alike.

    A cause that explains the residual leaves out the vaguer findings that follow from it.
    """
    data, flow = solver.data.sets[index], solver.solution.flow
    sigma, raw = solver.data.levels(flow)[index], data.residual(response)
    residual, leverage = data.whitening(raw), solver.data.leverages(flow, solver.solution.reduced)[index]
    spare = data.whitening.freedom - leverage.sum()
    is_vague = len(solver.data.sets) > 1 and data.whitening.sigma is None and spare < _ENOUGH
    # Jumps move to suit the samples that cross them, which leaves the median residual below the noise.
    least = sigma if solver.solution.norm.has_edges else data.whitening.sigma
    return ([diagnosis.VAGUE_NOISE] if is_vague else []) + (
        _swallowed(data, response, sigma)
        or _contradicted(solver, index, sigma)
        or _too_small(data, residual, spare, sigma)
        or _like_counts(data, raw)
        or diagnosis.size_warnings(residual, sigma)
        + (
            diagnosis.correlation_warnings(residual, _alike(moments), "sigma, covariance or nuisance")
            or _wild(data, residual, leverage, least)
            or diagnosis.tail_warnings(residual, sigma, "sigma or robust=True")
        )
    )


def _swallowed(data: Reducer, response: Array, sigma: float) -> list[str]:
    whole = data.whitening.decorrelated(data.y[:, None])
    taken, left = (np.sum(each**2) for each in (whole - data.whitening.projected(whole), data.whitening(response)))
    if not left < _FAINT * sigma**2 < taken / _FAINT:
        return []
    return [
        "The nuisance columns take up all of the data but the noise. They may stand in for the response of x, and then "
        "the solution and its bands are far too small. Pass only columns that x cannot imitate."
    ]


def _contradicted(solver: Solver, index: int, sigma: float) -> list[str]:
    if len(solver.data.sets) == 1 or solver.data.sets[index].whitening.sigma is not None:
        return []
    if sigma <= _TWICE * (alone := solver.data.level_alone(index, solver.space, solver.rounds.start)):
        return []
    return [
        f"It contradicts the other data sets: alone it is fitted down to a noise of {alone:.3g}, and with them only to "
        f"{sigma:.3g}, so it hardly counts. Check its unit, calibration and operator, or give it nuisance terms."
    ]


def _too_small(data: Reducer, residual: Array, spare: float, sigma: float) -> list[str]:
    squares = float(residual @ residual)
    if data.whitening.sigma is None or not sigma or spare < _ENOUGH:
        return []
    if _TWICE**2 * squares >= spare * sigma**2 or chdtr(spare, squares / sigma**2) > _CHANCE:
        return []
    return [
        f"The noise that was given is too large: the residual is only {np.sqrt(squares / spare) / sigma:.2g} times it. "
        "So the solution is more blurred than it need be. Check sigma, or leave it out."
    ]


def _like_counts(data: Reducer, residual: Array) -> list[str]:
    """Whole numbers that scatter more where they are larger."""
    if data.whitening.sigma is not None or len(residual) < 4 * _ENOUGH or not counts.are_counts(data.y):
        return []
    low, _, high = (np.mean(part**2) for part in np.array_split(residual[np.argsort(data.y - residual)], 3))
    if high <= low * max(_TWICE, np.exp(4 * np.sqrt(12 / len(residual)))):
        return []
    return ["The data are whole numbers, and the larger ones scatter more. If they are counts, pass counts=True."]


def _wild(data: Reducer, residual: Array, leverage: Array, least: float | None) -> list[str]:
    if data.outliers.size or data.whitening.is_correlated or len(residual) < 2 * _ENOUGH:
        return []
    # Where the fit follows a sample closely, what is left of it is mostly the work of the bounds and of the stop.
    distances = robust.standardized(residual, leverage.clip(max=0.5), np.ones(len(residual)), least)
    if distances.max() <= _WILD * robust.limit(len(residual)) + 1:
        return []
    wild = np.flatnonzero(distances > robust.limit(len(residual)))
    named = ", ".join(map(str, wild[np.argsort(-distances[wild])][:_NAMED])) + (", …" if len(wild) > _NAMED else "")
    return [
        f"The residual is wild at sample {named}: up to {distances.max():.1f} times its usual size. Pass robust=True "
        "to give such samples less weight, or describe uneven noise by sigma. If they are sound, the mesh may be too "
        "coarse for them."
    ]


def _alike(moments: Array) -> Array:
    """Pairs of samples whose rows are most alike, as 2 x pairs. Of very many samples, some are enough."""
    if len(moments) > _MOST_PAIRED:
        some = np.random.default_rng(0).choice(len(moments), _MOST_PAIRED, replace=False)
        return some[_alike(moments[some])]
    distinct, first, kind = np.unique(moments, axis=0, return_index=True, return_inverse=True)
    # A repeated sample goes with its first; the search would be slow among many equal ones.
    own, nearest = np.arange(len(moments)), first[KDTree(distinct).query(distinct, [min(2, len(first))])[1][:, 0]]
    pairs = np.sort([own, np.where(first[kind.ravel()] == own, nearest[kind.ravel()], first[kind.ravel()])], axis=0)
    return np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
