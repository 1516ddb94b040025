"""From traces to sensorgrams. Each stage takes and returns traces, and enters in the account what it did."""

from contextlib import nullcontext

from sarfem._base.errors import SarfemError

from ..data.notes import Note
from ..data.sensorgrams import Curve, Injection, Sensorgrams
from ..readers.collect import Collection
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .account import FITTED, Account
from .choice import choose
from .concentrations import in_molar, with_given
from .cutting import cut, excluded
from .joining import joined
from .references import subtract_references
from .replicates import without_idle_sensors
from .series import carries_over, chained
from .subtraction import subtract_blanks, zeroed
from .timing import with_contacts


def prepare(found: Collection, options: ReadOptions, account: Account | None = None) -> Sensorgrams:
    account = account or Account(found.notices)
    traces, references = choose(with_given(found.traces, options), options, account)
    if options.invert:
        account.add(Note.step("inverted", "The signal falls on binding, so its sign was inverted."))
    traces = subtract_references(traces, references, bool(options.reference), account)
    with found.offering_columns() if not all(trace.amounts for trace in traces) else nullcontext():
        traces = in_molar(traces, options, account)
    traces = with_contacts(joined(traces, options, account), options, account)
    traces = cut(excluded(traces, options, account), options, account)
    in_series = carries_over(traces, options)
    traces = subtract_blanks(traces, options, account)
    traces = chained(traces, account) if in_series else without_idle_sensors(zeroed(traces, account), options, account)
    account.enter(traces, FITTED)

    units = {trace.unit for trace in traces} - {""}
    if len(units) > 1:
        raise SarfemError(f"The curves are in different units ({', '.join(sorted(units))}); analyse them apart.")
    curves = tuple(_curve(_windowed(trace, traces[0], options)) for trace in traces)
    names = [trace.sample for trace in traces], [trace.ligand.removesuffix(trace.spot).strip() for trace in traces]
    sensors = {trace.sensor for trace in traces}
    shared = None if "" in sensors else len(sensors) == 1
    return Sensorgrams(
        curves, "".join(units), tuple(account.notices), tuple(found.sources), shared, *map(_common, names)
    )


def _common(names: list[str]) -> str:
    return " + ".join(filter(None, dict.fromkeys(names)))


def _windowed(trace: Trace, first: Trace, options: ReadOptions) -> Trace:
    """The window's start is applied last, since zeroing may need the baseline before it."""
    return trace.between(options.window[0] + trace.shift_from(first), float("inf")) if options.window else trace


def _curve(trace: Trace) -> Curve:
    injections = [Injection(*contact, amount.value) for contact, amount in zip(trace.contacts, trace.amounts)]
    return Curve(trace.time, trace.response, tuple(injections), trace.label)
