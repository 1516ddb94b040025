"""Whether the data contradict what a flow assumes: x ≥ 0, and white noise of the level that it took."""

import numpy as np
from scipy.special import chdtri

from sarfem._base.arrays import Array
from sarfem._base.nonnegative import nonnegative_fit

from .flow import Flow
from .projected import ProjectedFlow

VAGUE_NOISE = (
    "The data hardly tell their noise from the solution, so the stop and the bands are a guess; give the noise level, "
    "or more samples."
)

_CHANCE = 1e-6  # that noise alone raises a warning about the misfit
_SURE = 4.0  # standard deviations of a test of whiteness
_VISIBLE = 0.01  # of the data's norm; less may be the error of a mesh or of a quadrature
# These are empirical: by less, the bands hardly suffer.
_TOO_LARGE, _CORRELATED, _HEAVY_TAILED = 1.25, 0.15, 3.0


def iteration_warnings(flow: Flow) -> list[str]:
    message = (
        "Newton's method ran out of iterations in a step of the non-negative flow, so the solution may be inexact. "
        "That happens when the flow runs very long; give a larger noise level, or an earlier stop."
    )
    return [] if flow.converged else [message]


def signed_data_warnings(flow: Flow, columns: Array | None = None) -> list[str]:
    """Compare the best non-negative fit with the best signed one. A kernel's `columns`, as rows, widen its choice."""
    data, system = flow.problem.data, flow.problem.system
    if not isinstance(flow, ProjectedFlow) or not data.any() or flow.floor.misfit <= _VISIBLE**2 * (data @ data):
        return []
    excess = flow.floor.misfit
    if columns is not None:
        excess = min(excess, nonnegative_fit(columns @ system.left, data).misfit)
    return sign_warnings(excess, data, flow.posterior.sigma if flow.posterior else 0.0)


def sign_warnings(excess: float, data: Array, sigma: float, nonnegative: bool = True) -> list[str]:
    """`excess` is the misfit that x ≥ 0 costs, or other bounds, and `data` has an entry for each mode."""
    if not data.any() or excess <= sigma**2 * chdtri(len(data), _CHANCE) + _VISIBLE**2 * (data @ data):
        return []
    kind, need = "solution within the bounds", "wider bounds"
    if nonnegative:
        kind, need = "non-negative solution", "a signed solution (nonnegative=False)"
    return [
        f"No {kind} fits down to the noise: the best misses by {np.sqrt(excess / (data @ data)):.0%} of the data. "
        f"They need {need}, or the kernel or the domain does not describe them."
    ]


def unseen_warnings(flow: Flow) -> list[str]:
    """If the modes end before the noise hides them, nothing tells how large the rest of x is."""
    modes, unknowns = len(flow.problem.system.values), len(flow.problem.start)
    if 2 * modes > unknowns or not flow.posterior or np.median(flow.posterior.filters) < 0.5:
        return []
    return [
        f"The data see only {modes:,} of the {unknowns:,} directions of x. In the others x stays at its start, and the "
        "band with bias is a guess. If x is a function of place, fem.solve fills the gaps smoothly."
    ]


def size_warnings(residual: Array, sigma: float) -> list[str]:
    """Compare a whitened residual with the noise level that the flow took."""
    count, squares = len(residual), float(residual @ residual)
    if not sigma or squares <= sigma**2 * max(chdtri(count, _CHANCE), _TOO_LARGE**2 * count):
        return []
    return [
        f"The residual is {np.sqrt(squares / count) / sigma:.3g} times the noise of {sigma:.3g}, so the solution does "
        "not fit the data, and its bands do not hold. Check the noise level, the operator, the domain and the scheme."
    ]


def correlation_warnings(residual: Array, neighbours: Array | None, remedy: str) -> list[str]:
    """Test a whitened residual for correlation: in the order of y, and between `neighbours`.

    Those are 2 x pairs of samples that measure nearly the same.
    """
    count, size = len(residual), np.sqrt(np.mean(residual**2))
    if not size:
        return []
    residual = residual / size
    pairings = {"successive samples": np.arange(count - 1) + np.array([[0], [1]]), "samples that are alike": neighbours}
    for name, pairs in pairings.items():
        if pairs is not None and pairs.size:
            correlation = float(np.mean(residual[pairs[0]] * residual[pairs[1]]))
            if correlation > max(_CORRELATED, _SURE / np.sqrt(pairs.shape[1])):
                return [
                    f"The residual is not white: it has a correlation of {min(correlation, 1):.2f} between {name}, so "
                    f"the bands are too narrow. If the noise is correlated or has offsets, describe it by {remedy}. "
                    "Otherwise the operator or the mesh misses a part of the data."
                ]
    return []


def tail_warnings(residual: Array, sigma: float, remedy: str) -> list[str]:
    """Test a whitened residual for heavy tails."""
    count, size = len(residual), np.sqrt(np.mean(residual**2))
    if size <= sigma / _TOO_LARGE:  # a fit that takes up much of the noise does so unevenly
        return []
    residual = residual / size
    if np.mean(residual**4) - 3 > max(_HEAVY_TAILED, 2 * _SURE * np.sqrt(24 / count)):
        worst = int(np.abs(residual).argmax())
        return [
            f"The residual is not white: it is uneven, and at sample {worst} it is {abs(residual[worst]):.1f} times "
            f"its usual size. Leave out wrong samples, or describe the noise by {remedy}."
        ]
    return []
