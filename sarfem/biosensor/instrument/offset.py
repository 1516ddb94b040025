"""A zero that is off, as after a short baseline or an incomplete regeneration."""

import numpy as np

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline


class Offset(Additive):
    name = "offset"
    words = "baseline offsets"
    meaning = "Each curve has its own zero."
    remedy = "Check the baseline and whether the surface was fully regenerated"

    def shape(self, timeline: Timeline) -> Array:
        return np.ones((*timeline.elapsed.shape, 1))

    def start(self, timeline: Timeline) -> float:
        return 0.03 * timeline.top

    def plausible(self, timeline: Timeline) -> float:
        return 0.1 * timeline.top

    def in_plain_fit(self, timeline: Timeline) -> bool:
        return True
