"""Cuts off what is not binding: steps long before the injection, and regeneration after it."""

from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ..data.noise import running_median, white_noise
from ..data.notes import Note
from ..data.sensorgrams import checked_samples, exclusion_notice
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .account import Account
from .choice import named
from .timeline.search import baseline_before, wash_after

_LONGEST_BASELINE = 60.0  # s
_ALIKE = 10.0  # s between the lengths of cycles that ran one programme


def cut(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    first = next(trace for trace in traces if not trace.is_blank)
    if options.window:
        account.add(Note.step("window", "Only the samples from {:g} to {:g} s were used.".format(*options.window)))
        traces = [_until(trace, options.window[1] + trace.shift_from(first)) for trace in traces]
    traces = [trace.between(trace.begins - _LONGEST_BASELINE - 0.5, np.inf) for trace in traces]
    if options.window or all(trace.regenerated and trace.origin is not None for trace in traces):
        return traces  # the user or the file has said where the cycle ends
    if all(trace.contacts[-1][1] <= trace.time[0] for trace in traces):
        return traces  # a dissociation alone
    binding = max(float(np.ptp(_smooth(trace.between(trace.begins, trace.contacts[-1][1])))) for trace in traces)
    if np.isfinite(length := baseline_before(traces, binding)):
        traces = [trace.between(trace.begins - length, np.inf) for trace in traces]
        fact = f"A step before the baseline, such as a loading, was cut off; {length:.0f} s of baseline were kept."
        account.add(Note.step("loading-cut", fact, "To choose the start, set --window."))
    height = max(map(_height, traces))
    is_series = len({trace.amounts for trace in traces if not trace.is_blank}) > 1
    is_series |= bool(account.shows_injection) and len(first.contacts) > 1  # then no further injection can follow
    falls = _before_falls(traces, height, is_series)
    kept = [_before_plunge(trace, height, is_series) for trace in falls]
    if ends := [new.time[-1] for old, new in zip(traces, kept) if len(new.time) < len(old.time)]:
        fact = f"A regeneration was cut off, from {min(ends):.0f} s on."
        account.add(Note.step("regeneration-cut", fact, "To choose the end, set --window."))
    return kept


def excluded(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    first = next(trace for trace in traces if not trace.is_blank)
    for span, names in options.exclude:
        meant, lost = set(named(traces, names, "exclude") or traces), []
        traces = list(traces)
        for place, trace in enumerate(traces):
            if trace in meant:
                start, stop = np.add(span, trace.shift_from(first))
                traces[place] = trace.where((trace.time < start) | (trace.time > stop))
                checked_samples(traces[place].time, traces[place].response, f"Curve {trace.label!r}")
                lost.append((trace.label, len(trace.time) - len(traces[place].time)))
        account.add(exclusion_notice(span, lost, len(traces)))
    return traces


def _before_falls(traces: list[Trace], height: float, is_series: bool) -> list[Trace]:
    """Cycles of one programme end together, blanks too. One with a longer dissociation has its regeneration later."""
    lengths = np.array([trace.time[-1] - trace.contacts[-1][1] for trace in traces])
    programmes = np.searchsorted((ordered := np.sort(lengths))[1:][np.diff(ordered) > _ALIKE], lengths, "right")
    washes = {}
    for programme in set(programmes):
        dosed = [trace for trace, own in zip(traces, programmes) if own == programme and not trace.is_blank]
        washes[programme] = wash_after(dosed, height, is_series) if dosed else np.inf
    return [trace.between(-np.inf, trace.contacts[-1][1] + washes[own]) for trace, own in zip(traces, programmes)]


def _height(trace: Trace) -> float:
    return float(np.ptp(_smooth(trace.between(-np.inf, trace.contacts[-1][1]))))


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


def _before_plunge(trace: Trace, height: float, is_series: bool) -> Trace:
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
    # A signal that fell during the injection rises as it comes back, and may overshoot.
    zero = _smooth(trace.between(-np.inf, start))[-1]
    if trace.level((start + stop) / 2, stop) < zero - noise:
        rises &= values > zero + height
    elif values[0] < floor + 0.5 * height:
        rises &= values > zero + 0.3 * height
    if not (plunges | rises).any():
        return trace
    when = float(wash.time[np.argmax(plunges | rises)])
    if not plunges.any():
        raise SarfemError(
            f"Curve {trace.label!r} rises again at {when:.0f} s, after the injection. If it is a single-cycle run, "
            "give --injection (injections= in Python) for each; if that is regeneration, cut it off with --window."
        )
    return trace.between(-np.inf, when - max(5.0, 0.02 * (when - stop)))
