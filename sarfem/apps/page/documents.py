"""What the page is sent for its screen."""

from dataclasses import replace
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.markup import escaped, listed, pairs, titled
from sarfem.biosensor.data.units import amount_text
from sarfem.biosensor.output import figures
from sarfem.biosensor.output.campaign import ranked
from sarfem.biosensor.output.markup import findings_html, folded, reason_html
from sarfem.biosensor.output.methods import methods_text
from sarfem.biosensor.output.phrases import facts, headline, numerics, regions_table
from sarfem.biosensor.output.plate import PlateRow, plate_table
from sarfem.biosensor.output.ranking import ranking_html
from sarfem.biosensor.output.report import advice_html, fit_caption, map_caption
from sarfem.biosensor.output.views import ranks_of
from sarfem.biosensor.prepare.grouping import grouping_lines
from sarfem.biosensor.prepare.survey import Survey, survey
from sarfem.biosensor.readers.trace import Trace

from . import recipes, studies
from .series import Series
from .wording import fields_in, in_page_words
from .workspace import Workspace

_COLOURS = {"out": "#aab1bb", "blank": "#e69f00", "reference": "#cc79a7"}


def overview(workspace: Workspace) -> dict[str, Any]:
    def status(series: Series) -> str:
        if not series.result:
            return "failed" if series.error else "not solved"
        remark = "the last solve failed" if series.error else "with earlier settings" * series.is_outdated
        return headline(series.result) + f" ({remark})" * bool(remark)

    job = workspace.job
    return {
        "series": [{"name": series.name, "status": status(series)} for series in workspace.series],
        "progress": job and job.progress,
        "version": workspace.version,
        "has_results": any(series.result for series in workspace.series),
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
    replicates = grouping_lines({entry.name: entry.grouping for entry in entries.values() if entry.group})
    outdated = [series.name for series in entries if series.is_outdated]
    return {
        "ranking": listed("Solved with earlier settings", outdated, "warnings")
        + (ranking_html(ranked(list(entries.values()))) if entries else "<p>Nothing is solved yet.</p>")
        + listed("What was taken for replicates", replicates),
        "samples": list(studies.samples(entries)),
        "runs": [
            index
            for index, each in enumerate(workspace.series)
            if each.choices or (each.result and not each.result.runs)
        ],
    }


def curves(workspace: Workspace, series: Series) -> dict[str, Any]:
    if not (choices := series.choices):
        return {"prepared": series.result and figures.curves_panel(series.result.data), "missing": [], "notices": []}
    try:
        found = survey(series.paths, **choices.keywords()[0])
    except SarfemError as error:
        found = Survey([], [], None, [str(error)])
    known = {trace.number: trace for trace in found.traces}
    traces = [known.get(trace.number, trace) for trace in series.traces]
    reasons = {
        t.number: found.account.fate(t)
        for t in traces
        if choices.uses[t.number] == "fit" and found.account.is_left_out(t)
    }
    series.dropped, uses = set(reasons), choices.uses | dict.fromkeys(reasons, "out")
    fitted = [trace for trace in traces if uses[trace.number] == "fit"]
    ranks, rows, layers = _ranks(fitted), [], []
    for trace in traces:
        use, number = uses[trace.number], trace.number
        colour = ranks.get(number, _COLOURS.get(use, 0.0))
        rows.append({"number": number, "label": trace.label, "use": use, "colour": colour})
        rows[-1] |= {
            "concentration": ", ".join(map(amount_text, trace.amounts)),
            "typed": "; ".join(choices.typed.get(number, ())),
            "reason": reasons.get(number, ""),
        }
        # Curves that the file itself sets aside, such as raw flow cells, may be on quite another scale.
        passive = choices.stated[number] == use == "out"
        more = {"number": number, "name": trace.label, "dashed": use != "fit", "passive": passive}
        layers.append(figures.line(trace.time, trace.response, colour, 1.4, len(traces), **more))
    contacts = {tuple(trace.contacts) for trace in fitted}
    unit = traces[0].unit or "response units"
    time_unit = "s" if found.traces else choices.fields.get("time-unit", "s")
    return {
        "own": choices.own,
        "shared": choices.shared,
        "kin": sum(each.drop is series.drop and bool(each.choices) for each in workspace.series),
        "curves": rows,
        "injections": contacts.pop() if len(contacts) == 1 else None,  # None if the curves have their own clocks
        "recorded": figures.panel(f"time in the file ({time_unit})", f"response ({unit})", layers, legend=[]),
        "prepared": found.data and figures.curves_panel(found.data),
        "missing": list(map(in_page_words, dict.fromkeys(found.missing))),
        "asked": fields_in(found.missing),
        "notices": list(map(in_page_words, found.account.notices)),
    }


def _ranks(traces: list[Trace]) -> dict[int, float]:
    """The colours that the curves will have when they are prepared: by concentration, and else by label."""
    names = {t.number: (t.amounts[-1].value if t.amounts else 0, t.label * (len(t.amounts) != 1)) for t in traces}
    ranks = ranks_of(names.values())
    return {number: ranks[name] for number, name in names.items()}


def answer(series: Series) -> dict[str, Any]:
    if not (result := series.result):
        return {"error": in_page_words(series.error)}
    return {
        "error": series.error and in_page_words(f"The last solve failed; this is the one before. {series.error}"),
        "outdated": series.is_outdated,
        "headline": headline(result),
        "reason": reason_html(result),
        "findings": findings_html(replace(result, warnings=tuple(map(in_page_words, result.warnings)))),
        "details": f"{advice_html(result)}<h2>Fit</h2>{pairs(facts(result))}"
        + folded("Numerics", [pairs(numerics(result))]),
        "methods": methods_text(result),
        "has_band": result.error is not None,
        "regions": regions(series),
        "fit": [figures.fit_panel(result), figures.residuals_panel(result)],
        "captions": [fit_caption(result), map_caption(result)],
        "levels": len(result.levels),
        "command": recipes.command(series),
        "python": recipes.python(series),
        "where": recipes.where(series),
    }


def regions(series: Series) -> str:
    return titled(regions_table(series.solved, series.regions)) if series.regions else ""
