"""The map over the plane of rate constants."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from sarfem._base.arrays import Array
from sarfem._base.colours import GREY, VERMILION
from sarfem._base.drawing import checked_result, one_of
from sarfem._base.mesh.marginals import signal_box
from sarfem._base.mesh.starting import Domain, bounding_box, grid_points
from sarfem.biosensor.data.units import unit_label
from sarfem.biosensor.kinetics.window import Window
from sarfem.biosensor.record import LOG_LABELS, Record
from sarfem.fem.plot import solution

from ..views import diagonals, interval_bars, marked_rows

_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
_FIELDS = "mean", "std", "signal", "lower", "upper"


def rate_map(
    result: Record,
    ax: Axes | None = None,
    *,
    field: str = "mean",
    moment: int | None = None,
    kind: str = "intensity",
    vertical: str = "ka",
    zoom: bool = False,
) -> Axes:
    """Draw the map with its rows; `sarfem.plot.rate_map` says how."""
    checked_result(result, Record, "sarfem.solve or fem.solve")
    unit, signal = f"{unit_label(result.data.unit)}/decade²", result.mean * result.sensitivity
    name = {"mean": "capacity", "signal": "observed signal"}.get(one_of(field, "field", _FIELDS), "{}")
    title = f"{name} ({unit})" if moment is None else f"{{}} (({unit})$^{{{moment}}}$)"
    points = _placed(result.mesh.p, one_of(vertical, "vertical", ("ka", "KD")))
    values, field = (signal, "std") if field == "signal" else (None, field)
    ax = solution(result, ax, field=field, moment=moment, kind=kind, values=values, points=points, title=title)
    rows = _placed(np.log10([(row.kd, row.ka) for row in marked_rows(result)]).reshape(-1, 2).T, vertical)
    box = signal_box(result.mesh, signal * zoom, rows, points)
    if kind == "surface":
        _number_peaks(ax, points, result.mean if values is None else values, rows)
    else:
        _shade_unresolved(ax, result, vertical)
        _mark_interactions(ax, result, box, vertical)
        if vertical == "ka":
            affinity_diagonals(ax, box)
    if any(row.parameters for row in result.interactions):
        ax.set_title(f"apparent map: the mechanism is {result.mechanism}", fontsize="medium")
    ax.set(xlim=box[0], ylim=box[1], ylabel=LOG_LABELS[vertical])
    return ax


def _placed(points: Array, vertical: str) -> Array:
    """From log kd and log ka. The shear keeps areas, so the density is the same."""
    return np.array([points[0], points[0] - points[1]]) if vertical == "KD" else points


def _number_peaks(ax: Any, points: Array, values: Array, rows: Array) -> None:
    """On a surface, at the height of the map around each row."""
    for number, position in enumerate(rows.T, 1):
        near = np.hypot(*(points - position[:, None])) < 0.3
        height = values[near].max(initial=0) / (values.max() or 1) * ax.zz_dataLim.x1
        ax.text(*position, height, f" {number}", color=VERMILION, weight="bold", path_effects=_HALO, zorder=10)


def _shade_unresolved(ax: Axes, result: Record, vertical: str) -> None:
    points, window = grid_points(bounding_box(result.mesh), (150, 150)), Window.of(result.data)
    unresolved = np.array([~window.resolves(row) for row in np.split(points, 150, axis=1)], dtype=float)
    if unresolved.any():
        grid = _placed(points, vertical).reshape(2, 150, 150)
        # Apart, since in SVG a hatch takes on the transparency of its ground.
        ax.contourf(*grid, unresolved, levels=[0.5, 1.5], colors=["#80808014"])
        region = ax.contourf(*grid, unresolved, levels=[0.5, 1.5], colors="none", hatches=["\\\\"])
        region.set(edgecolor="#80808055", linewidth=0.5)


def affinity_diagonals(ax: Axes, box: Domain) -> None:
    (left, right), (bottom, top) = box
    step = 1 if right - left + top - bottom < 8 else 2
    for exponent, text in diagonals(box):
        first, last = max(left, bottom + exponent), min(right, top + exponent)
        if (exponent + 9) % step == 0 and last - first > 0.12 * (right - left):
            ax.plot([first, last], [first - exponent, last - exponent], ":", color=GREY, linewidth=0.7)
            place = last - 0.04 * (right - left)
            ax.text(
                place,
                place - exponent,
                text,
                color=GREY,
                fontsize="x-small",
                ha="right",
                va="bottom",
                rotation=45,
                rotation_mode="anchor",
                transform_rotates_text=True,
                clip_on=True,
            )


def _mark_interactions(ax: Axes, result: Record, box: Domain, vertical: str) -> None:
    for number, (x, y, across, up) in enumerate(interval_bars(result, vertical), 1):
        ax.plot(across, [y, y], [x, x], up, color=VERMILION, linewidth=1)
        ax.plot(x, y, "o", markersize=3, color=VERMILION)
        inwards = (-14 if x > np.mean(box[0]) else 7), (7 if y < np.mean(box[1]) + 0.4 * np.ptp(box[1]) else -14)
        ax.annotate(
            str(number), (x, y), inwards, textcoords="offset points", color=VERMILION, weight="bold", path_effects=_HALO
        )
