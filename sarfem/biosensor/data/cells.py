"""Constants and their intervals, in words and table cells."""

import math
from collections.abc import Callable
from typing import Any

from sarfem._base.text import Cell, significant

from .units import molar_text

Interval = tuple[float, float]

RATE_TITLES = ["ka (1/(M s))", "kd (1/s)", "KD"]

_AFTER_ALL = 1e30


def is_closed(interval: Interval) -> bool:
    return interval[0] > 0 and math.isfinite(interval[1])


def place_of(value: float, interval: Interval) -> float | None:
    """Where it is drawn: at its only bound if the other is open, and nowhere if both are."""
    return value if is_closed(interval) else next((end for end in interval if 0 < end < math.inf), None)


def rank_key(value: float, interval: Interval) -> float | None:
    """Where it is ranked. A lower bound says nothing of how small a constant is, so it comes after all values."""
    place = place_of(value, interval)
    return place and (place * _AFTER_ALL if math.isinf(interval[1]) else place)


def rate_cells(constants: object) -> list[Cell]:
    """Of anything with ka, kd, KD and their intervals."""
    return [
        estimate(getattr(constants, name), getattr(constants, f"{name}_interval"), text)
        for name, text in (("ka", significant), ("kd", significant), ("KD", molar_text))
    ]


def constant_cells(constants: Any) -> list[Cell]:
    return [*rate_cells(constants), estimate(constants.rmax, constants.rmax_interval)]


def estimate(value: float, interval: Interval, text: Callable[[float], str] = significant) -> Cell:
    """A value with an open bound is one of many that fit, so it stands in brackets."""
    low, high = interval
    if math.isnan(value):
        return "", "not determined"
    if low == high:
        return text(value), "fixed"
    if is_closed(interval):
        return text(value), f"{text(low)} to {text(high)}"
    bound = f"above {text(low)}" if low else f"below {text(high)}" if math.isfinite(high) else "not determined"
    return f"({text(value)})", bound


def inline(value: float, interval: Interval, unit: str, text: Callable[[float], str] = significant) -> str:
    shown, bounds = estimate(value, interval, text)
    if is_closed(interval):
        return f"{shown} ({bounds}) {unit}".rstrip()
    return f"{bounds} {unit}".rstrip() if place_of(value, interval) else bounds


def joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
