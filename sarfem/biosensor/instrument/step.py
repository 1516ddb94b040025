"""A dipped sensor that moves to another well jumps, and not by the amount that it jumped on the way in."""

import numpy as np

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline


class Step(Additive):
    name = "step"
    words = "a step at each injection's end"
    meaning = "The response jumps at the end of the injection, and stays there."
    remedy = "Use the same buffer well for baseline and dissociation"
    per_injection = True
    follows_edges = True

    def shape(self, timeline: Timeline) -> Array:
        return np.dstack([timeline.steps[1], timeline.undecided[1]])

    def start(self, timeline: Timeline) -> float:
        return 0.03 * timeline.top

    def plausible(self, timeline: Timeline) -> float:
        return 0.15 * timeline.top

    def in_plain_fit(self, timeline: Timeline) -> bool:
        return timeline.data.on_one_sensor is False
