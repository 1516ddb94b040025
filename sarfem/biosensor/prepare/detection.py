"""The injection's start and stop: the times that fit the sum of all curves best. The fit refines them further."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from ..data.noise import running_median, white_noise, wobble
from ..readers.rounding import STEPS
from ..readers.trace import Contact, Trace
from .one_injection import CLEAR, REMEDY, check_dose, check_not_an_edge, check_shared, check_single
from .regeneration import is_steeper_than_binding, sudden_falls
from .shape import Shape

_BINS = 150
_AS_GOOD = 3.84  # variances of misfit; a round time within its 95% interval is taken
# What an earlier stop has to gain, as a multiple of the misfit beyond the noise plus a number of variances; empirical.
# It is less if the later fall is too steep to be a dissociation.
_NEEDED = {False: (10.0, 200.0), True: (3.0, 30.0)}
_EARLY = 0.15  # of an injection
_SHORTEST_WASH = 20.0  # s
_SAME_FALL = 5.0  # s
_MOST_FALLS = 6
_WAVERING = 0.02  # of the whole range


def detect_injection(traces: list[Trace], start: float | None) -> Contact | None:
    """`start` is known for some formats. None if the curves show no injection."""
    time, response = before_leap(traces)
    noise = white_noise([response])
    coarse = Shape.binned(time, running_median(response, 5), np.linspace(time[0], time[-1], 30)).response
    gain, loss = (float(np.max(sign * coarse - np.minimum.accumulate(sign * coarse))) for sign in (1, -1))
    first = float(np.median(response[:3]))
    clear = CLEAR * noise * max(30 / len(time), 0.1) ** 0.5 + 1e-9 * float(np.abs(response).max())
    if gain > clear and coarse.max() - first > max(first - coarse.min(), clear) / 4:
        return _injection_before_fall(traces, time, response, start) or _injection(traces, time, response, start)
    if loss > clear:  # a signal that falls has its times too, and the verdict then names --invert
        with suppress(SarfemError):
            found = _injection([replace(trace, response=-trace.response) for trace in traces], time, -response, start)
            # A fall that never turns is a drift.
            return found if coarse[-1] - coarse.min() > clear else None
    return None


def stands_out(traces: list[Trace], contact: Contact) -> bool:
    """Whether the injection, and not a drift, makes most of the curves' range."""
    time, response = before_leap(traces)
    smooth = running_median(response, 7)
    before, after = np.interp([contact[0], contact[1] - (contact[1] - contact[0]) / 20], time, smooth)
    return bool(abs(after - before) > np.ptp(smooth) / 2)


def _injection_before_fall(traces: list[Trace], time: Array, response: Array, start: float | None) -> Contact | None:
    """A sudden fall is the stop, unless the curves had stopped before it: then it is a regeneration."""
    # In the sum, the spike of a weak curve can hide the fall of a strong one.
    strongest = max(traces, key=lambda trace: np.ptp(np.quantile(trace.response, [0.05, 0.8])))
    falls = []
    for view in (response, np.interp(time, strongest.time, strongest.response)):
        smooth = running_median(view, 5)
        half_risen = time[np.argmax(smooth > (smooth[0] + np.quantile(smooth, 0.8)) / 2)]
        falls += sudden_falls(time, view, half_risen, np.ptp(smooth), _is_series(traces))
    onsets = np.sort([onset for onset, _ in falls])
    for onset in onsets[np.diff(onsets, prepend=-np.inf) > _SAME_FALL][:_MOST_FALLS]:
        kept, is_steep = time <= onset, is_steeper_than_binding(time, response, onset)
        found = None
        with suppress(SarfemError):
            if kept.sum() >= 20:
                found = _injection([t.between(-np.inf, onset) for t in traces], time[kept], response[kept], start)
        if found and _has_stopped(time[kept], response[kept], *found, _NEEDED[is_steep]):
            check_not_an_edge(time, response, *found, onset)
            return found
    return None


def _has_stopped(time: Array, response: Array, start: float, stop: float, needed: tuple[float, float]) -> bool:
    """Whether the record needs this stop, and is not just an injection that runs to its end."""
    if time[-1] - stop < max(_SHORTEST_WASH, _EARLY * (stop - start)):
        return False
    # A short injection fits a steep start better than a long one does, and that is no sign of a stop.
    kept = np.abs(time - start) > _EARLY * (stop - start)
    shape = Shape.binned(time[kept], response[kept], np.linspace(time[0], time[-1], _BINS))
    misfit = shape.misfit(start, stop)
    chance = min(misfit, wobble(shape.time, shape.response, 4 * np.ptp(time) / _BINS) ** 2 * np.sum(shape.weight**2))
    return shape.misfit(start, time[-1]) - misfit > needed[0] * (misfit - chance) + needed[1] * chance / len(shape.time)


