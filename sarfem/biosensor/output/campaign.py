"""Many series: a page, the ranking, tables of interactions and of replicate groups, and the ka-kd plot."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from sarfem._base.errors import SarfemError
from sarfem._base.markup import escaped, listed, table

from ..data.cells import rate_cells
from ..data.sensorgrams import repeats_in
from ..prepare.grouping import Grouping, grouping_lines
from ..studies.replicates import RATES, Combined, combined
from .markup import asset, document, image
from .plate import PlateRow, plate_table
from .ranking import Ranked, ranking, ranking_csv, ranking_html
from .records import plain
from .tables import (
    ANSWER_COLUMNS,
    DETAIL_COLUMNS,
    INTERACTION_COLUMNS,
    RATE_COLUMNS,
    answer_cells,
    csv_bytes,
    detail_rows,
    interaction_rows,
    overall_in,
    summary_headline,
    with_bounds,
)
from .thumbnail import THUMBNAIL

_DRAWN = "relative residual of the drawn curves", "fit of the drawn curves"


@dataclass(frozen=True)
class Entry:
    """outcome: the series' summary, or why it failed. counts: false if another entry stands for its runs."""

    name: str
    outcome: dict[str, Any] | str
    folder: str
    grouping: Grouping
    counts: bool = True

    @property
    def summary(self) -> dict[str, Any] | None:
        return None if isinstance(self.outcome, str) else self.outcome

    @property
    def group(self) -> str:
        return self.grouping.group


def campaign_files(entries: list[Entry], read: Callable[[str], bytes]) -> dict[str, bytes]:
    """`read` gives a file of the campaign's folder by its path there."""
    from sarfem._base.drawing import figure_bytes

    from .plots.overview import overview
    from .plots.style import new_figure

    lines = ranked(entries)
    groups, figure = _groups(entries), new_figure(7.5, 6)
    overview(figure.subplots(), {line.name: line.constants for line in lines if line.constants}, len(lines))
    picture = figure_bytes(figure, "png")
    return {
        "ranking.csv": ranking_csv(lines),
        "campaign.csv": _table(entries),
        "groups.csv": _group_table(groups),
        "overview.png": picture,
        "campaign.html": _page(entries, lines, groups, picture, read).encode(),
    }


def by_sample(entries: list[Entry]) -> dict[str, list[Entry]]:
    samples: dict[tuple[str, bool], list[Entry]] = {}
    for entry in (each for each in entries if each.counts):
        samples.setdefault((entry.group or entry.name, bool(entry.group)), []).append(entry)
    # A series that stands alone may be called like a group.
    return {
        name + " (alone)" * (not grouped and (name, True) in samples): own for (name, grouped), own in samples.items()
    }


def ranked(entries: list[Entry]) -> list[Ranked]:
    return ranking({name: [entry.summary for entry in own] for name, own in by_sample(entries).items()})


def _groups(entries: list[Entry]) -> dict[str, Combined]:
    groups = {}
    for group in dict.fromkeys(entry.group for entry in entries if entry.group):
        own = {entry.name: entry.summary or {} for entry in entries if entry.group == group and entry.counts}
        repeats = repeats_in({name: summary.get("fingerprint", "") for name, summary in own.items()})
        with suppress(SarfemError):  # fewer than two of its runs bind
            groups[group] = combined({n: overall_in(s) if s and n not in repeats else None for n, s in own.items()})
    return groups


