"""Injection times: from the options, else from the file, else from the curves."""

from dataclasses import replace

import numpy as np

from sarfem._base.errors import SarfemError, option

from ..data.noise import white_noise
from ..data.notes import Note
from ..data.sensorgrams import check_inside
from ..readers.ledger import listing
from ..readers.options import ReadOptions
from ..readers.trace import Contact, Trace
from .account import Account
from .choice import is_named
from .timeline.search import find_timeline

_NEAR_A_STEP = 0.2  # of the injection
_STRETCHES = 20


def with_contacts(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    traces = _given(traces, options) if options.injection or options.injections else _found(traces, options, account)
    for trace in traces:
        for start, stop in trace.contacts:
            check_inside(start, stop, trace.time, f"Curve {trace.label!r}")
            if (start + stop) / 2 < trace.time[0] < stop:
                raise SarfemError(
                    f"Curve {trace.label!r} begins at {trace.time[0]:g} s, so most of the injection from {start:g} to "
                    f"{stop:g} s is outside the data. Give the {option('injection')} on the data's own clock."
                )
        if trace.amounts and not trace.is_blank and len(trace.amounts) != len(trace.contacts):
            raise SarfemError(
                f"Curve {trace.label!r} has {len(trace.amounts)} concentrations for {len(trace.contacts)} injections. "
                "For a single cycle give --injection (injections= in Python) for each, and as many --concentrations."
            )
    return traces


def _given(traces: list[Trace], options: ReadOptions) -> list[Trace]:
    if len(options.injection) > 1:
        targets = traces if len(traces) == len(options.injection) else [t for t in traces if not t.is_blank]
        # They follow the order in which the curves were named.
        order = [t for name in options.curves for t in targets if is_named(t, name)]
        targets = list(dict.fromkeys([*order, *targets])) if set(order) >= set(targets) else targets
        if len(targets) != len(options.injection):
            raise SarfemError(
                f"There are {len(targets)} curves but {len(options.injection)} injections; give one or each."
            )
        own = dict(zip(targets, options.injection))
        return [replace(trace, contacts=(own.get(trace, options.injection[0]),)) for trace in traces]
    contacts = options.injection or options.injections
    for trace in traces:
        if len(trace.contacts) > len(contacts) == 1:
            raise SarfemError(
                f"Curve {trace.label!r} is a single-cycle run of {len(trace.contacts)} injections, not one. "
                f"Leave out {option('injection')}: the file has the times."
            )
    first = next(trace for trace in traces if not trace.is_blank)
    return [replace(trace, contacts=_shifted(contacts, trace.shift_from(first))) for trace in traces]


def _found(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    untimed = [trace for trace in traces if not trace.contacts and not trace.is_blank]
    timed = next((trace for trace in traces if trace.contacts), None)
    if not untimed and timed:
        return [trace if trace.contacts else replace(trace, contacts=timed.contacts) for trace in traces]
    first = untimed[0]
    aligned = [replace(trace, time=trace.time - trace.shift_from(first)) for trace in untimed]
    if options.window:
        aligned = [trace.between(*options.window) for trace in aligned]
    contacts, loaded = _detected(aligned, account)
    traces = [t if t.contacts else t.between(loaded + t.shift_from(first), np.inf) for t in traces]
    return [t if t.contacts else replace(t, contacts=_shifted(contacts, t.shift_from(first))) for t in traces]


def _detected(traces: list[Trace], account: Account) -> tuple[tuple[Contact, ...], float]:
    """With the end of a loading, or −∞."""
    account.shows_injection = False
    begins, ends = float(max(trace.time[0] for trace in traces)), float(min(trace.time[-1] for trace in traces))
    if _only_fall(traces):
        fact = "The record holds a dissociation alone, and the injection was taken to end at its first sample."
        account.add(Note.step("dissociation-alone", fact))
        stop = float(min(trace.time[0] for trace in traces))
        return ((stop - (ends - begins), stop),), -np.inf
    if not (found := find_timeline(traces)):
        fact = "The curves show no injection, so the first third of them stands for it."
        account.add(Note.step("no-injection", fact, "To give its times, set --injection."))
        return ((begins, begins + (ends - begins) / 3),), -np.inf
    account.shows_injection, contacts = found.is_plain, tuple(_at_steps(each, traces[0]) for each in found.contacts)
    if np.isfinite(found.loaded):
        fact = f"A step until {found.loaded:.0f} s is the same at every concentration, and was taken for loading."
        account.add(Note.step("loading-cut", fact))
    spans = ", ".join(f"{start:g} to {stop:g}" for start, stop in contacts)
    fact = f"The {'injections were' if len(contacts) > 1 else 'injection was'} detected from the curves: {spans} s."
    account.add(Note.step("injection-detected", fact, "If that is off, set --injection."))
    if found.doubt:
        fact = f"The curves fix the times of the injections only to about {found.doubt:.0f} s."
        account.add(Note.of("injection-unsure", fact, "Set --injection for each, from the instrument's method."))
    return contacts, found.loaded


def _only_fall(traces: list[Trace]) -> bool:
    """Whether the curves start high, the higher at a higher dose, and only ever fall towards zero."""
    ordered = sorted(traces, key=lambda trace: [amount.value for amount in trace.amounts])
    if min(len(trace.time) for trace in traces) < _STRETCHES:
        return False
    low, high = (np.array([*map(np.median, np.array_split(t.response, _STRETCHES))]) for t in (ordered[0], ordered[-1]))
    noise, fall = white_noise([ordered[-1].response]), high[0] - high[-1]
    is_plain = fall > max(10 * noise, 0.03 * high[0]) and np.diff(high).max() < 3 * noise and high[-1] > -0.1 * high[0]
    # It starts at once and only slows, and so has no plateau before it.
    is_convex = np.median(ordered[-1].response[:3]) - high[1] > 0.5 * fall / _STRETCHES
    return bool(is_plain and is_convex and high[0] >= low[0])


def _at_steps(contact: Contact, trace: Trace) -> Contact:
    """Where the file numbers its steps, the curves only say which of them is the injection."""
    if not trace.step_edges:
        return contact
    edges = np.array([trace.time[0], *trace.step_edges, trace.time[-1]])
    start, stop = edges[np.abs(edges - np.c_[list(contact)]).argmin(axis=1)].tolist()
    if np.abs(np.subtract(contact, (start, stop))).max() > _NEAR_A_STEP * (contact[1] - contact[0]):
        raise SarfemError(
            f"Two timelines fit: the curves show an injection from {contact[0]:g} to {contact[1]:g} s, but the file's "
            f"steps change at {listing(f'{edge:g}' for edge in trace.step_edges)} s. Set {option('injection')}."
        )
    return start, stop


def _shifted(contacts: tuple[Contact, ...], shift: float) -> tuple[Contact, ...]:
    return tuple((start + shift, stop + shift) for start, stop in contacts)
