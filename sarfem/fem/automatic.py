"""Whether the data show jumps: the choice between a smooth norm and the one with edges.

Weights that were learned from the data flatter the likelihood, so the norm with edges must win by much. It also gains
wherever x is flat, jumps or none. So its rival is a smooth norm that is weighed down where x lies on its usual level,
unless the bounds have done that already.
"""

import numpy as np

from sarfem._base.arrays import Array

from . import jumps
from .choice import Trial, likeliest
from .norms import Norm, Smoothness
from .rounds import Rounds
from .solution import Solution

# The deviance that the edges must gain for each mode that is fitted. All are empirical: measured travel times gained up
# to 0.8, and a steep ramp between two bounds 1.9.
_OVER_THE_EVEN, _OVER_THE_RIVAL, _OVER_THE_BOUNDED = 1.25, 0.5, 2.25
_FEWEST_MODES = 15
_ON_THE_LEVEL = 0.01  # the rival's squared weight there; empirical


def with_jumps(rounds: Rounds, smooth: Solution) -> Array | None:
    """A first solution with edges, or None if the smooth one will do. Most smooth ones pay a single trial for this."""
    if not (posterior := smooth.flow.posterior):
        return None
    space, modes, is_bounded = rounds.space, max(posterior.filters.sum(), _FEWEST_MODES), smooth.norm.is_weighed
    needed = modes * (_OVER_THE_BOUNDED if is_bounded else _OVER_THE_EVEN)

    def tried(guide: Array) -> Trial:
        return rounds.tried(Norm(space, jumps.with_edges(space), None, jumps.stiffness(space, guide)), smooth.reduced)

    if (first := tried(smooth.nodal)).deviance > smooth.deviance - needed:
        return None
    second = tried(rounds.bounds.cut(rounds.run(first).unbounded))
    if not is_bounded and second.deviance > _rival(rounds, smooth).deviance - _OVER_THE_RIVAL * modes:
        return None
    return rounds.bounds.cut(rounds.run(second).unbounded)


def _rival(rounds: Rounds, smooth: Solution) -> Trial:
    space, nodal, order = rounds.space, smooth.nodal, np.argsort(smooth.nodal)
    level = np.interp(space.mass.sum() / 2, np.cumsum(space.mass[order]), nodal[order])  # the median
    weights = np.sqrt(np.abs(nodal - level) / (np.abs(nodal - level).max() or 1) + _ON_THE_LEVEL)

    def tried(smoothness: Smoothness | None) -> Trial:
        return Trial.of(Norm(space, smoothness, weights), smooth.reduced, np.full(space.size, level), False)

    return likeliest(tried, tried(smooth.norm.smoothness), nodal)
