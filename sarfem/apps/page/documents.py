"""What the page is sent for its list of series, their table and their studies."""

from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.markup import escaped, listed
from sarfem.biosensor.output.campaign import ranked
from sarfem.biosensor.output.comparison import comparison_html
from sarfem.biosensor.output.phrases import headline
from sarfem.biosensor.output.plate import PlateRow, plate_table
from sarfem.biosensor.output.ranking import ranking_html
from sarfem.biosensor.prepare.grouping import grouping_lines

from . import studies
from .series import Series
from .wording import in_page_words
from .workspace import Workspace


def overview(workspace: Workspace) -> dict[str, Any]:
    def status(series: Series) -> str:
        if not series.result:
            return "failed" if series.error else "fitted" if series.fitted else "not solved"
        if series.error or series.is_outdated:
            return f"{headline(series.result)} ({'the last solve failed' if series.error else 'with earlier settings'})"
        return headline(series.result)

    job = workspace.job
    return {
        "series": [
            {"name": each.name, "status": status(each), "refusal": in_page_words(each.refusal)}
            for each in workspace.series
        ],
        "progress": job and job.progress,
        "version": workspace.version,
        "has_results": any(series.result or series.fitted for series in workspace.series),
        "can_undo": bool(workspace.history),
    }


def plate(workspace: Workspace) -> str:
    def row(index: int, series: Series) -> PlateRow:
        name, result = f'<button data-series="{index}">{escaped(series.name)}</button>', series.result
        if not result:
            return PlateRow(name, "failed" if series.error else "not solved", more=(_small(series.error),))
        remarks = [f"The last solve failed: {series.error}"] * bool(series.error) + [*studies.marked(series).warnings]
        return PlateRow(
            name, result.verdict or "", len(result.interactions), result.overall, (_small(" ".join(remarks)),)
        )

    return plate_table((row(index, series) for index, series in enumerate(workspace.series)), ["remarks"])


def _small(message: str) -> str:
    return f"<small>{escaped(in_page_words(message))}</small>"


def study(workspace: Workspace) -> dict[str, Any]:
    entries = studies.entries(workspace.series)
    samples, places = studies.samples(entries), {series: index for index, series in enumerate(workspace.series)}

    def linked(name: str) -> str:
        def link(series: Series, text: str) -> str:
            return f'<button data-series="{places[series]}">{escaped(text)}</button>'

        if len(own := samples[name]) == 1:
            return link(own[0], name)
        return escaped(name) + "".join(f"<br><small>{link(each, each.name)}</small>" for each in own)

    replicates = grouping_lines({each.name: each.grouping for each in entries.values() if each.group and each.counts})
    outdated = [series.name for series in entries if series.is_outdated]
    try:
        comparison = comparison_html(studies.comparison(entries, workspace.compared)) if workspace.compared else ""
    except SarfemError as error:
        comparison = listed(" and ".join(workspace.compared) + " are no longer compared", [str(error)], "flags")
    return {
        "ranking": listed("Solved with earlier settings", outdated, "warnings")
        + (ranking_html(ranked(list(entries.values())), linked) if entries else "<p>Nothing is solved yet.</p>")
        + listed("What was taken for replicates", replicates),
        "samples": list(studies.results(entries)),
        "compared": workspace.compared,
        "comparison": in_page_words(comparison),
        "runs": [
            {
                "series": places[each],
                "given": each.group,
                "group": entries[each].group if each in entries else "",
                "is_single": bool(each.choices or each.result or each.fitted) and not each.is_joint,
            }
            for each in workspace.series
        ],
    }
