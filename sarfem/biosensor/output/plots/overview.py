"""The binders of a campaign in the plane of rate constants."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from sarfem._base.arrays import Array
from sarfem._base.colours import BLUE, GREY
from sarfem._base.text import literal
from sarfem.biosensor.data.cells import place_of
from sarfem.biosensor.findings.constants import Overall
from sarfem.biosensor.findings.pooling import logs_of
from sarfem.biosensor.record import LOG_LABELS

from .maps import affinity_diagonals

_MOST_NAMED = 40
_ARROW = 0.35  # decades
_REACHES = 7, 16, 28, 44, 64, 90  # points from a marker to its label
_DIRECTIONS = (1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)


def overview(ax: Axes, binders: Mapping[str, Overall], total: int) -> None:
    """A rate with an open bound stands at its other bound, with an arrow."""
    placed = {name: each for name, each in binders.items() if np.isfinite(each.ka * each.kd)}  # a fit may lack a rate
    items = list(placed.values())
    points = np.log10([[_position(each, name) for name in ("kd", "ka")] for each in items]).reshape(-1, 2)
    ends = np.stack([logs_of(items, name).reshape(-1, 3)[:, 1:] for name in ("kd", "ka")], axis=1)
    for point, own in zip(points, ends):
        for axis, side in product(range(2), range(2)):
            is_open, end = not np.isfinite(own[axis, side]), point.copy()
            end[axis] = point[axis] + (2 * side - 1) * _ARROW if is_open else own[axis, side]
            ax.plot(*np.transpose([point, end]), color=BLUE, linewidth=1, linestyle=":" if is_open else "-")
            if is_open:
                ax.plot(*end, ("<>", "v^")[axis][side], color=BLUE, markersize=4)
    sure = np.isfinite(ends).all(axis=(1, 2))
    ax.plot(*points[sure].T, "o", color=BLUE, markersize=5, label="both rates measured, with 95% intervals")
    ax.plot(*points[~sure].T, "o", color=BLUE, markersize=5, markerfacecolor="white", label="a rate is only bounded")
    low, high = (points.min(axis=0) - 0.7, points.max(axis=0) + 0.7) if len(points) else ((-5, 3), (0, 7))
    affinity_diagonals(ax, ((low[0], high[0]), (low[1], high[1])))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=LOG_LABELS["kd"], ylabel=LOG_LABELS["ka"])
    lacking = "" if len(placed) == len(binders) else f"; {len(binders) - len(placed)} lack a rate, and are not drawn"
    ax.set_title(f"{len(binders)} of {total} samples bind{lacking}", fontsize="medium")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False, fontsize="small")
    if len(placed) <= _MOST_NAMED:
        _label(ax, list(placed), points)


def _position(constants: Overall, name: str) -> float:
    value: float = getattr(constants, name)
    return place_of(value, getattr(constants, f"{name}_interval")) or value


def _label(ax: Axes, names: list[str], points: Array) -> None:
    """Each name takes the nearest place that is free, with a line to its point. One that finds none is left out."""
    ax.figure.canvas.draw()
    ax.figure.set_layout_engine("none")  # type: ignore[union-attr]
    taken = [Bbox([each - 5, each + 5]) for each in ax.transData.transform(points)]
    taken += [text.get_window_extent() for text in ax.texts]
    for name, point in zip(names, points):
        label = ax.annotate(literal(name[:30]), tuple(point), (0, 0), textcoords="offset points", fontsize="x-small")
        for reach, (x, y) in product(_REACHES, _DIRECTIONS):
            label.xyann = reach * x, reach * y
            label.set(ha=("center", "left", "right")[x], va=("center", "bottom", "top")[y])
            box = label.get_window_extent().padded(2)
            if not box.count_overlaps(taken) and ax.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0}
                ax.annotate("", tuple(point), label.xyann, textcoords="offset points", arrowprops=line)
                break
        else:
            label.remove()
