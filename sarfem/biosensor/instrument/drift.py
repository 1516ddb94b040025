"""A baseline that creeps."""

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline


class Drift(Additive):
    name = "drift"
    words = "baseline drift"
    meaning = "Each curve's baseline has its own slope."
    remedy = "It may hide a very slow interaction; subtract a blank"
    unit = "{response}/s"

    def shape(self, timeline: Timeline) -> Array:
        return timeline.elapsed[:, :, None]

    def start(self, timeline: Timeline) -> float:
        return 0.03 * timeline.top / timeline.duration

    def largest(self, timeline: Timeline) -> float:
        return timeline.top / timeline.duration

    def plausible(self, timeline: Timeline) -> float:
        return 0.1 * timeline.top / timeline.duration
