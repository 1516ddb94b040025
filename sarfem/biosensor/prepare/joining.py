"""The one place where curves become a series. Joining needs evidence, and a curve counts once."""

from collections.abc import Iterable

from sarfem._base.errors import SarfemError, option

from ..data.notes import Note
from ..readers.ledger import listing
from ..readers.numerals import is_numeral
from ..readers.options import ReadOptions
from ..readers.trace import Trace, Unread
from .account import Account

_A_SERIES = 3  # concentrations


def joined(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    """Samples and ligands have been told apart. What nobody has read may still tell the curves apart."""
    seen: dict[object, Trace] = {}
    dosed = [trace for trace in traces if not trace.is_blank]
    copies = [t for t in dosed if seen.setdefault((t.amounts, t.time.tobytes(), t.response.tobytes()), t) is not t]
    account.enter(copies, "a copy of another curve")
    dosed = [trace for trace in dosed if trace not in copies]
    if options.join:
        account.add(Note.step("joined", "The curves were declared to be of one molecule."))
    elif not _are_picked(dosed, options):
        for title in dict.fromkeys(each.title for trace in dosed for each in trace.unread):
            _check(title, dosed)
    return [trace for trace in traces if trace not in copies]


def _are_picked(traces: list[Trace], options: ReadOptions) -> bool:
    return all({trace.number, trace.label} & set(options.curves) for trace in traces)


def _check(title: str, traces: list[Trace]) -> None:
    """A value that goes with the concentration, such as a well or a dilution, tells no molecules apart."""
    own = {trace: each for trace in traces for each in trace.unread if each.title == title}
    doses = _collected((each.value, trace.amounts) for trace, each in own.items())
    values = _collected((trace.amounts, each.value) for trace, each in own.items())
    # Numbers count sensors, steps and draws too, so they need to hold a whole series each.
    fewest = _A_SERIES if all(is_numeral(str(value)) for value in doses) else 2
    sorts_them = sum(len(each) >= fewest for each in doses.values()) > (fewest == _A_SERIES)
    if len(doses) > 1 and (sorts_them or any(len(each) > 1 for each in values.values())):
        raise SarfemError(_refusal(next(iter(own.values())), listing(map(repr, doses), 8)))


def _collected(pairs: Iterable[tuple[object, object]]) -> dict[object, set[object]]:
    found: dict[object, set[object]] = {}
    for key, value in pairs:
        found.setdefault(key, set()).add(value)
    return found


def _refusal(unread: Unread, values: str) -> str:
    return (
        f"The curves differ in {unread.title}: {values}. Either they are different molecules: then {unread.parting}. "
        f"Or they are one: then set {option('join')}."
    )
