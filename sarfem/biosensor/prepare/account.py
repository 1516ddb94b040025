"""What became of each curve, and what was assumed or done on the way."""

from collections.abc import Iterable

from ..readers.ledger import listing
from ..readers.trace import Trace

FITTED, BLANK, REFERENCE = _USES = ("fitted", "subtracted as a blank", "subtracted as a reference")
NOT_CHOSEN = "not chosen"


class Account:
    """A curve's fate is a use, or the reason why it was left out. The notices of those reasons are made here alone."""

    def __init__(self, notices: Iterable[str] = ()) -> None:
        self._notices = list(notices)
        self._fates: dict[int, tuple[str, str]] = {}
        self.shows_injection: bool | None = None  # None unless it had to be detected

    def note(self, text: str) -> None:
        self._notices.append(text)

    def enter(self, traces: Iterable[Trace], fate: str) -> None:
        self._fates |= {trace.number: (trace.label, fate) for trace in traces}

    def fate(self, trace: Trace) -> str:
        """Empty if preparation stopped before it was decided."""
        return self._fates.get(trace.number, ("", ""))[1]

    def is_left_out(self, trace: Trace) -> bool:
        return self.fate(trace) not in ("", *_USES)

    @property
    def notices(self) -> list[str]:
        left: dict[str, list[str]] = {}
        for _, (label, fate) in sorted(self._fates.items()):
            if fate not in _USES:
                left.setdefault(fate, []).append(label)
        reasons = (f"Left out as {fate}: {listing(labels, 9)}." for fate, labels in left.items())
        return list(dict.fromkeys([*self._notices, *reasons]))
