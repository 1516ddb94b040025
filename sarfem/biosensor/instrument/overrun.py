"""An injection that is longer or shorter than stated, as when its edges were read off the curves."""

from dataclasses import replace

from .delay import Delay
from .effect import Conditions
from .timeline import Timeline


class Overrun(Delay):
    name = "overrun"
    words = "a shift of the injections' ends"
    meaning = "The injections end this much later than stated, beyond any delay."

    def applied(self, conditions: Conditions, value: float, timeline: Timeline) -> Conditions:
        return replace(conditions, timing=conditions.timing._replace(overrun=value))
