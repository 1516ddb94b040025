"""What the page is sent for the curves of one series, and for their settings."""

from contextlib import suppress
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.notes import doubts_of
from sarfem.biosensor.data.units import amount_text
from sarfem.biosensor.output import figures
from sarfem.biosensor.output.views import ranks_of
from sarfem.biosensor.prepare.survey import Survey, survey
from sarfem.biosensor.readers.trace import Trace

from . import entries
from .choices import OF_THE_FILES
from .preview import preview
from .series import Series
from .wording import fields_in, in_page_words
from .workspace import Workspace

_COLOURS = {"out": "#aab1bb", "blank": "#e69f00", "reference": "#cc79a7"}


def shown(workspace: Workspace, series: Series) -> dict[str, Any]:
    if not (choices := series.choices):
        data = series.data(None) if series.result or series.fitted else None
        return {"prepared": data and figures.curves_panel(data), "missing": [], "notices": []}
    refusals = choices.refusals()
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
        typed = choices.refused[number][:1] if number in choices.refused else choices.typed.get(number, ())
        rows.append({"number": number, "label": trace.label, "use": use, "colour": colour, "typed": "; ".join(typed)})
        rows[-1]["concentration"] = ", ".join(map(amount_text, trace.amounts))
        rows[-1]["reason"] = reasons.get(number, trace.left_out if use == "out" else "")
        # Curves that the file itself sets aside, such as raw flow cells, may be on quite another scale.
        passive = choices.stated[number] == use == "out"
        more = {"number": number, "name": trace.label, "dashed": use != "fit", "passive": passive}
        layers.append(figures.line(trace.time, trace.response, colour, 1.4, len(traces), **more))
    contacts = {tuple(trace.contacts) for trace in fitted}
    unit = next((trace.unit for trace in traces), "") or "response units"
    time_unit = "s" if found.traces else choices.fields.get("time-unit", "s")
    taken = {name: text for name, text in choices.fields.items() if name not in refusals}
    doubts = {name: doubt for doubt in doubts_of(found.account.notices) for name in fields_in([doubt])}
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
        "refusals": {name: in_page_words(reason) for name, reason in refusals.items()},
        "doubts": {name: in_page_words(doubt) for name, doubt in doubts.items()},
        "of_the_files": sorted(OF_THE_FILES),
        "window": [list(map(float, span)) for span in entries.spans("window", taken.get("window", ""))],
        "excluded": [list(map(float, span)) for _, span in entries.exclusions(taken.get("exclude", ""))],
        "table": preview(series.paths, taken.get("columns", "")),
    }


def placing(series: Series, curve: int, text: str) -> list[list[str]]:
    """Each row with the value that it would get. Empty unless the text is a list that goes down the table."""
    if series.choices and curve in series.choices.stated:
        with suppress(SarfemError):  # it is then shown in its field, with the reason
            if len(placed := series.choices.placed(curve, text, series.is_single_cycle, series.dropped)) > 1:
                uses = series.choices.uses | dict.fromkeys(series.dropped, "out")
                return [[f"{t.number}. {t.label}", uses[t.number], *placed.get(t.number, [""])] for t in series.traces]
    return []


def _ranks(traces: list[Trace]) -> dict[int, float]:
    """The colours that the curves will have when they are prepared: by concentration, and else by label."""
    names = {t.number: (t.amounts[-1].value if t.amounts else 0, t.label * (len(t.amounts) != 1)) for t in traces}
    ranks = ranks_of(names.values())
    return {number: ranks[name] for number, name in names.items()}
