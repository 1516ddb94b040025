"""Why a reading that fits may still be wrong. Each refuses the curves, and says what to type."""

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ...data.noise import running_median, white_noise
from ...readers.trace import Trace
from .borders import DOSE_RANGE
from .edges import BINS
from .layouts import are_seen
from .record import CLEAR, REMEDY, Record
from .shape import Shape
from .steps import Steps

_SETBACK = 0.08  # of the height; a curve that falls so far and rises again has had another injection
_ALONE = 5.0  # times the change of any other curve; empirical


def check_lone(record: Record, start: float, stop: float) -> None:
    for check in (_check_single, _check_dose, _check_shared):
        check(record, start, stop)


def _check_single(record: Record, start: float, stop: float) -> None:
    """Within the injection the curves do not fall and rise again, and outside it they do not rise and fall."""
    time, smooth = record.time, running_median(record.total, 5)
    for first, last, sign in ((time[0], start, 1), (start, stop, -1), (stop, time[-1], 1)):
        edges = np.linspace(first, last, 41)[1:-1]
        shape = Shape.binned(time, smooth, edges)
        inside = (shape.time > edges[0]) & (shape.time < edges[-1])
        values, chance = sign * shape.response[inside], 2 * CLEAR * record.noise / shape.weight[inside].min(initial=1e9)
        humps = np.minimum(values - np.minimum.accumulate(values), values - np.minimum.accumulate(values[::-1])[::-1])
        if humps.max(initial=0) > max(_SETBACK * np.ptp(smooth), chance):
            raise SarfemError(f"The curves show several injections or pulses, which cannot be told apart. {REMEDY}")


def _check_dose(record: Record, start: float, stop: float) -> None:
    """Loading is the same in all curves. Binding comes sooner, or goes higher, at a higher concentration."""
    if record.dose_range < DOSE_RANGE:
        return
    low = _early_rise(lowest := record.traces[0], start, stop)
    high = max(
        (_early_rise(t, start, stop) for t in record.traces if t.amounts == record.traces[-1].amounts), key=np.sum
    )
    if low[-1] > CLEAR * white_noise([lowest.response]) and high.sum() < 1.3 * low.sum():
        raise SarfemError(f"The largest step is the same at every concentration, like loading or a drift. {REMEDY}")


def _early_rise(trace: Trace, start: float, stop: float) -> Array:
    """After 3% and 10% of the injection, less a jump of the buffer: a step that is undone at the stop."""
    smooth, edge = running_median(trace.response, 5), 3 * float(np.median(np.diff(trace.time)))
    before, first, last, after = np.interp([start - edge, start + edge, stop - edge, stop + edge], trace.time, smooth)
    jump = np.median([first - before, last - after, 0])
    return np.interp(start + (stop - start) * np.array([0.03, 0.1]), trace.time, smooth) - before - jump


def check_common(record: Record, start: float, stop: float) -> None:
    """What one curve shows, and none of a higher concentration, has passed that curve alone."""
    dosed = [trace for trace in record.traces if trace.amounts]
    changes = [abs(np.nan_to_num(t.level((start + stop) / 2, stop) - t.level(2 * start - stop, start))) for t in dosed]
    for trace, change in zip(dosed, changes):
        others = [own for other, own in zip(dosed, changes) if other is not trace]
        if trace.amounts != dosed[-1].amounts and change > _ALONE * max(others) + CLEAR * white_noise([trace.response]):
            raise SarfemError(
                f"Only the curve {trace.label!r} changes from {start:.0f} to {stop:.0f} s, as air would make it. "
                f"Leave it out with --curves. Or to keep it, set {option('injection')}."
            )


def _check_shared(record: Record, start: float, stop: float) -> None:
    """A strong curve that fits far better with its own stop had another contact time."""
    grid = np.linspace(record.time[0], record.time[-1], BINS, endpoint=False)
    shapes = [Shape.binned(record.time, running_median(curve, 5), grid) for curve in record.curves]
    for shape in sorted(shapes, key=lambda shape: -np.ptp(shape.response))[:6]:
        shared = shape.misfit(start, stop)
        least = 1e-3 * float(np.sum((shape.weight * (shape.response - shape.response.mean())) ** 2))
        if shared > least:
            others = start + (stop - start) * np.array([0.33, 0.5, 0.67, 0.8, 1.2, 1.5, 2, 3])
            others = np.append(others, shape.time[np.argmax(shape.response)])
            own = min(shape.misfit(start, other) for other in others[np.abs(others - stop) > 0.1 * (stop - start)])
            if shared > 4 * own + least:
                raise SarfemError(f"The curves have different contact times, or several injections. {REMEDY}")


def check_count(steps: Steps, layout: Array) -> None:
    """A cycle's beat does not go on."""
    period = layout[2] - layout[0]
    for further in (layout[:2] - period, layout[-2:] + period):
        if further[0] >= 0 and further[1] <= steps.count and are_seen(steps, further).all():
            raise SarfemError(
                f"There are {len(layout) // 2} concentrations, but the curve rises once more from "
                f"{steps.time_at(further)[0]:.0f} s on. Give {option('concentrations')} for every injection, or cut "
                "that off with --window."
            )