def _injection(traces: list[Trace], time: Array, response: Array, start: float | None) -> Contact:
    grid, step = np.linspace(time[0], time[-1], _BINS + 1, retstep=True)
    noise, interval = white_noise([response]), float(np.median(np.diff(time)))
    smooth = _despiked(response, noise)
    coarse = Shape.binned(time, smooth, grid[:-1])
    begin = start if start is not None else _steepest_rise(coarse, step)
    end = coarse.best_stop(begin, np.append(grid[::5], coarse.time[np.argmax(coarse.response)]))

    def refined(shape: Shape, begin: float, end: float, reach: float) -> tuple[float, float]:
        if start is None:
            begin = _least(
                lambda t: shape.misfit(t, end), max(begin - reach, time[0] - interval), begin + reach, interval
            )
        return begin, _least(lambda t: shape.misfit(begin, t), end - reach, min(end + reach, time[-1]), interval)

    shape = coarse
    for reach in (8 * step, 2 * step):
        near = np.outer([-1, 1], np.geomspace(interval / 2, 2 * reach, 20)).ravel()
        shape = Shape.binned(time, smooth, np.concatenate([grid[:-1], begin + near, end + near]))
        begin, end = refined(shape, begin, end, reach)

    least = shape.misfit(begin, end)
    if least > 0.02 * float(np.sum((smooth - smooth.mean()) ** 2)) + 2 * len(shape.time) * noise**2:
        raise SarfemError(f"The curves do not look like one injection each, so it cannot be detected. {REMEDY}")
    check_single(time, running_median(response, 5), begin, end, noise)
    check_dose(traces, begin, end)
    check_shared(traces, begin, end, grid)

    allowance = _AS_GOOD * max(noise**2, least / len(shape.time))
    # A wrong stop with a step looks much like the true one, so sudden changes have to be needed.
    gentle = replace(shape, sudden=False)
    edges = refined(gentle, begin, end, step)
    if (misfit := gentle.misfit(*edges)) <= least + 3 * allowance:
        shape, (begin, end), least = gentle, edges, misfit
    if start is None:
        begin = _rounded(begin, interval / 2, step, lambda trial: shape.misfit(trial, end) <= least + allowance)
        if 0 <= time[0] < 0.1 * end and begin <= time[0] + step:
            begin = 0.0  # the first seconds were cut off
    allowed = shape.misfit(begin, end) + allowance
    end = begin + _rounded(end - begin, interval / 2, step, lambda trial: shape.misfit(begin, begin + trial) <= allowed)
    return round(begin, 6), round(min(end, float(time[-1])), 6)


def _is_series(traces: list[Trace]) -> bool:
    return len({trace.amounts for trace in traces}) > 1


def _despiked(response: Array, noise: float) -> Array:
    """A median everywhere would round the very corners that are looked for."""
    median = running_median(response, 5)
    return np.where(np.abs(response - median) > CLEAR * noise + 0.02 * np.ptp(median), median, response)


def _steepest_rise(shape: Shape, step: float) -> float:
    """Of a few early times, the one from which an injection fits best; drift makes a fixed height unsafe."""
    peak = int(np.argmax(shape.response - np.linspace(shape.response[0], shape.response[-1], len(shape.time)) / 2))
    candidates = [shape.time[0] + step / 2]
    if peak > 2:
        rise = shape.response[: peak + 1]
        below_chord = np.linspace(rise[0], rise[-1], peak + 1) - rise
        candidates += [shape.time[np.argmax(below_chord)], shape.time[np.argmax(np.diff(rise))]]
    return float(min(candidates, key=lambda start: shape.misfit(start - step / 2, max(shape.time[peak], start + step))))


def _least(misfit: Callable[..., float], low: float, high: float, interval: float) -> float:
    """A bulk shift makes the misfit jump from sample to sample, so a scan comes first."""
    trials, spacing = np.linspace(low, high, 9, retstep=True)
    best = float(min(trials, key=misfit))
    bounds = max(best - spacing, low), min(best + spacing, high)
    found = minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": interval / 5, "maxiter": 9})
    return float(found.x) if found.fun < misfit(best) else best


def _rounded(value: float, blind: float, reach: float, fits: Callable[[float], bool]) -> float:
    """The roundest time that is too close to tell apart, or within reach and fits as well."""
    for trial in (round(value / step) * step + 0.0 for step in STEPS):
        if abs(trial - value) <= blind or (abs(trial - value) <= reach and fits(trial)):
            return trial
    return round(value, 2)


def _total(traces: list[Trace]) -> tuple[Array, Array]:
    """The sum of the curves, over the time that they share."""
    first, last = max(t.time[:1].sum() for t in traces), min(t.time[-1:].sum() for t in traces)
    time = np.unique(max(traces, key=lambda trace: len(trace.time)).between(first, last).time)
    if len(time) < 20 or not all(len(trace.time) for trace in traces):
        raise SarfemError(f"The curves share too few samples to detect the injection. {REMEDY}")
    return time, np.sum([np.interp(time, trace.time, trace.response) for trace in traces], axis=0)


def before_leap(traces: list[Trace]) -> tuple[Array, Array]:
    """The sum of the curves, until a regeneration leaves at once, and far, the range in which they rose and fell.

    In a lone curve a leap upwards may be the next injection.
    """
    (time, response), is_series = _total(traces), _is_series(traces)
    smooth = running_median(response, 7)
    highest, lowest = np.maximum.accumulate(smooth)[:-4], np.minimum.accumulate(smooth)[:-4]
    height, later = highest - lowest, smooth[4:]
    risen = highest - smooth[0] > np.maximum(height / 2, 3 * CLEAR * white_noise([response]))
    has_turned = smooth[:-4] < highest - 0.02 * height
    leaves = risen & ((later < lowest - height) | (is_series & has_turned & (later > highest + height)))
    for end in np.flatnonzero(leaves & ~np.append(False, leaves)[:-1])[:_BINS]:
        # The injection itself leaves the range of a wavering baseline, but each curve by its own amount.
        leaps = np.abs([t.level(time[end], time[end] + _SHORTEST_WASH) - t.level(time[0], time[end]) for t in traces])
        if end > 20 and (height[end] > _WAVERING * np.ptp(smooth) or leaps.min() > leaps.max() / 2):
            return time[:end], response[:end]
    return time, response