def _table(entries: list[Entry]) -> bytes:
    empty, old = [None] * len(INTERACTION_COLUMNS), ["relative residual", "warnings", "error", "folder"]
    rows: list[list[Any]] = [
        ["name", "status", *INTERACTION_COLUMNS, *old, *ANSWER_COLUMNS, *DETAIL_COLUMNS, "group", *_DRAWN]
    ]
    for entry in entries:
        summary, no_step = entry.summary, [None] * len(DETAIL_COLUMNS)
        if summary is None:
            failure = [entry.name, "failed", *empty, None, None, entry.outcome, None]
            rows.append([*failure, *[None] * len(ANSWER_COLUMNS), *no_step, entry.group, None, None])
            continue
        status = "ok" if summary["overall"] else summary["verdict"]
        shared = summary["relative_residual"], " ".join(summary["warnings"]), None, entry.folder, *answer_cells(summary)
        drawn = summary["model_residual"], summary["fit_quality"]
        claimed = zip(interaction_rows(summary), detail_rows(summary)) if summary["overall"] else [(empty, no_step)]
        for cells, step in claimed:
            rows.append([entry.name, status, *cells, *shared, *step, entry.group, *drawn])
    return csv_bytes(rows)


def _group_table(groups: dict[str, Combined]) -> bytes:
    rows: list[list[Any]] = [
        ["group", "runs", *RATE_COLUMNS, *(f"SD of log10 {name}" for name in RATES), "outliers", "left out"]
    ]
    for name, group in groups.items():
        cells, remarks = with_bounds(plain(group, open_below=None), RATES), (group.outliers, group.left_out)
        rows.append([name, len(group.runs), *cells, *group.spread.values(), *map("; ".join, remarks)])
    return csv_bytes(rows)


def _page(
    entries: list[Entry], lines: list[Ranked], groups: dict[str, Combined], picture: bytes, read: Callable[[str], bytes]
) -> str:
    verdicts = [entry.summary["verdict"] if entry.summary else "failed" for entry in entries]
    counts = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in dict.fromkeys(verdicts))
    sections = [f"<h1>{len(entries)} series: {counts}</h1>", "<h2>Ranking</h2>", ranking_html(lines)]
    sections.append(f"<figure class='narrow'>{image(picture, 'png', 'ka against kd of each binder')}</figure>")
    sections.append(listed("What was taken for replicates", grouping_lines({e.name: e.grouping for e in entries})))
    if groups:
        titles = ["group", "runs", "ka (1/(M s))", "kd (1/s)", "KD", "SD of log10 KD", "outliers", "without constants"]
        sections += [
            "<h2>Replicates</h2>",
            "<p class='help'>Geometric means, with 95% intervals that include the spread between runs.</p>",
            table(titles, [_group_cells(name, group) for name, group in groups.items()]),
        ]
    sections += [
        "<h2>Series</h2>",
        plate_table((_series_row(entry, read) for entry in entries), ["remarks", "curves and fit"]),
        f"<script>{asset('sorting.js')}</script>",
    ]
    return document(f"{len(entries)} series", sections)


def _group_cells(name: str, group: Combined) -> list[tuple[str, str]]:
    remarks = f"{group.spread['KD']:.2f}", ", ".join(group.outliers), ", ".join(group.left_out)
    return [(name, ""), (str(len(group.runs)), ""), *rate_cells(group), *((text, "") for text in remarks)]


def _fit_remark(summary: dict[str, Any]) -> str:
    residual = summary["model_residual"] or summary["relative_residual"]
    return f"The fit is {summary['fit_quality']}, with a relative residual of {residual:.1%}."


def _series_row(entry: Entry, read: Callable[[str], bytes]) -> PlateRow:
    summary = entry.summary
    if summary is None:
        return PlateRow(escaped(entry.name), "failed", more=(f"<small>{escaped(entry.outcome)}</small>", ""))
    overall, count = overall_in(summary), len(summary["interactions"])
    details = _fit_remark(summary) if overall else summary["verdict_reason"]
    remarks = [f"{summary_headline(summary)}."] * (bool(overall) and count > 1) + [details, *summary["warnings"]]
    drawn = ""
    with suppress(OSError):
        drawn = image(read(f"{entry.folder}/{THUMBNAIL}"), "svg+xml", "the curves and their fit")
    link = f'<a href="{quote(entry.folder)}/report.html">{escaped(entry.name)}</a>'
    more = f"<small>{escaped(' '.join(remarks))}</small>", f"<div class='thumbnail'>{drawn}</div>"
    return PlateRow(link, summary["verdict"], count, overall, more)
