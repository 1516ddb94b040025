"""Spikes where the valves switch or the sensor changes wells.

They are found without a model, so a wrong model cannot have samples removed. Binding, a step and a rounded edge all
stay between the levels from which the curve comes and to which it goes. A spike leaves that range and comes back.
"""

import numpy as np

from sarfem._base.arrays import Array

from ..data.noise import white_noise
from ..data.sensorgrams import Curve, Sensorgrams, recorded
from ..kinetics.inflow import Timing
from ..kinetics.window import Window
from .effect import Effect

_OUTLIER = 6.0  # standard deviations
_LEAST = 0.01  # of the largest response: a straight line follows a smooth curve no better


class Spikes(Effect):
    name = "spikes"
    words = "spikes at the injection edges"
    meaning = "Samples at the injection edges were left out."
    unit = "samples"


def without_spikes(data: Sensorgrams, window: Window, timing: Timing) -> tuple[Array, ...]:
    """Which samples to keep. The cause is common to all curves, so the same spans are left out of each."""
    reach = min(max(0.02 * window.contact, 4 * window.interval, 3.0), 0.15 * window.shortest_contact)
    lags = 0, timing.delay, timing.delay + timing.overrun
    early, late = min(lags) - reach / 2, max(lags) + reach
    height = max(float(np.ptp(curve.response)) for curve in data.curves)
    found: tuple[list[float], list[float]] = [], []
    for curve in data.curves:
        for ages, edges in zip(found, _edges(curve)):
            for edge in edges:
                ages += _excursions(curve.time - edge, curve.response, early, late, _LEAST * height)
    used = []
    for curve in data.curves:
        keep = np.ones(len(curve.time), dtype=bool)
        for ages, edges in zip(found, _edges(curve)):
            for edge in edges if ages else ():
                keep &= np.abs(curve.time - edge - (min(ages) + max(ages)) / 2) > (np.ptp(ages) + window.interval) / 2
        used.append(keep if keep.sum() >= len(keep) / 2 else np.ones_like(keep))
    return tuple(used)


def _edges(curve: Curve) -> Array:
    return np.array([(injection.start, injection.stop) for injection in recorded(curve)]).T


def _excursions(age: Array, response: Array, early: float, late: float, least: float) -> list[float]:
    """The ages between `early` and `late` at which the response is outside what the stretches beside them lead to."""
    span = late - early
    before, first, end, after = np.searchsorted(age, [early - span, early, late, late + span], side="right")
    if first == end or after - end < 3:
        return []
    # A record without a baseline comes from zero.
    levels = [0.0] if first - before < 3 else []
    noise = 0.0
    for side in (slice(before, first), slice(end, after)):
        if side.stop - side.start >= 3:
            time, values = age[side] - age[side].mean(), response[side]
            slope = time @ values / (time @ time or 1.0)
            noise = max(noise, float(np.std(values - slope * time)))
            levels += list(values.mean() + slope * (np.array([early, late]) - age[side].mean()))
    excess = np.maximum(response[first:end] - max(levels), min(levels) - response[first:end])
    least = max(least, _OUTLIER * noise)
    if excess.max() <= least:
        return []
    return age[first:end][excess > max(least, _OUTLIER * white_noise([response]))].tolist()
