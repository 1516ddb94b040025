"""Sums of a fit's parameters, which are logarithms, as values with intervals."""

import math

from ..fitting.intervals import Intervals
from ..kinetics.binding import KA, KD, RMAX

Interval = tuple[float, float]

QUANTITIES = {"ka": {KA: 1.0}, "kd": {KD: 1.0}, "KD": {KD: 1.0, KA: -1.0}, "rmax": {RMAX: 1.0}}


def interval_of(intervals: Intervals, centre: float, weights: dict[int, float]) -> Interval:
    """Of 10^centre, whose slopes in the parameters are `weights`."""
    direction = intervals.direction(weights)
    return 10.0 ** (centre - intervals.reach(-direction)), 10.0 ** (centre + intervals.reach(direction))


def is_closed(interval: Interval) -> bool:
    return interval[0] > 0 and math.isfinite(interval[1])
