"""What `sarfem inspect` shows: a table, JSON, or a picture."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.files import write_file
from sarfem._base.text import columns, significant

from ..data.units import amount_text, in_molar
from ..prepare.grouping import grouping_lines
from ..prepare.survey import Survey
from ..prepare.timeline.rivals import TwoTimelines
from ..readers.ledger import USED, grouped
from ..readers.trace import Trace
from .text import bullets


def survey_document(survey: Survey) -> dict[str, Any]:
    return {
        "format": ", ".join(survey.formats),
        "ready": survey.data is not None,
        "missing": survey.missing,
        "notices": survey.account.notices,
        "account": [asdict(entry) for entry in survey.entries],
        "curves": [
            {
                "number": trace.number,
                **{name: getattr(trace, name) for name in ("label", "sample", "ligand", "sensor", "cycle", "unit")},
                "use": survey.use(trace),
                "fate": survey.account.fate(trace),
                "concentrations": [in_molar(amount) for amount in trace.amounts],
                "concentrations_as_text": [amount_text(amount) for amount in trace.amounts],
                "injections": trace.contacts,
                "samples": len(trace.time),
                "time_range": [trace.time[0], trace.time[-1]],
                "response_range": [trace.response.min(), trace.response.max()],
            }
            for trace in survey.traces
        ],
        "groups": {name: grouping._asdict() for name, grouping in survey.groups.items()},
    }


def survey_text(survey: Survey) -> str:
    rows = [_cells(trace, _fate(survey, trace)) for trace in survey.traces]
    shown = [title for title in rows[0] if any(row[title] for row in rows)]
    blocks = [
        f"{', '.join(survey.formats)}: {len(rows)} curve{'s' * (len(rows) > 1)}",
        columns([shown, *([row[title] for title in shown] for row in rows)]),
        bullets("Files, columns and lines", _entries(survey)),
        bullets("Notices", survey.account.notices),
        bullets("What would be taken for replicates", grouping_lines(survey.groups)),
        bullets("Missing", survey.missing) or "Ready to solve.",
    ]
    return "\n\n".join(filter(None, blocks))


def write_survey_plot(survey: Survey, path: Path) -> None:
    """The curves as recorded, and as prepared if nothing is missing."""
    from sarfem._base.colours import GREY
    from sarfem._base.drawing import CREATOR, figure_bytes
    from sarfem._base.text import literal

    from ..data.units import unit_label
    from .plots import sensorgrams
    from .plots.style import new_figure, ranked_colours
    from .views import thinned

    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise SarfemError(f"Cannot draw {path}; give the plot a name that ends in .png, .svg or .pdf.")
    panels = 2 if survey.data else 1
    figure = new_figure(10, 4.2 * panels)
    axes = figure.subplots(panels, squeeze=False)[:, 0]
    traces = [trace for trace in survey.traces if not trace.left_out] or survey.traces
    for trace, colour in zip(traces, ranked_colours(len(traces))):
        label = f"{trace.number}: {literal(trace.label[:50])}"
        axes[0].plot(*thinned(trace.time, trace.response), color=colour, linewidth=0.8, label=label)
    for contact in {contact for trace in traces for contact in trace.contacts}:
        for edge in contact:
            axes[0].axvline(edge, color=GREY, linewidth=0.5, linestyle=":")
    axes[0].set(title="as recorded", xlabel="time (s)", ylabel=f"response ({unit_label(traces[0].unit)})")
    if len(traces) <= 20:
        axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="x-small")
    if survey.data:
        sensorgrams(survey.data, axes[1]).set_title("as prepared")
    write_file(path, figure_bytes(figure, kind), lambda old: CREATOR.encode() in old.read_bytes())


def _fate(survey: Survey, trace: Trace) -> str:
    return "left out: " * survey.account.is_left_out(trace) + (survey.account.fate(trace) or survey.use(trace))


def _entries(survey: Survey) -> list[str]:
    detailed = {entry.source for entry in survey.entries if entry.kind != "file"}
    entries = (entry for entry in survey.entries if entry.kind != "file" or entry.source not in detailed)
    return [
        f"{fate if fate == USED else f'left out as {fate}'}: {f'{parts} of ' * bool(parts)}{sources}"
        for sources, parts, fate in grouped(entries, 12)
    ]


def _cells(trace: Trace, use: str) -> dict[str, str]:
    times = [f"{start:.5g} to {stop:.5g}" for start, stop in trace.contacts]
    return {
        "#": str(trace.number),
        "label": trace.label,
        "sample": trace.sample,
        "ligand": trace.ligand,
        "cycle": "" if trace.cycle is None else str(trace.cycle),
        "concentration": ", ".join(map(amount_text, trace.amounts)) or "?",
        "injection (s)": (f"{times[0]} and {len(times) - 1} more" if times[1:] else "".join(times)) or "?",
        "samples": str(len(trace.time)),
        "response": f"{significant(trace.response.min())} to {significant(trace.response.max())} {trace.unit}",
        "use": use,
    }


def timelines_picture(error: TwoTimelines) -> bytes:
    """A PNG with a panel for each reading."""
    from sarfem._base.colours import GREY, VERMILION
    from sarfem._base.drawing import figure_bytes

    from .plots.style import new_figure, ranked_colours
    from .views import thinned

    figure, traces = new_figure(9, 3 * len(error.readings)), error.traces
    for ax, (words, (start, stop), end) in zip(figure.subplots(len(error.readings)), error.readings):
        for trace, colour in zip(traces, ranked_colours(len(traces))):
            ax.plot(*thinned(trace.time, trace.response), color=colour, linewidth=0.8)
        ax.axvspan(start, stop, color=VERMILION, alpha=0.15, label=f"--injection {start:g} {stop:g}")
        if end < traces[0].time[-1]:
            ax.axvspan(end, traces[0].time[-1], color=GREY, alpha=0.3, label="cut off")
        ax.set(title=words.capitalize(), xlabel="time in the file (s)", ylabel="response")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure_bytes(figure, "png")
