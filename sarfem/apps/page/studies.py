"""The page's series as a campaign: grouped into samples, ranked and compared as `sarfem batch` would."""

from collections import Counter
from dataclasses import replace

from sarfem._base.errors import SarfemError
from sarfem.biosensor.comparing import compare
from sarfem.biosensor.output.campaign import Entry, by_sample
from sarfem.biosensor.output.comparison import comparison_html
from sarfem.biosensor.output.tables import summary
from sarfem.biosensor.prepare.grouping import Grouping, Identity, groupings
from sarfem.biosensor.result import Result

from ..batch.sheet import folder_of
from .series import Series
from .wording import in_page_words

OUTDATED = "This result is outdated: the settings were changed after it was solved."


def marked(series: Series) -> Result:
    """Its result, which says so if it is outdated."""
    result = series.solved
    return replace(result, warnings=(OUTDATED, *result.warnings)) if series.is_outdated else result


def entries(everything: list[Series]) -> dict[Series, Entry]:
    """Of those that were solved or failed. A joint fit stands alone, since its runs are in their group already."""
    tried = [series for series in everything if series.result or series.error]
    single = {s.name: Identity.of(s.result.data) for s in tried if s.result and not s.result.runs}
    groups, names = groupings(single), Counter(series.name.lower() for series in tried)
    return {
        series: Entry(
            series.name,
            summary(marked(series), series.regions) if series.result else in_page_words(series.error),
            folder_of(series.name, names),
            groups.get(series.name, Grouping("", "a joint fit" if series.result else "it failed")),
        )
        for series in tried
    }


def samples(found: dict[Series, Entry]) -> dict[str, list[Result]]:
    results = {series.name: series.result for series in found if series.result}
    own = {
        name: [results[e.name] for e in own if e.name in results] for name, own in by_sample([*found.values()]).items()
    }
    return {name: each for name, each in own.items() if each}


def comparison(everything: list[Series], first: str, second: str) -> str:
    found = samples(entries(everything))
    if first == second or not {first, second} <= found.keys():
        raise SarfemError("Choose two different samples that have been solved.")
    return comparison_html(compare(found[first], found[second], names=(first, second)))
