"""Whether the data contradict x ≥ 0."""

import numpy as np
from scipy.special import chdtri

from sarfem._base.arrays import Array
from sarfem._base.nonnegative import nonnegative_floor

from .flow import Flow
from .projected import ProjectedFlow

_CHANCE = 1e-6  # that noise alone raises the warning
_VISIBLE = 0.01  # of the data's norm; less may be the error of a mesh or of a quadrature


def signed_data_warnings(flow: Flow, columns: Array | None = None) -> list[str]:
    """The best non-negative fit against the best signed one. `columns` of the kernel, as rows, may widen its choice."""
    problem, system = flow.problem, flow.problem.system
    if not isinstance(flow, ProjectedFlow) or not problem.data.any():
        return []
    data, rank = problem.data, len(system.values)
    excess = flow.floor.misfit
    if columns is not None and excess > _VISIBLE**2 * (data @ data):
        excess = min(excess, nonnegative_floor(columns @ system.left, data).misfit)
    sigma = flow.posterior.sigma if flow.posterior else 0.0
    if excess <= sigma**2 * chdtri(rank, _CHANCE) + _VISIBLE**2 * (data @ data):
        return []
    return [
        f"No non-negative solution fits down to the noise: the best misses by {np.sqrt(excess / (data @ data)):.0%} of "
        "the data. They need a signed solution (nonnegative=False), or the kernel or the domain does not describe them."
    ]
