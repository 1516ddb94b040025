"""Readings that would undo the one that was found. Cutting a record is not done on a guess."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ...data.noise import running_median, white_noise
from ...readers.trace import Contact, Trace
from .record import CLEAR, Record

# These are empirical.
_LASTING = 0.9  # of the level, halfway to the fall: no dissociation shows
_UNBENT = 0.65  # of the level, halfway through the rise
_MIRRORED = 0.4  # of the rise's time; a fall that takes as long may be the other edge of a plug
_ONE_PACE = 0.2  # of their levels, by which curves that only follow the sample's arrival differ halfway up
_DWARFS = 2.0  # times the rise
_GRADUAL = 40.0  # s; a regeneration has done most of its work sooner


class Reading(NamedTuple):
    """end: from when on the record would be cut off."""

    words: str
    contact: Contact
    end: float


class TwoTimelines(SarfemError):
    """With what a picture of them needs."""

    traces: Sequence[Trace] = ()
    readings: Sequence[Reading] = ()


def check_cut(whole: Record, contact: Contact, end: float) -> None:
    """Of an injection after which the `whole` record would be cut off at `end`."""
    time, (start, stop) = whole.time, contact
    smooth = running_median(whole.total, 7)
    before, level = np.interp([start - 2 * whole.interval, stop], time, smooth)
    height, tail = (smooth - before) / ((level - before) or 1), time >= end
    if tail.sum() < 5 or level <= before:
        return
    depth = float(np.interp(end, time, height) - height[tail].min())
    begins, halfway, ends = _passing(time[tail], np.interp(end, time, height) - height[tail], depth)
    bottom = float(time[tail][height[tail].argmin()])
    if depth > 1 + _DWARFS and (ends - begins > _GRADUAL or _follows_the_dose(whole, end, bottom)):
        other = Reading("a signal that falls on binding", (round(begins), round(bottom)), np.inf)
        _refuse(whole, contact, end, other, f", with {option('invert')}")
    rising = (time >= start) & (time <= stop)
    first, _, last = _passing(time[rising], height[rising], 1.0)
    lasts = np.interp((stop + end) / 2, time, height) > _LASTING
    is_unbent = np.interp((start + stop) / 2, time, height) < _UNBENT and end - stop > 4 * (stop - start)
    is_mirrored = ends - begins > _MIRRORED * (last - first) and 0.7 < depth < 1.3 and _have_one_pace(whole, contact)
    if lasts and (is_unbent or is_mirrored):
        other = Reading(
            "a plug with rounded edges, of an analyte that leaves at once", (start, round(2 * begins - halfway)), np.inf
        )
        _refuse(whole, contact, end, other, "")


def _passing(time: Array, values: Array, size: float) -> tuple[float, float, float]:
    """When the values first reach a tenth, a fifth and nine tenths of this size."""
    first, second, last = (float(time[np.argmax(values >= part * size)]) for part in (0.1, 0.2, 0.9))
    return first, second, last


def _follows_the_dose(record: Record, first: float, last: float) -> bool:
    """Whether the fall between these times grows with every dose, and in all by half. That of a buffer does not."""
    falls = [-np.diff(np.interp([first, last], record.time, running_median(each, 7)))[0] for each in record.curves]
    return len(falls) > 2 and record.is_series and bool(np.all(np.diff(falls) > 0) and falls[-1] > 1.5 * falls[0])


def _have_one_pace(record: Record, contact: Contact) -> bool:
    """Binding speeds up with the dose. The arrival of the sample does not."""
    start, stop = contact
    times = [start - 2 * record.interval, (2 * start + stop) / 3, stop]
    before, early, level = np.transpose([np.interp(times, record.time, running_median(c, 7)) for c in record.curves])
    clear = level - before > max(2 * CLEAR * white_noise(list(record.curves)), 0.1 * np.max(level - before))
    return not clear.any() or bool(np.ptp((early - before)[clear] / (level - before)[clear]) < _ONE_PACE)


def _refuse(whole: Record, contact: Contact, end: float, other: Reading, flags: str) -> None:
    found = Reading(f"an injection, and a regeneration after {end:.0f} s", contact, end)
    (start, stop), (first, last) = contact, other.contact
    error = TwoTimelines(
        f"Two timelines fit. For {found.words}, set --injection {start:g} {stop:g} and --window "
        f"{whole.time[0]:g} {end:.0f}. For {other.words}, set --injection {first:g} {last:g}{flags}."
    )
    error.traces, error.readings = whole.traces, (found, other)
    raise error
