"""Blanks and zeroing."""

from dataclasses import replace

import numpy as np

from ..errors import SarfemError
from ..noise import white_noise
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .choice import listing

_ZEROING = 15.0  # s of baseline


def subtract_blanks(traces: list[Trace], options: ReadOptions, notices: list[str]) -> list[Trace]:
    """Each curve gets the mean of the blanks closest to it: of its own cycle, else its sensor, else its sample."""
    blanks, result, used = [trace for trace in traces if trace.is_blank], [], dict[str, None]()
    for trace in traces:
        if trace.is_blank:
            continue
        own = [blank for blank in blanks if options.subtract_blank and _same_protocol(blank, trace)]
        for field in ("cycle", "sensor", "sample", "file"):
            own = [blank for blank in own if getattr(blank, field) == getattr(trace, field)] or own
        if blanks and options.subtract_blank and not own:
            notices.append(f"No blank has the injection times of {trace.label}, so none was subtracted from it.")
        moved = [replace(blank, time=blank.time + trace.begins - blank.begins) for blank in own]
        used.update(dict.fromkeys(blank.label for blank in own))
        result.append(minus(trace, moved) if own else trace)
    if used:
        notices.append(f"Blank subtracted: {listing(used)}.")
    return result


def zeroed(traces: list[Trace], notices: list[str]) -> list[Trace]:
    levels = [baseline(trace) for trace in traces]
    if any(levels):
        notices.append("Curves were zeroed on the baseline just before the injection.")
    return [replace(trace, response=trace.response - level) for trace, level in zip(traces, levels)]


def baseline(trace: Trace) -> float:
    """0 if there is no baseline, or if it is zero within its noise: subtracting that would only add an error."""
    before = trace.between(trace.begins - _ZEROING, trace.begins - 1).response
    if len(before) < 3:
        before = trace.between(-np.inf, trace.begins).response[-3:]
    if not len(before):
        return 0.0
    level = float(np.median(before))
    return level if abs(level) > 4 * white_noise([trace.response]) / np.sqrt(len(before)) else 0.0


def without_idle_sensors(traces: list[Trace], options: ReadOptions, notices: list[str]) -> list[Trace]:
    """Sensors that saw the same injections are replicates, unless some stay flat: those carry no ligand."""
    groups: dict[tuple[float, ...], dict[Trace, float]] = {}
    for trace in traces:
        start, stop = trace.contacts[-1]
        key = tuple(amount.value for amount in trace.amounts)
        groups.setdefault(key, {})[trace] = np.nan_to_num(trace.level((start + stop) / 2, stop))
    top = max(max(heights.values()) for heights in groups.values())
    idle = [
        trace
        for heights in groups.values()
        for trace, height in heights.items()
        if len({other.sensor for other in heights}) > 1
        and height < 0.15 * max(heights.values()) > 0.05 * top
        and max(heights.values()) > 5 * white_noise([trace.response])
        and not options.curves
    ]
    if idle:
        notices.append(
            f"Left out as flat beside other sensors at the same concentration: {listing(t.label for t in idle)}. "
            "If they are references, name them with --reference."
        )
    if any(len(heights.keys() - set(idle)) > 1 for heights in groups.values()):
        notices.append("Curves at the same concentration are fitted together, as replicates.")
    return [trace for trace in traces if trace not in idle]


def _same_protocol(blank: Trace, trace: Trace) -> bool:
    own, other = (np.array(t.contacts) - t.begins for t in (trace, blank))
    return own.shape == other.shape and np.allclose(own, other, rtol=0.02, atol=2)


def minus(trace: Trace, others: list[Trace]) -> Trace:
    """The curve less the mean of `others`, where all of them were recorded."""
    slack = 2 * float(np.median(np.diff(trace.time)))
    first, last = max(other.time[0] for other in others), min(other.time[-1] for other in others)
    trace = trace.between(first - slack, last + slack)
    if len(trace.time) < 5:
        raise SarfemError(
            f"{others[0].label!r} does not cover the time of {trace.label!r}, so it cannot be subtracted."
        )
    values = [np.interp(trace.time, other.time, other.response) for other in others]
    return replace(trace, response=trace.response - np.mean(values, axis=0))
