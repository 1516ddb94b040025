"""A recorded signal that trails the surface, as when the instrument or its software smooths it.

It rounds the edges of every curve alike. A rounded injection does not: at high concentrations its foot saturates.
"""

from dataclasses import replace

from .effect import Conditions
from .rounding import Rounding
from .timeline import Timeline


class Lag(Rounding):
    name = "lag"
    words = "a lag of the recorded signal"
    meaning = "The recorded signal trails the surface, with this time constant."
    remedy = "It may hide mass transport; export the curves without smoothing, and raise the flow rate"

    def applied(self, conditions: Conditions, value: float, timeline: Timeline) -> Conditions:
        return replace(conditions, lag=value)
