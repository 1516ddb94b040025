"""The time that the sample takes from the valve to the sensor, or an error in the stated injection times."""

from dataclasses import replace

from .effect import Conditions, Setting
from .timeline import Timeline


class Delay(Setting):
    name = "delay"
    meaning = "The response lags the stated injection times."
    unit = "s"
    remedy = "Check the injection times"

    def applied(self, conditions: Conditions, value: float, timeline: Timeline) -> Conditions:
        return replace(conditions, timing=conditions.timing._replace(delay=value))

    def bounds(self, timeline: Timeline) -> tuple[float, float]:
        return -timeline.window.longest_lag, timeline.window.longest_lag

    def start(self, timeline: Timeline) -> float:
        return timeline.window.longest_lag / 1000

    def plausible(self, timeline: Timeline) -> float:
        return max(5.0, 2 * timeline.window.interval)

    def in_plain_fit(self, timeline: Timeline) -> bool:
        return True
