"""A guarded secant method, for the ends of intervals."""

import math
from collections.abc import Callable

_GUARD = 0.1  # of the bracket; a new point stays this far inside it


def crossing(
    ratio: Callable[[float], float], first: float, room: float, close: float, growth: float, tries: int
) -> float:
    """The distance at which a `ratio` that rises from 0, nearly in a straight line, is 1 to within `close`.

    The search starts at `first`, and grows by at most the factor `growth` in a step. The result is infinite if the
    ratio stays under 1 up to `room`, or is NaN. After all `tries`, the nearest point beyond the crossing stands for it.
    """
    inner, outer, distance = (0.0, 0.0), None, min(first, room)
    for _ in range(tries):
        if math.isnan(value := ratio(distance)):
            return math.inf
        if abs(value - 1) < close:
            return distance / value
        if value < 1:
            inner = distance, value
        else:
            outer = distance, value
        if outer:
            part = (1 - inner[1]) / (outer[1] - inner[1])
            distance = inner[0] + (outer[0] - inner[0]) * min(max(part, _GUARD), 1 - _GUARD)
        elif distance >= room:
            return math.inf
        else:
            distance = min(distance / max(value, 1 / growth), room)
    return outer[0] if outer else math.inf
