"""A capacity for each curve.

Dipped sensors are loaded one by one, commonly 20% apart and at times threefold. One flow cell changes by some percent
from cycle to cycle, and a larger scale there would only redraw the isotherm.
"""

from dataclasses import replace

from sarfem._base.arrays import Array

from ..kinetics.response import Response
from .effect import Conditions, Gain
from .timeline import Timeline

# By whether the curves share a sensor: the usual standard deviation, and the largest.
_SPREADS = {True: (0.02, 0.05), False: (0.2, 0.5), None: (0.05, 0.25)}


class Scale(Gain):
    name = "scale"
    words = "a capacity for each curve"
    meaning = "Each curve has its own capacity, relative to the mean."
    remedy = "It may hide wrong concentrations or a wrong isotherm; check the dilutions, the loading and regeneration"

    def shape(self, response: Response) -> Array:
        return response.total

    def applied(self, conditions: Conditions, amounts: Array) -> Conditions:
        return replace(conditions, gain=conditions.gain * (1 + amounts))

    def start(self, timeline: Timeline) -> float:
        return _SPREADS[timeline.data.on_one_sensor][0]

    def largest(self, timeline: Timeline) -> float:
        return _SPREADS[timeline.data.on_one_sensor][1]

    def plausible(self, timeline: Timeline) -> float:
        return 0.75 if timeline.data.on_one_sensor is False else 0.25

    def in_plain_fit(self, timeline: Timeline) -> bool:
        return timeline.data.on_one_sensor is False
