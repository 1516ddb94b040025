"""What the bounds leave unfitted, taken for an error of the model.

Measured data often cannot be fitted down to their noise by any x within the bounds. A flow that ran on regardless would
break x into spikes, in its attempt to get round them.
"""

import numpy as np

from .solution import Solution

NOTABLY = 2.0  # a factor between two levels of error
_HIDDEN = 1.5  # a model errs most in the modes that x takes up, where that does not show; empirical
_FEWEST_SPARE = 10  # modes, for a usable variance


def model_error(solution: Solution) -> float:
    """Its level in each mode, or 0 unless that is well above the noise."""
    flow = solution.flow
    if not (solution.norm.smoothness and (solution.norm.is_weighed or flow.problem.model_error) and flow.posterior):
        return 0.0
    spare = max(np.sum(1 - flow.posterior.filters), _FEWEST_SPARE)
    level = float(np.sqrt(max(solution.misfit - flow.problem.remainder, 0) / spare))
    return _HIDDEN * level if level > NOTABLY * flow.sigma else 0.0
