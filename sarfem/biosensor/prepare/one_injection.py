"""Refusals of curves that show something other than one injection."""

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ..data.noise import running_median, white_noise
from ..readers.trace import Trace
from .shape import Shape

CLEAR = 6.0  # standard deviations
_SETBACK = 0.08  # of the height; a curve that falls so far and rises again has had another injection
_ALONE = 5.0  # times the change of any other curve; empirical
_UNBENT, _LASTING = 0.65, 0.97  # of the level: halfway through the rise, and halfway to the fall; empirical
REMEDY = (
    f"Pass {option('injection')}: once, or for each curve if they differ, or for each injection of a single-cycle run. "
    "Cut loading and regeneration off with --window."
)


def check_single(time: Array, response: Array, start: float, stop: float, noise: float) -> None:
    """Within the injection the curves do not fall and rise again, and outside it they do not rise and fall."""
    for first, last, sign in ((time[0], start, 1), (start, stop, -1), (stop, time[-1], 1)):
        edges = np.linspace(first, last, 41)[1:-1]
        shape = Shape.binned(time, response, edges)
        inside = (shape.time > edges[0]) & (shape.time < edges[-1])
        values, chance = sign * shape.response[inside], 2 * CLEAR * noise / shape.weight[inside].min(initial=np.inf)
        humps = np.minimum(values - np.minimum.accumulate(values), values - np.minimum.accumulate(values[::-1])[::-1])
        if humps.max(initial=0) > max(_SETBACK * np.ptp(response), chance):
            raise SarfemError(f"The curves show several injections or pulses, which cannot be told apart. {REMEDY}")


def check_dose(traces: list[Trace], start: float, stop: float) -> None:
    """Loading is the same in all curves. Binding comes sooner, or goes higher, at a higher concentration."""
    dosed = sorted((trace for trace in traces if trace.amounts), key=lambda trace: trace.amounts[0].value)
    if len(dosed) < 2 or dosed[-1].amounts[0].value < 4 * dosed[0].amounts[0].value:
        return
    low = _early_rise(dosed[0], start, stop)
    high = max((_early_rise(t, start, stop) for t in dosed if t.amounts == dosed[-1].amounts), key=np.sum)
    if low[-1] > CLEAR * white_noise([dosed[0].response]) and high.sum() < 1.3 * low.sum():
        raise SarfemError(f"The largest step is the same at every concentration, like loading or a drift. {REMEDY}")


def check_common(traces: list[Trace], start: float, stop: float) -> None:
    """What one curve shows, and none of a higher concentration, has passed that curve alone."""
    dosed = [trace for trace in traces if trace.amounts]
    changes = [abs(np.nan_to_num(t.level((start + stop) / 2, stop) - t.level(2 * start - stop, start))) for t in dosed]
    for trace, change in zip(dosed, changes):
        others = [own for other, own in zip(dosed, changes) if other is not trace]
        is_highest = all(other.amounts[0].value <= trace.amounts[0].value for other in dosed)
        if not is_highest and change > _ALONE * max(others) + CLEAR * white_noise([trace.response]):
            raise SarfemError(
                f"Only the curve {trace.label!r} changes from {start:.0f} to {stop:.0f} s, as air would make it. "
                f"Leave it out with --curves. Or to keep it, pass {option('injection')}."
            )


def check_not_an_edge(time: Array, response: Array, start: float, stop: float, fall: float) -> None:
    """A short, unbent rise to a level that lasts until the `fall` may be the sample's own arrival."""
    times = [start, (start + stop) / 2, 2 * stop - start, (stop + fall) / 2]
    before, halfway, level, later = np.interp(times, time, running_median(response, 5))
    is_unbent, lasts = halfway - before < _UNBENT * (level - before), later - before > _LASTING * (level - before)
    if is_unbent and lasts and fall - stop > 4 * (stop - start):
        raise SarfemError(
            f"Two timelines fit: an injection from {start:g} to {stop:g} s, of an analyte that stays until a "
            f"regeneration after {fall:.0f} s; or one with rounded edges until that fall, of an analyte that "
            f"leaves at once. Pass {option('injection')}."
        )


def _early_rise(trace: Trace, start: float, stop: float) -> Array:
    """After 3% and 10% of the injection, less a jump of the buffer: a step that is undone at the stop."""
    smooth, edge = running_median(trace.response, 5), 3 * float(np.median(np.diff(trace.time)))
    before, first, last, after = np.interp([start - edge, start + edge, stop - edge, stop + edge], trace.time, smooth)
    jump = np.median([first - before, last - after, 0])
    return np.interp(start + (stop - start) * np.array([0.03, 0.1]), trace.time, smooth) - before - jump


def check_shared(traces: list[Trace], start: float, stop: float, grid: Array) -> None:
    """A strong curve that fits far better with its own stop had another contact time."""
    inside = (trace.between(grid[0], grid[-1]) for trace in traces)
    shapes = [Shape.binned(t.time, running_median(t.response, 5), grid[:-1]) for t in inside]
    for shape in sorted(shapes, key=lambda shape: -np.ptp(shape.response))[:6]:
        shared = shape.misfit(start, stop)
        least = 1e-3 * float(np.sum((shape.weight * (shape.response - shape.response.mean())) ** 2))
        if shared > least:
            others = start + (stop - start) * np.array([0.33, 0.5, 0.67, 0.8, 1.2, 1.5, 2, 3])
            others = np.append(others, shape.time[np.argmax(shape.response)])
            own = shape.best_stop(start, others[np.abs(others - stop) > 0.1 * (stop - start)])
            if shared > 4 * shape.misfit(start, own) + least:
                raise SarfemError(f"The curves have different contact times, or several injections. {REMEDY}")
