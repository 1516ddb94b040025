"""Non-specific binding: in proportion to the dose, without curvature, and for good. It fixes neither rate."""

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline


class Sticking(Additive):
    name = "sticking"
    words = "non-specific sticking"
    meaning = "Analyte sticks in proportion to the dose and stays; the value is what the largest dose leaves."
    remedy = "It may be a weak, slow interaction; block the surface, add detergent or subtract a reference"
    shared = True
    only_adds = True

    def shape(self, timeline: Timeline) -> Array:
        dose = ((timeline.ages[0] - timeline.ages[1]) * timeline.concentrations).sum(axis=2, keepdims=True)
        return dose / (dose.max() or 1)

    def start(self, timeline: Timeline) -> float:
        return 0.3 * timeline.top

    def plausible(self, timeline: Timeline) -> float:
        return 0.15 * timeline.top
