"""Curves whose phases were exported as a file each."""

import re
from dataclasses import replace

import numpy as np

from ..data.notes import Note
from .steps import Kind, kind_of
from .trace import Trace

_ORDER = Kind.BASELINE, Kind.ASSOCIATION, Kind.DISSOCIATION

Part = tuple[str, list[Trace]]  # a file's or a worksheet's name, and its curves


def with_phases_joined(parts: list[Part], notices: list[str]) -> list[Part]:
    """Files belong together if their names differ only in the word for the phase, and they have as many curves."""
    groups: dict[tuple[str, int], dict[Kind | None, int]] = {}
    for place, (name, traces) in enumerate(parts):
        word = next((word for word in re.findall(r"[^\W\d_]+", name) if kind_of(word) in _ORDER), "")
        if word and not any(trace.contacts for trace in traces):
            groups.setdefault((name.replace(word, "", 1).strip(" _-."), len(traces)), {})[kind_of(word)] = place
    found: dict[int, Part] = dict(enumerate(parts))
    for (name, _), places in groups.items():
        if {Kind.ASSOCIATION, Kind.DISSOCIATION} <= places.keys():
            own = [found.pop(places[kind])[1] for kind in _ORDER if kind in places]
            found[places[Kind.ASSOCIATION]] = name, [replace(_joined(each), file=name) for each in zip(*own)]
            notices.append(Note.step("phases-joined", "Each curve was joined from a file for each of its phases."))
    return [found[place] for place in sorted(found)]


def _joined(phases: tuple[Trace, ...]) -> Trace:
    """A phase whose clock starts again follows the one before it at once."""
    times = [phases[0].time]
    for phase in phases[1:]:
        restarts = phase.time[0] < times[-1][-2]
        times.append(phase.time + (times[-1][-1] + np.median(np.diff(phase.time)) - phase.time[0] if restarts else 0))
    time, response = np.concatenate(times), np.concatenate([phase.response for phase in phases])
    order, contact = np.argsort(time, kind="stable"), (float(times[-2][0]), float(times[-1][0]))
    return replace(phases[-2], time=time[order], response=response[order], contacts=(contact,))
