"""The binders of a campaign in the plane of rate constants."""

from collections.abc import Mapping

import numpy as np

from sarfem._base.colours import BLUE, VERMILION
from sarfem._base.drawing import figure_bytes
from sarfem._base.text import literal
from sarfem.biosensor.data.cells import is_closed
from sarfem.biosensor.findings.constants import Overall
from sarfem.biosensor.record import LOG_LABELS
from sarfem.biosensor.studies.replicates import Combined

from .maps import affinity_diagonals
from .style import new_figure

_MOST_NAMED = 30


def overview(binders: Mapping[str, Overall], groups: Mapping[str, Combined], total: int) -> bytes:
    figure = new_figure(7.5, 6)
    ax = figure.subplots()
    points = np.log10([(each.kd, each.ka) for each in binders.values()]).reshape(-1, 2)
    sure = np.array([is_closed(each.kd_interval) and is_closed(each.ka_interval) for each in binders.values()], bool)
    ax.plot(*points[sure].T, "o", color=BLUE, alpha=0.75, label="both rates measured")
    ax.plot(*points[~sure].T, "o", color=BLUE, fillstyle="none", label="a rate is only bounded")
    means = np.log10([(each.kd, each.ka) for each in groups.values()]).reshape(-1, 2)
    ax.plot(*means.T, "D", color=VERMILION, label="mean of replicates")
    grouped = {name for group in groups.values() for name in group.runs}
    names = {**{name: point for name, point in zip(binders, points) if name not in grouped}, **dict(zip(groups, means))}
    for name, point in names.items() if len(names) <= _MOST_NAMED else ():
        ax.annotate(literal(name[:30]), tuple(point), (6, 4), textcoords="offset points", fontsize="x-small")
    low, high = (points.min(axis=0) - 0.7, points.max(axis=0) + 0.7) if len(points) else ((-5, 3), (0, 7))
    affinity_diagonals(ax, ((low[0], high[0]), (low[1], high[1])))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=LOG_LABELS["kd"], ylabel=LOG_LABELS["ka"])
    ax.set_title(f"{len(binders)} of {total} series bind", fontsize="medium")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure_bytes(figure, "png")
