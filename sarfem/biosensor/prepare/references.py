"""Reference sensors: those that the user names, or else those that the files mark."""

from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ..data.notes import Note
from ..readers.ledger import listing
from ..readers.trace import Trace
from .account import REFERENCE, Account
from .subtraction import minus


def subtract_references(traces: list[Trace], references: list[Trace], asked: bool, account: Account) -> list[Trace]:
    """Each curve gets the references that saw its concentration; failing that, the one in its place, or their mean."""
    if not references:
        return traces
    account.enter(references, "a reference that matches no curve")
    sensors, partners = (list(dict.fromkeys(map(_sensor, group))) for group in (traces, references))
    in_order = dict(zip(sensors, partners)) if len(sensors) == len(partners) else {}
    by_cycle = len({other.cycle for other in references}) > 1
    pools = {trace: [other for other in references if not by_cycle or other.cycle == trace.cycle] for trace in traces}
    alike = {trace: [other for other in pool if other.amounts == trace.amounts] for trace, pool in pools.items()}
    all_matched = all(own and trace.amounts for trace, own in alike.items() if not trace.is_blank)
    if not (asked or all_matched or in_order or all(other.is_blank for other in references)):
        fact = f"The references {listing(partners)} did not see every concentration."
        account.add(Note.of("reference-unused", fact, "To subtract them all the same, name them with --reference."))
        return traces

    result, pairs = [], dict[str, None]()
    for trace in traces:
        own = alike[trace] if all_matched and (alike[trace] or not asked) else pools[trace]
        own = [other for other in own if _sensor(other) == in_order.get(_sensor(trace))] or own
        if not own and (asked or not trace.is_blank):
            raise SarfemError(f"No {option('reference')} was recorded in the cycle of {trace.label!r}; name a sensor.")
        if own:
            account.enter(own, REFERENCE)
            pairs[f"{_sensor(trace)} minus {' and '.join(dict.fromkeys(map(_sensor, own)))}"] = None
        result.append(minus(trace, [replace(other, time=_lined_up(other, trace)) for other in own]) if own else trace)
    text = f"Reference subtracted: {listing(pairs if len(partners) > 1 else partners)}."
    fact = (
        f"The signal of {len(partners)} reference sensors" if len(partners) > 1 else "The signal of a reference sensor"
    )
    account.add(Note.step("reference-subtracted", f"{fact} was subtracted.", text=text))
    return result


def _lined_up(reference: Trace, trace: Trace) -> Array:
    """The reference's times on the curve's clock. Sensors that ran one after another share only their steps."""
    if reference.contacts and len(reference.contacts) == len(trace.contacts):
        own, wanted = np.ravel(reference.contacts), np.ravel(trace.contacts)
        return reference.time + np.interp(reference.time, own, wanted - own)
    if reference.origin is not None and trace.origin is not None:
        return reference.time + trace.origin - reference.origin
    return reference.time


def _sensor(trace: Trace) -> str:
    return trace.sensor or trace.label
