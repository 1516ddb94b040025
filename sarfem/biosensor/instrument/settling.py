"""A baseline that is still on its way to rest, after loading or a change of buffer.

Its time constant is not fitted: with a drift beside it, a third of the record stands for a wide range of them.
Shorter ones can pass for binding, so they are tried only against a site.
"""

import numpy as np

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline

USUAL_PACE = 3.0  # time constants in the record


class Settling(Additive):
    name = "settling"
    words = "a settling baseline"
    meaning = "Each curve's baseline settles along a curve; the value is how far it goes in all."
    remedy = "It may hide a slow interaction; let the baseline settle for longer, and subtract a blank"

    def __init__(self, pace: float = USUAL_PACE, shared: bool = False) -> None:
        self._pace = pace
        self.shared = shared

    def shape(self, timeline: Timeline) -> Array:
        return -np.expm1(-self._pace * timeline.elapsed.clip(0) / timeline.duration)[:, :, None]

    def start(self, timeline: Timeline) -> float:
        return 0.02 * timeline.top

    def plausible(self, timeline: Timeline) -> float:
        return 0.15 * timeline.top


class QuickSettling(Settling):
    """Tried in place of a site that only makes up for the pace of a large settling."""

    name = "quick-settling"
    words = "a quickly settling baseline"
    is_usual = False

    def __init__(self) -> None:
        super().__init__(3 * USUAL_PACE)
