"""The open run, its series and their results. It lives in the server, so a reload loses nothing."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from sarfem._base.errors import SarfemError
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.prepare.splitting import parts_of
from sarfem.biosensor.readers.collect import Collection, NoCurves
from sarfem.biosensor.readers.options import ReadOptions
from sarfem.biosensor.readers.runs import all_runs
from sarfem.biosensor.readers.trace import Trace
from sarfem.biosensor.reading import read
from sarfem.biosensor.result import Result
from sarfem.biosensor.solving import solve

from ..batch.pool import attempt
from .choices import Choices
from .saved import saved_results


@dataclass
class Series:
    """A reopened result has no traces and no choices. `dropped` are the curves that preparation left out by itself."""

    name: str
    paths: list[Path] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    choices: Choices | None = None
    result: Result | None = None
    solved_with: Choices | None = None
    regions: list[Region] = field(default_factory=list)
    error: str = ""
    dropped: set[int] = field(default_factory=set)


@dataclass
class Job:
    progress: str = "Starting"
    cancelled: bool = False


class Workspace:
    def __init__(self) -> None:
        self.paths: list[Path] = []
        self.series: list[Series] = []
        self.is_demo = False
        self.dataset = 0  # counts the lists of series, so that a tab can say which one it shows
        self.job: Job | None = None
        self._solving = threading.Lock()

    def open(self, folder: Path, is_demo: bool = False) -> None:
        """What was open stays so if these files cannot be read."""
        paths = sorted(folder.iterdir())
        if not paths:
            raise SarfemError("Nothing was uploaded; drop an export or its folder.")
        series = [Series(name, result=result) for name, result in saved_results(folder)]
        try:
            series += _series_in(paths, {})
        except NoCurves:
            if not series:
                raise
        self._replace(series)
        self.paths, self.is_demo = paths, is_demo

    def change(self, series: Series, fields: dict[str, str], uses: dict[str, str]) -> None:
        if not series.choices:
            return
        series.choices, series.error = series.choices.updated(fields, uses, series.dropped), ""
        # A unit turns the numbers in the titles into concentrations, and what is left of the titles into samples.
        open_now = [each for each in self.series if not each.result or each.choices]
        found = _series_in(self.paths, series.choices.fields) if "concentration-unit" in fields else open_now
        if len(found) != len(open_now):
            self._replace(found + [Series(each.name, result=each.result) for each in self.series if each.result])

    def _replace(self, series: list[Series]) -> None:
        self.cancel()
        self.series, self.dataset = series, self.dataset + 1

    def solve(self, chosen: list[Series]) -> None:
        if self.job:
            raise SarfemError("A solve is running; wait for it, or cancel it.")
        self.job = Job()
        threading.Thread(target=self._solve, args=(self.job, chosen), daemon=True).start()

    def cancel(self) -> None:
        """The solver stops at its next report of progress."""
        if self.job:
            self.job.cancelled, self.job = True, None

    def _solve(self, job: Job, chosen: list[Series]) -> None:
        with self._solving:
            for number, series in enumerate(chosen, 1):
                if job.cancelled or not (choices := series.choices):
                    continue
                outcome = _solved(series.paths, choices, job, f"{number} of {len(chosen)}, {series.name}")
                if isinstance(outcome, SarfemError) and not job.cancelled:
                    series.error = str(outcome)
                elif not job.cancelled and isinstance(outcome, Result):
                    series.result, series.solved_with, series.regions, series.error = outcome, choices, [], ""
        if self.job is job:
            self.job = None


def _solved(paths: list[Path], choices: Choices, job: Job, title: str) -> Result | SarfemError:
    def show(text: str) -> None:
        if job.cancelled:
            raise SarfemError("Cancelled.")
        job.progress = f"Solving {title}: {text}"

    def run() -> Result:
        show("reading")
        reading, solving = choices.keywords()
        return solve(read(paths, **reading), **solving, progress=show)

    return attempt(run)


def _series_in(paths: list[Path], fields: dict[str, str]) -> list[Series]:
    options = ReadOptions.checked(concentration_unit=fields.get("concentration-unit") or None)
    series = []
    for run, found in all_runs(paths, options).items():
        if isinstance(found, SarfemError):
            series.append(Series(run, error=str(found)))
        elif found.subfolder:
            own = _series_in([found.subfolder], fields)
            series += [replace(each, name=f"{run}: {each.name}" if len(own) > 1 else run) for each in own]
        else:
            series += _series_of(found, paths, options, fields)
    return series


def _series_of(found: Collection, paths: list[Path], options: ReadOptions, fields: dict[str, str]) -> list[Series]:
    parts = {"all curves": found.traces}
    with suppress(SarfemError):  # the series' own page says what is wrong
        parts = {name: own.traces for name, (own, _) in parts_of(found, options).items()}
    series = []
    for name, traces in parts.items():
        ligands = {trace.ligand for trace in traces if _use(trace) == "fit"} | {""}
        shown = [t for t in traces if len(ligands) == 1 or t.ligand in ligands or t.is_reference]
        stated = {trace.number: _use(trace) for trace in shown}
        selection = _selection([t for t in shown if _use(t) == "fit"], found.traces) if len(parts) > 1 else ()
        series.append(Series(name, paths, shown, Choices(selection, stated, fields=fields)))
    return series


def _use(trace: Trace) -> str:
    return "reference" if trace.is_reference else "out" if trace.left_out else "blank" if trace.is_blank else "fit"


def _selection(own: list[Trace], everything: list[Trace]) -> tuple[str, ...]:
    """By names where those are enough, else by numbers."""
    names = {key: name for key in ("sample", "ligand") if own and (name := getattr(own[0], key))}
    namesakes = [t for t in everything if _use(t) == "fit" and all(getattr(t, k) == v for k, v in names.items())]
    if len(namesakes) == len(own):
        return tuple(f"--{key}={name}" for key, name in names.items())
    return (f"--curves={','.join(str(trace.number) for trace in own)}",)
