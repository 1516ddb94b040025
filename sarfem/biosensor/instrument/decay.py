"""A captured ligand that leaves the surface at the rate k, with whatever it holds: the response falls as exp(−kt).

The loss of the ligand's own signal is a matter for the blank, or for drift and settling.
"""

from dataclasses import replace

import numpy as np

from .effect import Conditions, FixedEffect
from .timeline import Timeline


class Decay(FixedEffect):
    name = "decay"
    words = "a decay of the surface's capacity"
    meaning = "The surface loses capacity at this rate."
    unit = "1/s"
    remedy = "Only the sum of this rate and kd shows in the dissociation; capture the ligand more firmly"
    is_kinetic = True

    def applied(self, conditions: Conditions, value: float, timeline: Timeline) -> Conditions:
        return replace(conditions, gain=conditions.gain * np.exp(-value * timeline.elapsed))

    def bounds(self, timeline: Timeline) -> tuple[float, float]:
        return 0.0, 1.5 / timeline.duration

    def start(self, timeline: Timeline) -> float:
        return 0.01 / timeline.duration

    def plausible(self, timeline: Timeline) -> float:
        return 0.3 / timeline.duration
