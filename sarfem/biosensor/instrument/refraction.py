"""The analyte's own bulk shift. It is instant like a fast interaction, but does not saturate."""

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline


class Refraction(Additive):
    name = "refraction"
    words = "a bulk shift in proportion to the concentration"
    meaning = "The response jumps in proportion to the concentration; the value is that at the highest."
    remedy = "It may be a weak, fast interaction; subtract a reference, or go to higher concentrations"
    shared = True
    follows_edges = True

    def shape(self, timeline: Timeline) -> Array:
        return (timeline.injecting * timeline.concentrations).sum(axis=2, keepdims=True) / timeline.concentrations.max()

    def start(self, timeline: Timeline) -> float:
        return 0.3 * timeline.top

    def plausible(self, timeline: Timeline) -> float:
        return 0.15 * timeline.top
