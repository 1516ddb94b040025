"""Cuts off what is not binding: steps long before the injection, and regeneration after it."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import SarfemError, option
from ..noise import running_median, white_noise
from ..readers.options import ReadOptions
from ..readers.trace import Trace

_LONGEST_BASELINE = 60.0  # s


def cut(traces: list[Trace], options: ReadOptions, notices: list[str]) -> list[Trace]:
    first = next(trace for trace in traces if not trace.is_blank)
    if options.window:
        traces = [_until(trace, options.window[1] + trace.shift_from(first)) for trace in traces]
    traces = [trace.between(trace.begins - _LONGEST_BASELINE - 0.5, np.inf) for trace in traces]
    if options.window or all(trace.regenerated and trace.origin is not None for trace in traces):
        return traces  # the user or the file has said where the cycle ends
    height = max(float(np.ptp(_smooth(trace.between(-np.inf, trace.contacts[-1][1])))) for trace in traces)
    is_series = len({trace.amounts for trace in traces if not trace.is_blank}) > 1
    return [_before_regeneration(trace, height, is_series, notices) for trace in traces]


def _until(trace: Trace, end: float) -> Trace:
    kept = [index for index, (start, _) in enumerate(trace.contacts) if start < end]
    trace = trace.between(-np.inf, end)
    if not kept or len(trace.time) < 2 or trace.time[-1] <= trace.contacts[kept[-1]][0]:
        raise SarfemError(
            f"The {option('window')} ends before the injection in {trace.label!r}; give it on the file's clock."
        )
    contacts = [(start, min(stop, float(trace.time[-1]))) for start, stop in trace.contacts[: len(kept)]]
    return replace(trace, contacts=tuple(contacts), amounts=trace.amounts[: len(kept)])


def _smooth(trace: Trace) -> Array:
    return running_median(trace.response, 9) if len(trace.time) else np.zeros(1)


def _before_regeneration(trace: Trace, height: float, is_series: bool, notices: list[str]) -> Trace:
    """A dissociation never falls far under the baseline, and never rises again.

    In a series of cycles a leap by more than any binding is regeneration; in one curve it may be the next injection.
    """
    start, stop = trace.contacts[-1]
    wash = trace.between(stop + max(0.05 * (stop - start), 5), np.inf)
    if len(wash.time) < 30:
        return trace
    values, noise = _smooth(wash), 5 * white_noise([trace.response])
    floor = min(_smooth(trace.between(-np.inf, stop)).min(), values[0])
    plunges = values < floor - height - noise
    plunges[4:] |= is_series & (values[4:] - values[:-4] > height + noise)
    # Measured over a short while, so that drift does not count.
    lag = np.searchsorted(wash.time, wash.time - (stop - start))
    rises = values - values[lag] > 0.3 * height + noise
    # A signal that fell during the injection rises as it comes back.
    rises &= (
        values > _smooth(trace.between(-np.inf, start))[-1] + 0.3 * height if values[0] < floor + 0.5 * height else True
    )
    if not (plunges | rises).any():
        return trace
    when = float(wash.time[np.argmax(plunges | rises)])
    if not plunges.any():
        raise SarfemError(
            f"Curve {trace.label!r} rises again at {when:.0f} s, after the injection. If it is a single-cycle run, "
            "repeat --injection for each (injections= in Python); if that is regeneration, cut it off with --window."
        )
    end = when - max(5.0, 0.02 * (when - stop))
    notices.append("Regeneration after the dissociation was cut off; --window sets the end by hand.")
    return trace.between(-np.inf, end)
