"""Instruments are programmed in round numbers of seconds."""

from collections.abc import Iterable

STEPS = (60.0, 30.0, 10.0, 5.0, 1.0, 0.5, 0.1)


def roundest(times: Iterable[float]) -> float:
    """Of times that the data cannot tell apart, the likeliest; the first of equals."""

    def coarseness(time: float) -> float:
        return next((step for step in STEPS if abs(time / step - round(time / step)) < 1e-6), 0.0)

    return float(max(times, key=coarseness))
