"""The injection's start and stop, from the shape of the curves.

The sum of all curves drifts, then rises as a mixture of exponentials, then decays as one. For trial times that is a
non-negative least-squares problem, and the times with the least misfit win. The fit refines them further.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from ..arrays import Array
from ..errors import SarfemError, option
from ..noise import running_median, white_noise
from ..readers.rounding import STEPS
from ..readers.trace import Contact, Trace
from .regeneration import sudden_falls

_BINS = 150
_RATES = 28
_GENTLE = 20.0  # a rate times the contact time
_CLEAR = 6.0  # standard deviations
_AS_GOOD = 3.84  # variances of misfit; a round time within its 95% interval is taken
_SETBACK = 0.08  # of the height; a curve that falls so far and rises again has had another injection
_NEEDED = 10.0  # times the misfit, without a stop over with one
_SHORTEST_WASH = 20.0  # s
_MOST_FALLS = 6
_WAVERING = 0.02  # of the whole range
_REMEDY = (
    f"Pass {option('injection')}: once, or for each curve if they differ, or for each injection of a single-cycle run. "
    "Cut loading and regeneration off with --window."
)


@dataclass(frozen=True, eq=False)
class _Shape:
    time: Array
    response: Array
    weight: Array
    sudden: bool = True  # whether the signal may step at the edges, or drop at once after the stop

    @classmethod
    def binned(cls, time: Array, response: Array, edges: Array) -> "_Shape":
        firsts = np.unique(np.append(np.searchsorted(time, edges).clip(max=len(time) - 1), 0))
        counts = np.diff(firsts, append=len(time))
        return cls(np.add.reduceat(time, firsts) / counts, np.add.reduceat(response, firsts) / counts, np.sqrt(counts))

    def misfit(self, start: float, stop: float) -> float:
        if stop <= start:
            return 1e100
        rates = np.geomspace(0.3 / np.ptp(self.time), 200 / (stop - start), _RATES)
        on, off = (self.time - start).clip(0, stop - start)[:, None], (self.time - stop).clip(0)[:, None]
        drift = (self.time - self.time[0]) / np.ptp(self.time)
        bulk = self.sudden * (self.time > start) * (self.time <= stop)
        decays = rates if self.sudden else rates[rates * (stop - start) < _GENTLE]
        either_sign = np.column_stack([np.ones(len(on)), drift, bulk])
        columns = np.hstack([-np.expm1(-on * rates), np.expm1(-off * decays), either_sign, -either_sign])
        return float(nnls(columns * self.weight[:, None], self.response * self.weight, maxiter=5000)[1] ** 2)

    def best_stop(self, start: float, stops: Array) -> float:
        return float(min(stops, key=lambda stop: self.misfit(start, stop)))


def detect_injection(traces: list[Trace], start: float | None) -> Contact | None:
    """`start` is known for some formats. None if the curves show no injection."""
    time, response = _before_leap(traces)
    noise = white_noise([response])
    coarse = _Shape.binned(time, running_median(response, 5), np.linspace(time[0], time[-1], 30)).response
    gain, loss = (float(np.max(sign * coarse - np.minimum.accumulate(sign * coarse))) for sign in (1, -1))
    first = float(np.median(response[:3]))
    clear = _CLEAR * noise * max(30 / len(time), 0.1) ** 0.5 + 1e-9 * float(np.abs(response).max())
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
    time, response = _before_leap(traces)
    smooth = running_median(response, 7)
    before, after = np.interp([contact[0], contact[1] - (contact[1] - contact[0]) / 20], time, smooth)
    return bool(abs(after - before) > np.ptp(smooth) / 2)


def _injection_before_fall(traces: list[Trace], time: Array, response: Array, start: float | None) -> Contact | None:
    """A sudden fall is the stop, unless the curves had stopped before it: then it is a regeneration."""
    # In the sum, the spike of a weak curve can hide the fall of a strong one.
    strongest = max(traces, key=lambda trace: np.ptp(np.quantile(trace.response, [0.05, 0.8])))
    views = response, np.interp(time, strongest.time, strongest.response)
    falls = (fall for view in views for fall in sudden_falls(time, view, time[0], np.ptp(running_median(view, 5))))
    for onset, _ in sorted(falls)[:_MOST_FALLS]:
        kept = time <= onset
        if kept.sum() < 20:
            continue
        with suppress(SarfemError):
            begin, end = _injection([t.between(-np.inf, onset) for t in traces], time[kept], response[kept], start)
            # A short injection fits a steep start better than a long one does, and that is no sign of a stop.
            kept &= np.abs(time - begin) > 0.15 * (end - begin)
            shape = _Shape.binned(time[kept], response[kept], np.linspace(time[0], onset, _BINS))
            chance = len(shape.time) * white_noise([response]) ** 2
            has_stopped = shape.misfit(begin, onset) > _NEEDED * max(shape.misfit(begin, end), chance)
            if has_stopped and onset - end > max(_SHORTEST_WASH, 0.15 * (end - begin)):
                return begin, end
    return None


def _injection(traces: list[Trace], time: Array, response: Array, start: float | None) -> Contact:
    grid, step = np.linspace(time[0], time[-1], _BINS + 1, retstep=True)
    noise, interval = white_noise([response]), float(np.median(np.diff(time)))
    smooth = _despiked(response, noise)
    coarse = _Shape.binned(time, smooth, grid[:-1])
    begin = start if start is not None else _steepest_rise(coarse, step)
    end = coarse.best_stop(begin, np.append(grid[::5], coarse.time[np.argmax(coarse.response)]))

    def refined(shape: _Shape, begin: float, end: float, reach: float) -> tuple[float, float]:
        if start is None:
            begin = _least(
                lambda t: shape.misfit(t, end), max(begin - reach, time[0] - interval), begin + reach, interval
            )
        return begin, _least(lambda t: shape.misfit(begin, t), end - reach, min(end + reach, time[-1]), interval)

    shape = coarse
    for reach in (8 * step, 2 * step):
        near = np.outer([-1, 1], np.geomspace(interval / 2, 2 * reach, 20)).ravel()
        shape = _Shape.binned(time, smooth, np.concatenate([grid[:-1], begin + near, end + near]))
        begin, end = refined(shape, begin, end, reach)

    least = shape.misfit(begin, end)
    if least > 0.02 * float(np.sum((smooth - smooth.mean()) ** 2)) + 2 * len(shape.time) * noise**2:
        raise SarfemError(f"The curves do not look like one injection each, so it cannot be detected. {_REMEDY}")
    _check_single(time, running_median(response, 5), begin, end, noise)
    _check_dose(traces, begin, end)
    _check_shared(traces, begin, end, grid)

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


def _despiked(response: Array, noise: float) -> Array:
    """A median everywhere would round the very corners that are looked for."""
    median = running_median(response, 5)
    return np.where(np.abs(response - median) > _CLEAR * noise + 0.02 * np.ptp(median), median, response)


def _steepest_rise(shape: _Shape, step: float) -> float:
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
        raise SarfemError(f"The curves share too few samples to detect the injection. {_REMEDY}")
    return time, np.sum([np.interp(time, trace.time, trace.response) for trace in traces], axis=0)


def _before_leap(traces: list[Trace]) -> tuple[Array, Array]:
    """The sum of the curves, until a regeneration leaves at once, and far, the range in which they rose and fell.

    In a lone curve a leap upwards may be the next injection.
    """
    (time, response), is_series = _total(traces), len({trace.amounts for trace in traces}) > 1
    smooth = running_median(response, 7)
    highest, lowest = np.maximum.accumulate(smooth)[:-4], np.minimum.accumulate(smooth)[:-4]
    height, later = highest - lowest, smooth[4:]
    risen = highest - smooth[0] > np.maximum(height / 2, 3 * _CLEAR * white_noise([response]))
    has_turned = smooth[:-4] < highest - 0.02 * height
    leaves = risen & ((later < lowest - height) | (is_series & has_turned & (later > highest + height)))
    for end in np.flatnonzero(leaves & ~np.append(False, leaves)[:-1])[:_BINS]:
        # The injection itself leaves the range of a wavering baseline, but each curve by its own amount.
        leaps = np.abs([t.level(time[end], time[end] + _SHORTEST_WASH) - t.level(time[0], time[end]) for t in traces])
        if end > 20 and (height[end] > _WAVERING * np.ptp(smooth) or leaps.min() > leaps.max() / 2):
            return time[:end], response[:end]
    return time, response


def _check_single(time: Array, response: Array, start: float, stop: float, noise: float) -> None:
    """Within the injection the curves do not fall and rise again, and outside it they do not rise and fall."""
    for first, last, sign in ((time[0], start, 1), (start, stop, -1), (stop, time[-1], 1)):
        edges = np.linspace(first, last, 41)[1:-1]
        shape = _Shape.binned(time, response, edges)
        inside = (shape.time > edges[0]) & (shape.time < edges[-1])
        values, chance = sign * shape.response[inside], 2 * _CLEAR * noise / shape.weight[inside].min(initial=np.inf)
        humps = np.minimum(values - np.minimum.accumulate(values), values - np.minimum.accumulate(values[::-1])[::-1])
        if humps.max(initial=0) > max(_SETBACK * np.ptp(response), chance):
            raise SarfemError(f"The curves show several injections or pulses, which cannot be told apart. {_REMEDY}")


def _check_dose(traces: list[Trace], start: float, stop: float) -> None:
    """Loading is the same in all curves. Binding comes sooner, or goes higher, at a higher concentration."""
    dosed = sorted((trace for trace in traces if trace.amounts), key=lambda trace: trace.amounts[0].value)
    if len(dosed) < 2 or dosed[-1].amounts[0].value < 4 * dosed[0].amounts[0].value:
        return
    low = _early_rise(dosed[0], start, stop)
    high = max((_early_rise(t, start, stop) for t in dosed if t.amounts == dosed[-1].amounts), key=np.sum)
    if low[-1] > _CLEAR * white_noise([dosed[0].response]) and high.sum() < 1.3 * low.sum():
        raise SarfemError(f"The largest step is the same at every concentration, like loading or a drift. {_REMEDY}")


def _early_rise(trace: Trace, start: float, stop: float) -> Array:
    """After 3% and 10% of the injection, less a jump of the buffer: a step that is undone at the stop."""
    smooth, edge = running_median(trace.response, 5), 3 * float(np.median(np.diff(trace.time)))
    before, first, last, after = np.interp([start - edge, start + edge, stop - edge, stop + edge], trace.time, smooth)
    jump = np.median([first - before, last - after, 0])
    return np.interp(start + (stop - start) * np.array([0.03, 0.1]), trace.time, smooth) - before - jump


def _check_shared(traces: list[Trace], start: float, stop: float, grid: Array) -> None:
    """A strong curve that fits far better with its own stop had another contact time."""
    inside = (trace.between(grid[0], grid[-1]) for trace in traces)
    shapes = [_Shape.binned(t.time, running_median(t.response, 5), grid[:-1]) for t in inside]
    for shape in sorted(shapes, key=lambda shape: -np.ptp(shape.response))[:6]:
        shared = shape.misfit(start, stop)
        least = 1e-3 * float(np.sum((shape.weight * (shape.response - shape.response.mean())) ** 2))
        if shared > least:
            others = start + (stop - start) * np.array([0.33, 0.5, 0.67, 0.8, 1.2, 1.5, 2, 3])
            others = np.append(others, shape.time[np.argmax(shape.response)])
            own = shape.best_stop(start, others[np.abs(others - stop) > 0.1 * (stop - start)])
            if shared > 4 * shape.misfit(start, own) + least:
                raise SarfemError(f"The curves have different contact times, or several injections. {_REMEDY}")
