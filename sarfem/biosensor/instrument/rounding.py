"""Sample and buffer mix on their way, so the concentration takes a while to follow the valve."""

from dataclasses import replace

from .effect import Conditions, FixedEffect
from .timeline import Timeline


class Rounding(FixedEffect):
    name = "rounding"
    words = "rounded injection edges"
    meaning = "The injections' edges are rounded, with this time constant."
    unit = "s"
    remedy = "It may hide mass transport; raise the flow rate"

    def applied(self, conditions: Conditions, value: float, timeline: Timeline) -> Conditions:
        return replace(conditions, timing=conditions.timing._replace(rise=value))

    def bounds(self, timeline: Timeline) -> tuple[float, float]:
        return self.start(timeline) / 50, timeline.window.longest_lag

    def start(self, timeline: Timeline) -> float:
        return min(max(timeline.window.interval, 0.5), timeline.window.longest_lag / 4)

    def plausible(self, timeline: Timeline) -> float:
        return 10.0  # public runs show up to 8 s

    def in_plain_fit(self, timeline: Timeline) -> bool:
        return True
