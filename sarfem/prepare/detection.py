"""The injection's start and stop, from the shape of the curves.

The sum of all curves is flat, then rises as a mixture of exponentials, then decays as one. For trial times that is a
non-negative least-squares problem, and the times with the least misfit win.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import nnls

from ..arrays import Array
from ..errors import SarfemError, option
from ..noise import white_noise
from ..readers.rounding import STEPS
from ..readers.trace import Contact, Trace

_BINS = 200
_REMEDY = (
    f"Pass {option('injection')}: once, or for each curve if they differ, or for each injection of a single-cycle run. "
    "Cut loading and regeneration off with --window."
)


@dataclass(frozen=True, eq=False)
class _Shape:
    time: Array
    response: Array
    weight: Array

    @classmethod
    def binned(cls, time: Array, response: Array, edges: Array) -> "_Shape":
        firsts = np.unique(np.append(np.searchsorted(time, edges).clip(max=len(time) - 1), 0))
        counts = np.diff(firsts, append=len(time))
        return cls(np.add.reduceat(time, firsts) / counts, np.add.reduceat(response, firsts) / counts, np.sqrt(counts))

    def misfit(self, start: float, stop: float) -> float:
        if stop <= start:
            return np.inf
        rates = np.geomspace(0.3 / np.ptp(self.time), 300 / (stop - start), 10)
        on, off = (self.time - start).clip(0, stop - start)[:, None], (self.time - stop).clip(0)[:, None]
        rises, decays = -np.expm1(-on * rates), np.exp(-np.minimum(off * np.append(0, rates), 60))
        slower = np.tril_indices(len(rates), 1, len(rates) + 1)  # a site dissociates no faster than it binds
        either_sign = np.column_stack([np.ones(len(on)), (self.time > start) & (self.time <= stop)])
        columns = np.hstack([rises[:, slower[0]] * decays[:, slower[1]], either_sign, -either_sign])
        return float(nnls(columns * self.weight[:, None], self.response * self.weight, maxiter=5000)[1] ** 2)

    def best(self, starts: Array, stops: Array) -> Contact:
        return min(((float(a), float(b)) for a in starts for b in stops), key=lambda pair: self.misfit(*pair))


def detect_injection(traces: list[Trace], start: float | None) -> Contact:
    """`start` is known for some formats."""
    time, response = _total(traces)
    span, noise = float(np.ptp(time)), white_noise([response])
    grid = np.linspace(time[0], time[-1], _BINS + 1)
    smooth = median_filter(response, 5, mode="nearest")
    coarse = _Shape.binned(time, smooth, grid[:-1])
    known = start is not None
    rising = coarse.response - coarse.response[0] >= 0.2 * (coarse.response.max() - coarse.response[0])
    begin = start if start is not None else max(float(coarse.time[np.argmax(rising)]) - span / _BINS, time[0])
    end = coarse.best(np.array([begin]), grid[::3])[1]

    # Zoom in on each edge in turn.
    shape, step = coarse, span / _BINS
    for reach in (20 * step, 4 * step, step, step / 4):
        trials = np.linspace(-reach, reach, 21)
        if reach < 5 * step:
            near = np.linspace(-2 * reach, 2 * reach, 41)
            shape = _Shape.binned(time, smooth, np.concatenate([grid[:-1], begin + near, end + near]))
        if not known:
            begin = shape.best((begin + trials).clip(time[0]), np.array([end]))[0]
        end = shape.best(np.array([begin]), (end + trials).clip(max=time[-1]))[1]

    least, total = shape.misfit(begin, end), float(np.sum((smooth - smooth.mean()) ** 2))
    chance = len(shape.time) * noise**2
    if total - least < 50 * noise**2 + 1e-20 * float(smooth @ smooth) or np.ptp(coarse.response) < noise / 2:
        raise SarfemError(f"No binding found, so the injection cannot be detected from the curves. {_REMEDY}")
    if least > 0.02 * total + 2 * chance:
        raise SarfemError(f"The curves do not look like one injection each, so it cannot be detected. {_REMEDY}")

    allowed, blind = 1.1 * least + 10 * noise**2, float(np.median(np.diff(time))) / 2
    if not known:
        begin = _rounded(begin, blind, step, lambda trial: shape.misfit(trial, end) <= allowed)
        if 0 < time[0] < 0.1 * end and begin <= time[0] + step:
            begin = 0.0  # the first seconds were cut off
    allowed = max(allowed, 1.1 * shape.misfit(begin, end))
    end = begin + _rounded(end - begin, blind, 2 * step, lambda trial: shape.misfit(begin, begin + trial) <= allowed)
    _check_shared(traces, begin, end, grid)
    return round(begin, 6), round(min(end, float(time[-1])), 6)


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


def _check_shared(traces: list[Trace], start: float, stop: float, grid: Array) -> None:
    """A strong curve that fits far better with its own stop had another contact time."""
    shapes = [_Shape.binned(t.time, median_filter(t.response, 5, mode="nearest"), grid[:-1]) for t in traces]
    for shape in sorted(shapes, key=lambda shape: -np.ptp(shape.response))[:6]:
        others = start + (stop - start) * np.array([0.33, 0.5, 0.67, 0.8, 1.2, 1.5, 2, 3])
        others = np.append(others, shape.time[np.argmax(shape.response)])
        _, own = shape.best(np.array([start]), others[np.abs(others - stop) > 0.1 * (stop - start)])
        variation = float(np.sum((shape.weight * (shape.response - shape.response.mean())) ** 2))
        if shape.misfit(start, stop) > 4 * shape.misfit(start, own) + 1e-3 * variation:
            raise SarfemError(f"The curves have different contact times, or several injections. {_REMEDY}")
