"""What the page is sent: JSON for the screen, and the zip of all outputs."""

import io
import zipfile
from collections import Counter
from dataclasses import replace
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.markup import escaped, pairs, titled
from sarfem.biosensor.output import figures
from sarfem.biosensor.output.folder import all_files
from sarfem.biosensor.output.inspection import amount_text
from sarfem.biosensor.output.markup import findings_html, reason_html
from sarfem.biosensor.output.methods import methods_text
from sarfem.biosensor.output.phrases import facts, headline, regions_table
from sarfem.biosensor.output.plate import PlateRow, plate_table
from sarfem.biosensor.output.report import advice_html, fit_caption, map_caption
from sarfem.biosensor.prepare.survey import Survey, survey
from sarfem.biosensor.result import Result

from ..batch.sheet import folder_of
from .wording import fields_in, in_page_words
from .workspace import Series, Workspace

_COLOURS = {"out": "#aab1bb", "blank": "#e69f00", "reference": "#cc79a7"}


def overview(workspace: Workspace) -> dict[str, Any]:
    def status(series: Series) -> str:
        if series.error or not series.result:
            return "failed" if series.error else "not solved"
        return headline(series.result) + " (with earlier settings)" * (series.solved_with != series.choices)

    job = workspace.job
    rows = [{"name": series.name, "status": status(series)} for series in workspace.series]
    has_results = bool(job) or any(series.result for series in workspace.series)
    return {"series": rows, "progress": job and job.progress, "dataset": workspace.dataset, "has_results": has_results}


def plate(workspace: Workspace) -> str:
    def row(index: int, series: Series) -> PlateRow:
        name, result = f'<button data-series="{index}">{escaped(series.name)}</button>', series.result
        if series.error or not result:
            return PlateRow(name, "failed" if series.error else "not solved", more=(_small(series.error),))
        remarks = ["Solved with earlier settings."] * (series.solved_with != series.choices) + [*result.warnings]
        return PlateRow(
            name, result.verdict or "", len(result.interactions), result.overall, (_small(" ".join(remarks)),)
        )

    return plate_table((row(index, series) for index, series in enumerate(workspace.series)), ["remarks"])


def _small(message: str) -> str:
    return f"<small>{escaped(in_page_words(message))}</small>"


def curves(series: Series) -> dict[str, Any]:
    if not series.choices:
        return {"prepared": series.result and figures.curves_panel(series.result.data)}
    try:
        found = survey(series.paths, **series.choices.keywords()[0])
    except SarfemError as error:
        found = Survey([], [], None, [str(error)])
    known, uses = {trace.number: trace for trace in found.traces}, series.choices.uses
    traces = [known.get(trace.number, trace) for trace in series.traces]
    reasons = {
        t.number: found.account.fate(t) for t in traces if uses[t.number] == "fit" and found.account.is_left_out(t)
    }
    series.dropped, uses = set(reasons), uses | dict.fromkeys(reasons, "out")
    rows, layers = [], []
    fitted = [trace for trace in traces if uses[trace.number] == "fit"]
    by_amount = sorted(fitted, key=lambda trace: [amount.value for amount in trace.amounts])
    ranks = {trace.number: rank / max(len(fitted) - 1, 1) for rank, trace in enumerate(by_amount)}
    for trace, recorded in zip(traces, series.traces):
        use = uses[trace.number]
        colour = ranks.get(trace.number, _COLOURS.get(use, 0.0))
        concentration = ", ".join(map(amount_text, trace.amounts)) or "?"
        rows.append({"number": trace.number, "label": trace.label, "concentration": concentration})
        rows[-1] |= {"use": use, "colour": colour, "reason": reasons.get(trace.number, "")}
        # Curves that the file itself sets aside, such as raw flow cells, may be on quite another scale.
        passive = series.choices.stated[trace.number] == use == "out"
        more = {"number": trace.number, "name": trace.label, "dashed": use != "fit", "passive": passive}
        layers.append(figures.line(recorded.time, recorded.response, colour, 1.4, len(traces), **more))
    contacts = {tuple(trace.contacts) for trace in fitted}
    unit = traces[0].unit or "response units"
    return {
        "fields": series.choices.fields,
        "curves": rows,
        "injections": contacts.pop() if len(contacts) == 1 else None,  # None if the curves have their own clocks
        "recorded": figures.panel("time in the file (s)", f"response ({unit})", layers, legend=[]),
        "prepared": found.data and figures.curves_panel(found.data),
        "missing": list(map(in_page_words, dict.fromkeys(found.missing))),
        "asked": fields_in(found.missing),
        "notices": list(map(in_page_words, found.account.notices)),
    }


def answer(workspace: Workspace, series: Series) -> dict[str, Any]:
    result, choices = series.result, series.solved_with
    names = [path.relative_to(workspace.paths[0].parent).as_posix() for path in series.paths]
    if not result:
        return {"error": in_page_words(series.error)}
    return {
        "error": in_page_words(series.error),
        "outdated": choices != series.choices,
        "headline": headline(result),
        "reason": reason_html(result),
        "findings": findings_html(replace(result, warnings=tuple(map(in_page_words, result.warnings)))),
        "details": advice_html(result) + f"<h2>Fit</h2>{pairs(facts(result))}",
        "methods": in_page_words(methods_text(result)),
        "has_band": result.error is not None,
        "regions": regions(series),
        "fit": [figures.curves_panel(result.data, result.fit), figures.residuals_panel(result)],
        "captions": [fit_caption(result), map_caption(result)],
        "levels": len(result.levels),
        "command": choices.command(names) if choices else "",
        "python": choices.python(names) if choices else f"import sarfem\n\nresult = sarfem.load({_file(series)!r})",
    }


def _file(series: Series) -> str:
    return series.name if series.name.endswith(".sarfem") else f"{series.name}/result.sarfem"


def regions(series: Series) -> str:
    return titled(regions_table(solved(series), series.regions)) if series.regions else ""


def solved(series: Series) -> Result:
    if not series.result:
        raise SarfemError(f"{series.name} has no result yet; solve it first.")
    return series.result


def outputs_zip(workspace: Workspace) -> bytes:
    """A folder for each solved series; and the demo's file, which its command needs."""
    done = [series for series in workspace.series if series.result]
    if not done:
        raise SarfemError("There is no result yet; solve a series first.")
    stream, names = io.BytesIO(), Counter(series.name.lower() for series in done)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for series in done:
            folder = f"{folder_of(series.name, names)}/" * (len(done) > 1)
            for name, content in all_files(solved(series), series.regions, figures=True).items():
                archive.writestr(folder + name, content)
        for path in workspace.paths if workspace.is_demo else ():
            archive.write(path, path.name)
    return stream.getvalue()
