"""Which reading of the record holds.

A reading is a stretch of baseline, injections and wash, between a loading and a regeneration. The longest one that
binding explains about as well as free steps do is taken.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from ...data.noise import running_median
from ...readers.trace import Contact, Trace
from .borders import after_loading, baseline_length, onsets
from .edges import sharpened
from .layouts import SLIGHT, Stretch, are_seen
from .objections import check_common, check_count, check_lone
from .record import CLEAR, REMEDY, Record
from .rivals import check_cut
from .shape import Shape
from .steps import Steps

_BINS = 300, 600  # for one injection, and for several
_SHORTEST = 3.0  # bins; injections with shorter gaps can draw a single one
_MOST_DROPPED = 3  # steps before a cycle
_SHORTEST_WASH = 20.0  # s before a regeneration
_LEAST_SHARE = 0.2  # of the whole range, once pulses that dwarf the curves are gone
_GROSS = 0.04  # an excess of misfit at which the curves are no binding; empirical

Reading = tuple[Stretch, Array]  # with its layout


class Timeline(NamedTuple):
    """`loaded` is when a loading was over, or −∞. It `is_plain` if the injections make most of the range.

    doubt: the seconds by which an edge may be off, if that is notable.
    """

    contacts: tuple[Contact, ...]
    loaded: float
    is_plain: bool
    doubt: float = 0.0


def find_timeline(traces: Sequence[Trace]) -> Timeline | None:
    """None if the curves show no injection. Each of a cycle's injections must have its concentration."""
    whole, molar = Record.of(traces), np.array([amount.value for amount in traces[0].amounts] or [1.0])
    if len(molar) > 1:
        return _cycle(Steps.of(whole.on_scale(), _BINS[1]), molar)
    return _one_injection(whole)


def _one_injection(whole: Record) -> Timeline | None:
    start = whole.traces[0].origin
    loaded = after_loading(whole, Steps.of(whole, _BINS[0])) if start is None else -np.inf
    record = whole.between(loaded, np.inf).on_scale()
    # A signal that falls has its times too, and the verdict then names --invert.
    tried = {sign: record if sign > 0 else record.inverted() for sign in _directions(record)}
    found = {sign: reading for sign, own in tried.items() if (reading := _chosen(_lone_readings(own, start)))}
    excesses = {sign: stretch.excess(layout) for sign, (stretch, layout) in found.items()}
    if min(excesses.values(), default=np.inf) >= _GROSS:
        if 1 in tried:
            raise SarfemError(f"The curves do not look like one injection each, so it cannot be detected. {REMEDY}")
        return None
    sign = min(excesses, key=excesses.__getitem__)
    stretch, layout = found[sign]
    kept = tried[sign].between(-np.inf, stretch.steps.edges[stretch.last])
    contact = sharpened(kept, stretch.steps.time_at(layout), start)
    check_common(record, *contact)
    if sign > 0:
        check_cut(whole, contact, float(kept.time[-1]))
    try:
        check_lone(kept, *contact)
    except SarfemError:
        if sign < 0:
            return None
        raise
    smooth = running_median(record.total, 7)
    before, after = np.interp([contact[0], contact[1] - (contact[1] - contact[0]) / 20], record.time, smooth)
    return Timeline((contact,), loaded, bool(abs(after - before) > np.ptp(smooth) / 2))


def wash_after(traces: Sequence[Trace], height: float, may_leap: bool) -> float:
    """Of curves whose injections are known: the time from the last stop to a regeneration, or ∞.

    If they go on as in an injection until a fall, that fall is the true stop. This is left for the fit to show.
    """
    try:
        record = Record.of([replace(t, time=t.time - t.contacts[-1][1]) for t in traces])
    except SarfemError:  # too few samples
        return np.inf
    start, stop = traces[-1].contacts[-1]
    before, after = np.interp([start - stop, 0], record.time, running_median(record.curves[-1], 7))
    steps = Steps.of(record.inverted() if after < before - height / 2 else record, _BINS[0], height)
    layout = (np.array([start - stop, 0]) - steps.edges[0]) / steps.width
    falls = [each for each in onsets(steps, may_leap) if each > _settled(steps, layout)]
    if not falls:
        return np.inf
    fall, first = falls[0], max(int(layout[0]) - 10, 0)
    later = next((each - 2 for each in falls if each > fall + _SHORTEST_WASH / steps.width), steps.count)
    short, long = (Stretch(steps, np.ones(1), first, last) for last in (fall - 2, later))
    is_stop = short.may_go_on(layout) and long.excess(np.array([layout[0], fall])) < SLIGHT
    return np.inf if is_stop else float(steps.edges[fall - 2])


