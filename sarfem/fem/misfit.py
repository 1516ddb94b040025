"""What the bounds leave unfitted, taken for an error of the model.

Measured data often cannot be fitted down to their noise by any x within the bounds. A flow that ran on regardless would
break x into spikes, in its attempt to get round them.
"""

import numpy as np

from sarfem._base.nonnegative import nonnegative_fit

from .solution import Solution

NOTABLY = 2.0  # a factor between two levels of error
_HIDDEN = 1.5  # a model errs most in the modes that x takes up, where that does not show; empirical
_FEWEST_SPARE = 10  # modes, for a usable variance


def model_error(solution: Solution) -> float:
    """Its level in each mode, from the best fit that keeps each node on the right side of its nearer bound.

    It is 0 unless that is well above the noise.
    """
    flow, reduced = solution.flow, solution.reduced
    if not solution.norm.smoothness or solution.bounds.hold(solution.unbounded):
        return 0.0
    least, modes = (NOTABLY * flow.sigma) ** 2, len(reduced.data)
    if not flow.posterior or solution.misfit - reduced.remainder <= least * max(
        modes - flow.posterior.filters.sum(), _FEWEST_SPARE
    ):
        return 0.0
    bound, sign = solution.bounds.nearer(solution.nodal)
    best = nonnegative_fit(sign[:, None] * reduced.adjoint, reduced.data - bound @ reduced.adjoint)
    variance = best.misfit / max(modes - best.freedom, _FEWEST_SPARE)
    return _HIDDEN * float(np.sqrt(variance)) if variance > least else 0.0
