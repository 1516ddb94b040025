"""The open series, their settings and their results. They live in the server, so a reload loses nothing."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.cells import joined
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.prepare.grouping import of_one_molecule
from sarfem.biosensor.result import Result

from ..batch.jobs import fitted, solve_with_regions
from ..batch.pool import attempt
from .choices import OF_THE_FILES, Choices
from .models import Fitted, Model, options_of
from .series import Drop, Series, series_or_unread

_MOST_UNDONE = 50  # changes

State = dict[Series, tuple[Choices | None, str]]  # each series with its choices and its group


@dataclass
class Job:
    progress: str = "Starting"
    cancelled: bool = False


class Workspace:
    def __init__(self) -> None:
        self.series: list[Series] = []
        self.version = 0  # counts the changes, so that a tab can say which state it shows
        self.history: list[State] = []
        self.job: Job | None = None
        self.compared: tuple[str, ...] = ()  # the names of two samples
        self._solving = threading.Lock()
        self._seen: dict[tuple[Drop, str, tuple[int, ...]], Series] = {}

    def open(self, series: list[Series], join: bool) -> None:
        if not join:
            self.cancel()
        self._commit([*self.series, *series] if join else series)

    def remove(self, series: Series) -> None:
        self._commit([each for each in self.series if each is not series])

    def renew(self, old: list[Series], new: list[Series]) -> None:
        """The new take the place of the old."""
        self._commit(self._in_place_of(old, new))

    def _in_place_of(self, old: list[Series], new: list[Series]) -> list[Series]:
        first = self.series.index(old[0])
        return [*self.series[:first], *new, *(each for each in self.series[first:] if each not in old)]

    def set_group(self, series: Series, group: str) -> None:
        self._commit(self.series)
        series.group = group.strip()

    def fit(self, series: Series, model: Model) -> None:
        series.model = model
        if series.is_joint:
            raise SarfemError("A chosen model is fitted to one series; choose one of these runs in the list.")
        series.fitted = Fitted(fitted(series.data(series.choices), options_of(model)), model, series.choices)

    def set_fields(self, series: Series, fields: dict[str, str], shared: bool) -> None:
        """Shared fields are for all series of the same files."""
        if not series.choices:
            return
        are_of_the_files = bool(OF_THE_FILES & fields.keys())
        shared = shared or are_of_the_files
        kin = [each for each in self.series if each.drop is series.drop] if shared else [series]
        choices = {each: each.choices.with_fields(fields, shared) for each in kin if each.choices}
        regroups = are_of_the_files and not OF_THE_FILES & choices[series].refusals().keys()
        self._commit(self._regrouped(series.drop, choices[series].shared) if regroups else self.series, choices)

    def choose(self, series: Series, choices: Choices) -> None:
        self._commit(self.series, {series: choices})

    def undo(self) -> None:
        if self.history:
            self._become(self.history.pop())

    def _regrouped(self, drop: Drop, shared: dict[str, str]) -> list[Series]:
        """A unit, for one, turns the numbers in the titles into concentrations, and the rest of them into samples.

        A series that was there before comes back with its own settings and its result.
        """

        def key(series: Series) -> tuple[Drop, str, tuple[int, ...]]:
            return drop, series.title, tuple(trace.number for trace in series.traces)

        before = [each for each in self.series if each.drop is drop and each.choices]
        self._seen |= {key(each): each for each in before}
        found = [self._seen.get(key(each), each) for each in series_or_unread(drop, shared) if each.choices]
        for each in (each for each in found if each not in before):
            each.choices = each.choices and replace(each.choices, shared=shared)
        return self._in_place_of(before, found)

    def _commit(self, series: list[Series], choices: dict[Series, Choices] | None = None) -> None:
        if self.series:
            now = {each: (each.choices, each.group) for each in self.series}
            self.history = [*self.history[1 - _MOST_UNDONE :], now]
        self._become({each: ((choices or {}).get(each, each.choices), each.group) for each in series})

    def _become(self, state: State) -> None:
        taken: set[str] = set()
        for series, (choices, group) in state.items():
            if choices != series.choices:
                series.error = ""
            series.choices, series.group, wanted = choices, group, series.name or series.title
            numbered = (f"{wanted} ({number})" for number in count(2))
            series.name = next(name for name in numbered if name not in taken) if wanted in taken else wanted
            taken.add(series.name)
        self.series, self.version = list(state), self.version + 1

    def join(self, members: list[Series], are_one: bool) -> Series:
        """The entry for these runs fitted together. are_one: they are of one molecule, whatever their names."""
        if len(set(members)) < 2 or any(each.is_joint for each in members):
            raise SarfemError("Choose two or more single runs of one molecule, to fit them together.")
        groups = {each.group for each in members}
        group = groups.pop() if len(groups) == 1 else ""
        if not (are_one or group):
            of_one_molecule({each.name: each.data(each.choices) for each in members})
        joint = next((each for each in self.series if each.members == members), None)
        if not joint:
            title = f"{joined([each.name for each in members])} together"
            joint = Series(title, members[0].drop, members=members, group=group)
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
                    (series.result, series.regions), series.solved_with, series.error = outcome, settings, ""
        if self.job is job:
            self.job = None


def _solved(
    series: Series, settings: list[Choices | None], job: Job, title: str
) -> tuple[Result, list[Region]] | SarfemError:
    def show(text: str) -> None:
        if job.cancelled:
            raise SarfemError("Cancelled.")
        job.progress = f"Solving {title}: {text}"

    def run() -> tuple[Result, list[Region]]:
        show("reading")
        runs = {each.name: each.data(choices) for each, choices in zip(series.runs, settings)}
        options, *others = (choices.keywords()[1] if choices else {} for choices in settings)
        if any(each != options for each in others):
            raise SarfemError("These runs differ in their mechanism, transport or corrections; make them alike.")
        regions = [{"kd": each.kd, "ka": each.ka, "KD": each.KD} for each in series.regions]
        data = runs if series.members else runs[series.name]
        return solve_with_regions(data, {**options, "regions": regions, "progress": show})

    return attempt(run)
