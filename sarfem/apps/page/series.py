"""One entry of the page's list, and the series that some files hold."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.prepare.splitting import parts_of
from sarfem.biosensor.prepare.subtraction import idle_blanks
from sarfem.biosensor.readers.collect import Collection
from sarfem.biosensor.readers.options import ReadOptions
from sarfem.biosensor.readers.runs import all_runs
from sarfem.biosensor.readers.trace import Trace
from sarfem.biosensor.reading import read
from sarfem.biosensor.result import Result

from .choices import OF_THE_FILES, Choices
from .models import Fitted, Model


@dataclass(frozen=True)
class Drop:
    """Files that came together. root: the folder as the user has it. zips: those there that were unpacked."""

    root: Path
    paths: tuple[Path, ...] = ()
    zips: tuple[str, ...] = ()
    is_demo: bool = False


@dataclass(eq=False)
class Series:
    """A result that was reopened without its files has no traces and no choices. A joint fit has `members` instead.

    title: its name within the drop. dropped: the curves that preparation left out by itself. group: the one that
    the user gave it. model: what the form of the fit shows. A table that could not be read has no traces, but choices.
    """

    title: str
    drop: Drop
    paths: list[Path] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    choices: Choices | None = None
    members: list["Series"] = field(default_factory=list)
    name: str = ""
    result: Result | None = None
    solved_with: list[Choices | None] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    error: str = ""
    dropped: set[int] = field(default_factory=set)
    group: str = ""
    model: Model = field(default_factory=dict)
    fitted: Fitted | None = None

    @property
    def is_single_cycle(self) -> bool:
        return any(len(trace.contacts) > 1 for trace in self.traces)

    @property
    def is_joint(self) -> bool:
        return bool(self.members or (self.result and self.result.runs))

    @property
    def refusal(self) -> str:
        """Of an entry, which blocks solving."""
        return next((reason for own in self.settings if own for reason in own.refusals().values()), "")

    @property
    def runs(self) -> list["Series"]:
        return self.members or [self]

    @property
    def settings(self) -> list[Choices | None]:
        return [run.choices for run in self.runs]

    @property
    def is_outdated(self) -> bool:
        return bool(self.result and any(self.settings)) and self.solved_with != self.settings

    @property
    def solved(self) -> Result:
        if not self.result:
            raise SarfemError(f"{self.name} has no result yet; solve it first.")
        return self.result

    def data(self, choices: Choices | None) -> Sensorgrams:
        if choices:
            return read(self.paths, **choices.keywords()[0])
        return self.fitted.fit.data if self.fitted and not self.result else self.solved.data


def unread(drop: Drop, shared: dict[str, str]) -> Series:
    """Stands for files that cannot be read with these settings, so that the settings can be changed."""
    return Series(drop.paths[0].stem, drop, list(drop.paths), [], Choices((), {}, {}, shared=shared))


def series_or_unread(drop: Drop, shared: dict[str, str]) -> list[Series]:
    with suppress(SarfemError):  # its page says why
        found = series_in(drop, shared)
        if any(each.choices for each in found):
            return found
    return [unread(drop, shared)]


def series_in(drop: Drop, shared: dict[str, str]) -> list[Series]:
    of_the_files = Choices((), {}, {}, shared={name: shared[name] for name in shared.keys() & OF_THE_FILES})
    options = ReadOptions.checked(**of_the_files.keywords()[0])

    def within(paths: list[Path]) -> list[Series]:
        series = []
        for run, found in all_runs(paths, options).items():
            if isinstance(found, SarfemError):
                series.append(Series(run, drop, error=str(found)))
            elif found.subfolder:
                own = within([found.subfolder])
                series += [replace(each, title=f"{run}: {each.title}" if len(own) > 1 else run) for each in own]
            else:
                series += [Series(title, drop, paths, *part) for title, part in _parts(found, options, shared).items()]
        return series

    return within(list(drop.paths))


def _parts(found: Collection, options: ReadOptions, shared: dict[str, str]) -> dict[str, tuple[list[Trace], Choices]]:
    parts, chosen = {"all curves": found.traces}, {}
    with suppress(SarfemError):  # the series' own page says what is wrong
        parts = {name: own.traces for name, (own, _) in parts_of(found, options).items()}
    for name, traces in parts.items():
        fitted = [trace for trace in traces if _use(trace) == "fit"]
        ligands = {trace.ligand for trace in fitted} | {""}
        own = [t for t in traces if len(ligands) == 1 or t.ligand in ligands or t.is_reference]
        shown = sorted({*own, *_set_aside(found.traces, fitted)}, key=lambda t: (_use(t) == "out", t.number))
        if len(parts) > 1:
            idle = idle_blanks([trace for trace in shown if _use(trace) == "blank"], fitted)
            shown = [trace for trace in shown if trace not in idle]
        stated, listed = {t.number: _use(t) for t in shown}, {t.number: _listed(t) for t in shown}
        selection = _selection(fitted, found.traces) if len(parts) > 1 else ()
        chosen[name] = shown, Choices(selection, stated, listed, shared=shared)
    return chosen


def _set_aside(everything: list[Trace], fitted: list[Trace]) -> list[Trace]:
    """By the reader; but for those of another series' sample or file."""
    others = [trace for trace in everything if _use(trace) == "fit" and trace not in fitted]
    samples, files = (
        {getattr(t, key) for t in others} - {getattr(t, key) for t in fitted} for key in ("sample", "file")
    )
    return [trace for trace in everything if trace.left_out and trace.sample not in samples and trace.file not in files]


def _use(trace: Trace) -> str:
    return "reference" if trace.is_reference else "out" if trace.left_out else "blank" if trace.is_blank else "fit"


def _listed(trace: Trace) -> list[str]:
    return [] if any(a.doubt for a in trace.amounts) else [f"{a.value:.12g}{a.unit}" for a in trace.amounts]


def _selection(own: list[Trace], everything: list[Trace]) -> tuple[str, ...]:
    """By names where those are enough, else by numbers."""
    names = {key: name for key in ("sample", "ligand") if own and (name := getattr(own[0], key))}
    namesakes = [t for t in everything if _use(t) == "fit" and all(getattr(t, k) == v for k, v in names.items())]
    if len(namesakes) == len(own):
        return tuple(f"--{key}={name}" for key, name in names.items())
    return (f"--curves={','.join(str(trace.number) for trace in own)}",)
