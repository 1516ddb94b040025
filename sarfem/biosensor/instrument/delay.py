"""The time that the sample takes from the valve to the sensor, or an error in the stated injection times."""

from dataclasses import replace

import numpy as np

from .effect import Conditions, FixedEffect
from .timeline import Timeline


class Delay(FixedEffect):
    name = "delay"
    words = "a delay of the injections"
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


def early_edges(timeline: Timeline, variance: float) -> float:
    """Half a sample early if the last samples before the injections have made most of a step, and else 0.

    A sample that is stamped with an edge's time may lie after it. Only an instant response shows that, and no fit can
    find it while that sample is compressed with the baseline. `variance` is the noise's.
    """
    steps = [
        np.diff(curve.response[last - 1 : last + 2])
        for curve in timeline.data.curves
        for last in np.searchsorted(curve.time, [injection.start for injection in curve.injections], "right") - 1
        if 0 < last < len(curve.time) - 1
    ]
    before, after = np.reshape(steps, (-1, 2)).sum(axis=0)
    return -timeline.window.interval / 2 * bool(before > max(3 * abs(after), 10 * (len(steps) * variance) ** 0.5))
