"""The page's series as a campaign: grouped into samples, ranked and compared as `sarfem batch` would."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache

from sarfem._base.errors import SarfemError
from sarfem.biosensor.comparing import Comparison, compare
from sarfem.biosensor.data.notes import Note
from sarfem.biosensor.data.sensorgrams import fingerprint_of
from sarfem.biosensor.fits import SpecifiedFit, SteadyStateFit
from sarfem.biosensor.output.campaign import Entry, by_sample
from sarfem.biosensor.output.tables import summary
from sarfem.biosensor.prepare.grouping import Grouping, Identity, groupings
from sarfem.biosensor.result import Result

from ..batch.sheet import folder_of
from .models import Fitted
from .series import Series
from .wording import in_page_words

OUTDATED = Note.of("outdated", "This result is outdated: the settings were changed after it was solved.")


def marked(series: Series) -> Result:
    """Its result, which says so if it is outdated."""
    result = series.solved
    return replace(result, warnings=(OUTDATED, *result.warnings)) if series.is_outdated else result


def marked_fit(series: Series, fitted: Fitted) -> SpecifiedFit | SteadyStateFit:
    fit = fitted.fit
    return fit if fitted.choices == series.choices else replace(fit, warnings=(OUTDATED, *fit.warnings))


def entries(everything: list[Series]) -> dict[Series, Entry]:
    """Of those that were solved or failed."""
    tried = [series for series in everything if series.result or series.error]
    groups = groupings({each.name: Identity.of(each.result.data, each.group) for each in tried if each.result})
    names, counted = Counter(series.name.lower() for series in tried), _counted(tried)
    return {
        series: Entry(
            series.name,
            summary(marked(series), series.regions) if series.result else in_page_words(series.error),
            folder_of(series.name, names),
            groups.get(series.name, Grouping(series.group, "it failed")),
            series in counted,
        )
        for series in tried
    }


def _counted(tried: list[Series]) -> set[Series]:
    """A run counts once: a joint fit stands for its runs, as in `sarfem batch --together`. The largest goes first."""

    def runs_of(series: Series) -> set[object]:
        result = series.result
        return {
            *series.runs,
            *(fingerprint_of(run.data) for run in (result.runs.values() or [result] if result else ())),
        }

    counted, taken = set[Series](), set[object]()
    for joint in sorted((each for each in tried if each.is_joint and each.result), key=lambda s: -len(s.solved.runs)):
        if not runs_of(joint) & taken:
            counted, taken = counted | {joint}, taken | runs_of(joint)
    return counted | {each for each in tried if not each.is_joint and not runs_of(each) & taken}


def samples(found: dict[Series, Entry]) -> dict[str, list[Series]]:
    by_name = {series.name: series for series in found}
    return {name: [by_name[entry.name] for entry in own] for name, own in by_sample([*found.values()]).items()}


def results(found: dict[Series, Entry]) -> dict[str, tuple[Result, ...]]:
    own = {name: tuple(each.result for each in runs if each.result) for name, runs in samples(found).items()}
    return {name: each for name, each in own.items() if each}


def comparison(found: dict[Series, Entry], names: tuple[str, ...]) -> Comparison:
    own = results(found)
    if len(set(names)) != 2 or not set(names) <= own.keys():
        raise SarfemError("Choose two different samples that have been solved.")
    return _compared(own[names[0]], own[names[1]], names)


@lru_cache(maxsize=1)
def _compared(first: tuple[Result, ...], second: tuple[Result, ...], names: tuple[str, str]) -> Comparison:
    return compare(list(first), list(second), names=names)
