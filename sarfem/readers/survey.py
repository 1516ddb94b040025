"""What was understood of the input, and what is still missing. Goes on where `read` would stop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from ..errors import SarfemError
from ..prepare import prepare
from ..prepare.choice import choose
from ..prepare.concentrations import in_molar, with_given
from ..prepare.timing import with_contacts
from ..sensorgrams import Sensorgrams
from .collect import collect
from .options import ReadOptions
from .source import PathLike
from .trace import Trace

T = TypeVar("T")


@dataclass(frozen=True)
class Survey:
    """`traces` are all that the input holds, as recorded. `data` is what would be solved, if nothing is missing."""

    formats: list[str]
    traces: list[Trace]
    data: Sensorgrams | None
    notices: list[str]
    missing: list[str]

    def use(self, trace: Trace) -> str:
        if self.data and any(curve.label == trace.label for curve in self.data.curves):
            return "fitted"
        return trace.aside or ("blank" if trace.is_blank else "not fitted" if self.data else "")


def survey(paths: PathLike | Iterable[PathLike], **given: Any) -> Survey:
    options = ReadOptions.checked(**given)
    found, missing = collect(paths, options), list[str]()
    notices = list(found.notices)

    def attempt(stage: Callable[[], T], otherwise: T) -> T:
        try:
            return stage()
        except SarfemError as error:
            missing.append(str(error))
            return otherwise

    traces = attempt(lambda: with_given(found.traces, options), found.traces)
    chosen = attempt(lambda: choose(traces, options, notices)[0], list[Trace]())
    molar = attempt(lambda: in_molar(chosen or [t for t in traces if not t.aside], options, notices), chosen)
    timed = attempt(lambda: with_contacts(molar, options, notices), molar) if chosen else molar
    data = None if missing else attempt(lambda: prepare(found, options), None)
    known = {trace.number: trace for trace in [*traces, *timed]}
    notices = list(data.notices if data else dict.fromkeys(notices))
    return Survey(found.formats, list(known.values()), data, notices, missing)
