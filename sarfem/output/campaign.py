"""One table and one picture for many series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .plots.maps import affinity_diagonals
from .plots.style import BLUE, LOG_LABELS, VERMILION, figure_bytes, literal, new_figure
from .tables import INTERACTION_COLUMNS, csv_bytes, interaction_rows

_MOST_NAMED = 30

Outcomes = Mapping[str, dict[str, Any] | str]  # for each series its summary, or why it failed


def campaign_files(outcomes: Outcomes, folders: Mapping[str, str]) -> dict[str, bytes]:
    return {"campaign.csv": _table(outcomes, folders), "overview.png": _overview(outcomes)}


def _table(outcomes: Outcomes, folders: Mapping[str, str]) -> bytes:
    empty = [None] * len(INTERACTION_COLUMNS)
    rows: list[list[Any]] = [
        ["name", "status", *INTERACTION_COLUMNS, "relative residual", "warnings", "error", "folder"]
    ]
    for name, outcome in outcomes.items():
        if isinstance(outcome, str):
            rows.append([name, "failed", *empty, None, None, outcome, None])
            continue
        status = "ok" if outcome["interactions"] else "no binding"
        shared = outcome["relative_residual"], " ".join(outcome["warnings"]), None, folders[name]
        rows += [[name, status, *cells, *shared] for cells in interaction_rows(outcome) or [empty]]
    return csv_bytes(rows)


def _overview(outcomes: Outcomes) -> bytes:
    solved = {name: outcome["interactions"] for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    figure = new_figure(7.5, 6.5)
    ax, points = figure.subplots(), []
    for name, interactions in solved.items():
        for rank, entry in enumerate(interactions):
            x, y = np.log10([entry["kd"], entry["ka"]])
            points.append((x, y))
            colour = VERMILION if entry["flags"] else BLUE
            face = "none" if entry["flags"] else colour
            ax.scatter(x, y, s=8 + 70 * entry["share"], facecolors=face, edgecolors=colour, alpha=0.75, zorder=3)
            if not rank and len(solved) <= _MOST_NAMED:
                ax.annotate(literal(name[:30]), (x, y), (6, 4), textcoords="offset points", fontsize="x-small")
    low, high = (np.min(points, axis=0) - 0.7, np.max(points, axis=0) + 0.7) if points else ((-5, 3), (0, 7))
    affinity_diagonals(ax, ((low[0], high[0]), (low[1], high[1])))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=LOG_LABELS["kd"], ylabel=LOG_LABELS["ka"])
    binding = sum(map(bool, solved.values()))
    ax.set_title(f"{binding} of {len(outcomes)} series bind; {len(outcomes) - len(solved)} failed", fontsize="medium")
    keys = [
        Line2D([], [], marker="o", linestyle="", color=BLUE, label="interaction (area: share of the signal)"),
        Line2D(
            [], [], marker="o", linestyle="", color=VERMILION, markerfacecolor="none", label="flagged: see the table"
        ),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    return figure_bytes(figure, "png")
