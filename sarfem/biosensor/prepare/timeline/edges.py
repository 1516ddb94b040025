"""One injection's start and stop to the sample: the times that fit the low, the middle and the high doses best."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from sarfem._base.arrays import Array

from ...data.noise import running_median
from ...readers.rounding import STEPS
from ...readers.trace import Contact
from .record import CLEAR, Record
from .shape import Shape
from .steps import by_dose

BINS = 150
_AS_GOOD = 6.6  # variances of misfit; instruments are set to round times, so one within the 99% interval is taken
_UNSURE = 0.25  # of a misfit beyond the noise, such as that of rounded edges, which does not average out; empirical


def sharpened(record: Record, rough: Array, start: float | None) -> Contact:
    """`start` is known for some formats."""
    time, interval, noise = record.time, record.interval, record.noise / len(record.curves) ** 0.5
    smooth = np.array([_despiked(each.sum(axis=0) / len(each) ** 0.5, noise) for each in by_dose(record.curves)])
    grid, step = np.linspace(time[0], time[-1], BINS + 1, retstep=True)
    begin, end = rough[0] if start is None else start, rough[1]

    def refined(shape: Shape, begin: float, end: float, reach: float) -> tuple[float, float]:
        if start is None:
            begin = _least(
                lambda t: shape.misfit(t, end), max(begin - reach, time[0] - interval), begin + reach, interval
            )
        return begin, _least(lambda t: shape.misfit(begin, t), end - reach, min(end + reach, time[-1]), interval)

    for reach in (6 * step, 2 * step):
        near = np.outer([-1, 1], np.geomspace(interval / 2, 2 * reach, 20)).ravel()
        shape = Shape.binned(time, smooth, np.concatenate([grid[:-1], begin + near, end + near]))
        begin, end = refined(shape, begin, end, reach)

    least = shape.misfit(begin, end)
    allowance = _AS_GOOD * max(noise**2, least / shape.response.size)
    # A wrong stop with a step looks much like the true one, so sudden changes have to be needed.
    gentle = replace(shape, sudden=False)
    edges = refined(gentle, begin, end, step)
    if (misfit := gentle.misfit(*edges)) <= least + 3 * allowance:
        shape, (begin, end), least = gentle, edges, misfit
    if start is None:
        begin = _rounded(begin, interval / 2, step, lambda trial: shape.misfit(trial, end) <= least + allowance)
        if 0 <= time[0] < 0.1 * end and begin <= time[0] + step:
            begin = 0.0  # the first seconds were cut off
    allowed = shape.misfit(begin, end) + max(allowance, _UNSURE * (least - shape.response.size * noise**2))
    end = begin + _rounded(end - begin, interval / 2, step, lambda trial: shape.misfit(begin, begin + trial) <= allowed)
    return round(float(begin), 6), round(min(float(end), float(time[-1])), 6)


def _despiked(response: Array, noise: float) -> Array:
    """A median everywhere would round the very corners that are looked for."""
    median = running_median(response, 5)
    return np.where(np.abs(response - median) > CLEAR * noise + 0.02 * np.ptp(median), median, response)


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
