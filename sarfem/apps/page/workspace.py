"""The open series, their settings and their results. They live in the server, so a reload loses nothing."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.cells import joined
from sarfem.biosensor.result import Result
from sarfem.biosensor.solving import solve, solve_together

from ..batch.pool import attempt
from .choices import UNIT, Choices
from .series import Drop, Series, series_in

_MOST_UNDONE = 50  # changes


@dataclass
class Job:
    progress: str = "Starting"
    cancelled: bool = False


class Workspace:
    def __init__(self) -> None:
        self.series: list[Series] = []
        self.version = 0  # counts the changes, so that a tab can say which state it shows
        self.history: list[dict[Series, Choices | None]] = []
        self.job: Job | None = None
        self._solving = threading.Lock()
        self._seen: dict[tuple[Drop, str, tuple[int, ...]], Series] = {}

    def open(self, series: list[Series], join: bool) -> None:
        if not join:
            self.cancel()
        self._commit([*self.series * join, *series])

    def set_fields(self, series: Series, fields: dict[str, str], shared: bool) -> None:
        """Shared fields are for all series of the same files."""
        if not series.choices:
            return
        kin = [each for each in self.series if each.drop is series.drop] if shared or UNIT in fields else [series]
        choices = {each: each.choices.with_fields(fields, shared or UNIT in fields) for each in kin if each.choices}
        self._commit(self._regrouped(series.drop, choices[series].shared) if UNIT in fields else self.series, choices)

    def choose(self, series: Series, choices: Choices) -> None:
        self._commit(self.series, {series: choices})

    def undo(self) -> None:
        if self.history:
            self._become(self.history.pop())

    def _regrouped(self, drop: Drop, shared: dict[str, str]) -> list[Series]:
        """A unit turns the numbers in the titles into concentrations, and what is left of the titles into samples.

        A series that was there before comes back with its own settings and its result.
        """

        def key(series: Series) -> tuple[Drop, str, tuple[int, ...]]:
            return drop, series.title, tuple(trace.number for trace in series.traces)

        before = [each for each in self.series if each.drop is drop and each.choices]
        self._seen |= {key(each): each for each in before}
        found = [self._seen.get(key(each), each) for each in series_in(drop, shared) if each.choices]
        for each in (each for each in found if each not in before):
            each.choices = each.choices and replace(each.choices, shared=shared)
        first = self.series.index(before[0])
        return [*self.series[:first], *found, *(each for each in self.series[first:] if each not in before)]

    def _commit(self, series: list[Series], choices: dict[Series, Choices] | None = None) -> None:
        if self.series:
            self.history = [*self.history[1 - _MOST_UNDONE :], {each: each.choices for each in self.series}]
        self._become({each: (choices or {}).get(each, each.choices) for each in series})

    def _become(self, state: dict[Series, Choices | None]) -> None:
        taken: set[str] = set()
        for series, choices in state.items():
            series.error *= choices == series.choices
            series.choices, wanted = choices, series.name or series.title
            numbered = (f"{wanted} ({number})" for number in count(2))
            series.name = next(name for name in numbered if name not in taken) if wanted in taken else wanted
            taken.add(series.name)
        self.series, self.version = list(state), self.version + 1

    def join(self, members: list[Series]) -> Series:
        """The entry for these runs fitted together."""
        if len(set(members)) < 2 or any(each.members or (each.result and each.result.runs) for each in members):
            raise SarfemError("Choose two or more single runs of one molecule, to fit them together.")
        joint = next((each for each in self.series if each.members == members), None)
        if not joint:
            joint = Series(f"{joined([each.name for each in members])} together", members[0].drop, members=members)
            self._commit([*self.series, joint])
        return joint

    def solve(self, chosen: Iterable[Series]) -> None:
        """With the settings of this moment."""
        if self.job:
            raise SarfemError("A solve is running; wait for it, or cancel it.")
        self.job, tasks = Job(), {each: each.settings for each in chosen if each.choices or each.members}
        threading.Thread(target=self._solve, args=(self.job, tasks), daemon=True).start()

    def cancel(self) -> None:
        """The solver stops at its next report of progress."""
        if self.job:
            self.job.cancelled, self.job = True, None

    def _solve(self, job: Job, tasks: dict[Series, list[Choices | None]]) -> None:
        with self._solving:
            for number, (series, settings) in enumerate(tasks.items(), 1):
                outcome = _solved(series, settings, job, f"{number} of {len(tasks)}, {series.name}")
                if job.cancelled:
                    break
                if isinstance(outcome, SarfemError):
                    series.error = str(outcome)
                else:
                    series.result, series.solved_with, series.regions, series.error = outcome, settings, [], ""
        if self.job is job:
            self.job = None


def _solved(series: Series, settings: list[Choices | None], job: Job, title: str) -> Result | SarfemError:
    def show(text: str) -> None:
        if job.cancelled:
            raise SarfemError("Cancelled.")
        job.progress = f"Solving {title}: {text}"

    def run() -> Result:
        show("reading")
        runs = {each.name: each.data(choices) for each, choices in zip(series.runs, settings)}
        options, *others = (choices.keywords()[1] if choices else {} for choices in settings)
        if any(each != options for each in others):
            raise SarfemError("These runs differ in their mechanism, transport or corrections; make them alike.")
        if series.members:
            return solve_together(runs, **options, progress=show)
        return solve(runs[series.name], **options, progress=show)

    return attempt(run)
