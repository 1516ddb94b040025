"""What was understood of the input, and what is still missing. Goes on where `read` would stop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sarfem._base.errors import SarfemError

from ..data.sensorgrams import Sensorgrams
from ..readers.ledger import Entry
from ..readers.options import ReadOptions
from ..readers.runs import one_run
from ..readers.source import PathLike
from ..readers.trace import Trace
from . import prepare
from .account import FITTED, Account
from .choice import choose
from .concentrations import in_molar, with_given
from .grouping import Grouping
from .splitting import as_among_the_rest
from .timing import with_contacts

T = TypeVar("T")


@dataclass(frozen=True)
class Survey:
    """`traces` are all that the input holds, as recorded. `data` is what would be solved, if nothing is missing.

    `account` has the fate of each curve, and `entries` that of each file, column and line. `groups` says which
    are replicates, where the input holds several series.
    """

    formats: list[str]
    traces: list[Trace]
    data: Sensorgrams | None
    missing: list[str]
    account: Account = field(default_factory=Account)
    entries: list[Entry] = field(default_factory=list)
    groups: dict[str, Grouping] = field(default_factory=dict)

    def use(self, trace: Trace) -> str:
        """A coarser word than the fate, and one that programs may rely on."""
        if self.data and self.account.fate(trace) == FITTED:
            return FITTED
        return trace.left_out or ("blank" if trace.is_blank else "not fitted" if self.data else "")


def survey(paths: PathLike | Iterable[PathLike], **given: Any) -> Survey:
    options = ReadOptions.checked(**given)
    found, options = as_among_the_rest(one_run(paths, options), options)
    account, missing = Account(found.notices), list[str]()

    def attempt(stage: Callable[[], T], otherwise: T) -> T:
        try:
            return stage()
        except SarfemError as error:
            missing.append(str(error))
            return otherwise

    traces = attempt(lambda: with_given(found.traces, options), found.traces)
    chosen = attempt(lambda: choose(traces, options, account)[0], list[Trace]())
    molar = attempt(lambda: in_molar(chosen or [t for t in traces if not t.left_out], options, account), chosen)
    timed = attempt(lambda: with_contacts(molar, options, account), molar) if chosen else molar
    account = account if missing else Account(found.notices)
    data = None if missing else attempt(lambda: prepare(found, options, account), None)
    known = {trace.number: trace for trace in [*traces, *timed]}
    return Survey(found.formats, list(known.values()), data, missing, account, found.entries)
