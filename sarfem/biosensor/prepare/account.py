"""What became of each curve, and what was assumed or done on the way."""

from collections.abc import Iterable

from ..data.cells import joined
from ..data.notes import Note
from ..data.units import amount_text
from ..readers.ledger import listing
from ..readers.trace import Trace

FITTED, BLANK, REFERENCE = _USES = ("fitted", "subtracted as a blank", "subtracted as a reference")
NOT_CHOSEN = "not chosen"


class Account:
    """A curve's fate is a use, or the reason why it was left out. The notices of those reasons are made here alone."""

    def __init__(self, notices: Iterable[str] = ()) -> None:
        self._notices = list(notices)
        self._fates: dict[int, tuple[Trace, str]] = {}
        self.shows_injection: bool | None = None  # None unless it had to be detected

    def add(self, note: Note) -> None:
        self._notices.append(note)

    def enter(self, traces: Iterable[Trace], fate: str) -> None:
        self._fates |= {trace.number: (trace, fate) for trace in traces}

    def fate(self, trace: Trace) -> str:
        """Empty if preparation stopped before it was decided."""
        return self._fates.get(trace.number, (trace, ""))[1]

    def is_left_out(self, trace: Trace) -> bool:
        return self.fate(trace) not in ("", *_USES)

    @property
    def notices(self) -> list[str]:
        by_fate: dict[str, list[Trace]] = {}
        for _, (trace, fate) in sorted(self._fates.items()):
            by_fate.setdefault(fate, []).append(trace)
        left = (_left_out(fate, own, by_fate.get(FITTED, [])) for fate, own in by_fate.items() if fate not in _USES)
        return list(dict.fromkeys([*self._notices, *left]))


def _left_out(fate: str, traces: list[Trace], fitted: list[Trace]) -> Note:
    """It is a step of the analysis as far as the curves are of the series that was fitted."""
    text = f"Left out as {fate}: {listing((trace.label for trace in traces), 9)}."
    series, files = {(each.sample, each.ligand) for each in fitted}, {each.file for each in fitted}
    own = [
        t for t in traces if not t.is_blank and (t.sample, t.ligand) in series and (t.file in files or len(files) > 1)
    ]
    if not own:
        return Note.of("others-left-out", text)
    reason = "by the user's choice" if fate == NOT_CHOSEN else f"as {fate}"
    return Note.step("curves-left-out", f"{curves_words(own)} left out {reason}.", text=text)


def curves_words(traces: list[Trace]) -> str:
    """Such as "The curve at 30 nM was"."""
    doses = joined(list(dict.fromkeys(amount_text(each.amounts[-1]) for each in traces if each.amounts)))
    where = f" at {doses}" if doses else ""
    return f"{len(traces)} curves{where} were" if len(traces) > 1 else f"A curve{where} was"