def baseline_before(traces: Sequence[Trace], height: float) -> float:
    with suppress(SarfemError):
        return baseline_length(Record.of([replace(t, time=t.time - t.begins) for t in traces]), height)
    return np.inf


def _directions(record: Record) -> list[int]:
    """1 if the curves rise, and −1 if they mostly fall and then turn. Neither if they only drift down."""
    time, total = record.time, record.total
    coarse = Shape.binned(time, running_median(total, 5), np.linspace(time[0], time[-1], 30)).response
    gain, first = float(np.max(coarse - np.minimum.accumulate(coarse))), float(np.median(total[:3]))
    clear = CLEAR * record.noise * max(30 / len(time), 0.1) ** 0.5 + 1e-9 * float(np.abs(total).max())
    above, below = coarse.max() - first, first - coarse.min()
    rises = gain > clear and above > max(below, clear) / 4
    turns = min(coarse[: coarse.argmin() + 1].max(), coarse[-1]) - coarse.min() > clear
    return [1] * bool(rises) + [-1] * bool(turns and (below > above or not rises))


def _stretches(steps: Steps, molar: Array, falls: list[int], first: int = 0) -> Iterator[Stretch]:
    """The longest first. One that ends before the curves have moved much is a baseline."""
    for last in (steps.count, *(fall - 2 for fall in reversed(falls))):
        is_long = last - first > 2 * _SHORTEST * len(molar)
        if is_long and np.ptp(steps.curves[:, first:last], axis=1).max() > _LEAST_SHARE * steps.height:
            yield Stretch(steps, molar, first, last)


def _settled(steps: Steps, layout: Array) -> float:
    """The bin from which a fall is no longer the last stop itself."""
    return layout[-1] + max(_SHORTEST, 0.1 * (layout[-1] - layout[-2]), _SHORTEST_WASH / steps.width)


def _is_clean(stretch: Stretch, layout: Array, falls: list[int]) -> bool:
    """Whether it has a wash in which no regeneration begins. That of a whole record may be missing."""
    settled, last = _settled(stretch.steps, layout), stretch.last
    return (last > settled or last == stretch.steps.count) and not any(settled < fall < last for fall in falls)


def _chosen(readings: Iterable[Reading]) -> Reading | None:
    """The first that fits as well as free steps. Few measured curves do: then the first good one, or the best."""
    rest = []
    for stretch, layout in readings:
        if stretch.is_as_good(layout, stretch.floor):
            return stretch, layout
        rest.append((stretch, layout))
    return min(rest, key=lambda each: max(each[0].excess(each[1]), SLIGHT), default=None)


def _cycle(steps: Steps, molar: Array) -> Timeline:
    """The first reading that fits: a shorter one could trade the last injection for an unseen first one."""
    falls = onsets(steps, may_leap=True)
    for first in steps.cuts[: _MOST_DROPPED + 1]:
        for stretch in _stretches(steps, molar, falls, first + bool(first)):
            layout = stretch.cycle()
            if layout is not None and np.diff(layout).min() > _SHORTEST and _is_clean(stretch, layout, falls):
                check_count(steps, layout)
                contacts = tuple(
                    (start, stop) for start, stop in steps.time_at(layout).round(1).reshape(-1, 2).tolist()
                )
                return Timeline(contacts, -np.inf, True, stretch.doubt(layout))
    raise SarfemError(f"This single-cycle run does not show its {len(molar)} injections clearly. {REMEDY}")


def _lone_readings(record: Record, start: float | None) -> Iterator[Reading]:
    steps = Steps.of(record, _BINS[0])
    falls = onsets(steps, record.is_series)
    for stretch in _stretches(steps, np.ones(1), falls):
        layout = stretch.one_injection(None if start is None else (start - steps.edges[0]) / steps.width)
        has_risen = are_seen(steps, layout, _LEAST_SHARE / 2).all()
        may_end = stretch.last == steps.count or (has_risen and not stretch.may_go_on(layout))
        if may_end and _is_clean(stretch, layout, falls):
            yield stretch, layout
