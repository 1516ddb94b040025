"""The map over the plane of rate constants."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.tri import Triangulation

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.starting import Domain, bounding_box, grid_points
from sarfem.biosensor.kinetics.window import Window
from sarfem.biosensor.result import Result
from sarfem.fem.results import AdaptiveResult

from ..views import GREY, VERMILION, diagonals, interval_bars, signal_box
from .style import LOG_LABELS, axes, checked_result, label_plane, one_of, unit_label

_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
_TITLES = {
    "mean": "mean",
    "std": "standard deviation",
    "signal": "observed signal",
    "lower": "lower edge of the 95% band",
    "upper": "upper edge of the 95% band",
}


def rate_map(
    result: AdaptiveResult,
    ax: Axes | None = None,
    *,
    field: str = "mean",
    moment: int | None = None,
    kind: str = "intensity",
    vertical: str = "ka",
    zoom: bool = False,
) -> Axes:
    """The map over the plane of rate constants, in response units per square decade.

    Numbers mark the interactions, with their 95% intervals. Dotted lines have equal KD. In the hatched region the
    experiment cannot measure both rates. Colours follow the square root of the value.

    Parameters
    ----------
    result : Result, or a result of `fem.solve`
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    field : {"mean", "std", "signal", "lower", "upper"}
        The map; its standard deviation between sample paths; the map weighted by the signal that it gave; or an edge
        of the 95% band with bias, which is meant to hold the true map.
    moment : int, optional
        Show E[x^k] of this order instead.
    kind : {"intensity", "contour", "surface"}
        A surface needs Axes with ``projection="3d"``.
    vertical : {"ka", "KD"}
        The constant that is drawn against kd.
    zoom : bool
        Whether to show only where the signal is, and not the whole domain.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.rate_map(result, vertical="KD", zoom=True)
    """
    checked_result(result, AdaptiveResult, "sarfem.solve or fem.solve")
    values, title = _field(result, one_of(field, "field", _TITLES), moment)
    if one_of(vertical, "vertical", ("ka", "KD")) == "KD":
        checked_result(result, Result)
    ax = axes(ax, "3d" if one_of(kind, "kind", ("intensity", "contour", "surface")) == "surface" else None)
    if (kind == "surface") != (ax.name == "3d"):
        raise SarfemError("A surface needs Axes with projection='3d', and the other kinds need flat ones.")
    top, signed = float(np.abs(values).max()) or 1.0, values.min() < 0
    # The square root keeps minor peaks visible beside a sharp one.
    colours: dict[str, Any] = (
        {"cmap": "RdBu", "norm": Normalize(-top, top)} if signed else {"cmap": "Blues", "norm": PowerNorm(0.5, 0, top)}
    )
    points = _placed(result.mesh.p, vertical)
    mesh, seen = Triangulation(points[0], points[1], result.mesh.t.T), result.mean * getattr(result, "sensitivity", 1)
    rows = np.log10([(row.kd, row.ka) for row in getattr(result, "interactions", ())]).reshape(-1, 2).T
    box = signal_box(result.mesh, seen * zoom, _placed(rows, vertical), points)
    if kind == "surface":
        _surface(ax, mesh, values, title, _placed(rows, vertical))
    else:
        if kind == "contour":
            heights = top * np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
            heights = np.concatenate([-heights[::-1], heights]) if signed else heights
            drawn: Any = ax.tricontourf(mesh, values, levels=[-top * signed or 0.005 * top, *heights, top], **colours)
            ax.tricontour(mesh, values, levels=heights, colors="#243b55", linewidths=0.4)
        else:
            drawn = ax.tripcolor(mesh, values, shading="gouraud", rasterized=True, **colours)
        ax.figure.colorbar(drawn, ax=ax, label=title)
        if isinstance(result, Result):
            _shade_unresolved(ax, result, vertical)
            _mark_interactions(ax, result, box, vertical)
            if vertical == "ka":
                affinity_diagonals(ax, box)
    if isinstance(result, Result) and any(row.parameters for row in result.interactions):
        ax.set_title(f"apparent map: the mechanism is {result.mechanism}", fontsize="medium")
    label_plane(ax, result)
    ax.set(xlim=box[0], ylim=box[1], ylabel=LOG_LABELS["KD"] if vertical == "KD" else ax.get_ylabel())
    return ax


def _placed(points: Array, vertical: str) -> Array:
    """From log kd and log ka. The shear keeps areas, so the density is the same."""
    return np.array([points[0], points[0] - points[1]]) if vertical == "KD" else points


def _field(result: AdaptiveResult, field: str, moment: int | None) -> tuple[Array, str]:
    unit = f"{unit_label(result.data.unit)}/decade²" if isinstance(result, Result) else ""
    if moment is not None:
        if field != "mean":
            raise SarfemError("Both field and moment were given; pass one of them.")
        return result.moment(moment), f"moment {moment}" + f" (({unit})$^{{{moment}}}$)" * bool(unit)
    title = ("capacity" if unit and field == "mean" else _TITLES[field]) + f" ({unit})" * bool(unit)
    if field in ("lower", "upper"):
        return result.band(0.95, bias=True)[field == "upper"], title
    if field != "signal":
        return getattr(result, field), title
    if not isinstance(result, Result):
        raise SarfemError("Only a result of sarfem.solve has a signal map; pass field='mean'.")
    return result.mean * result.sensitivity, title


def _surface(ax: Any, mesh: Triangulation, values: Array, title: str, rows: Array) -> None:
    ax.plot_trisurf(mesh, values, cmap="viridis", linewidth=0.1, edgecolor="#ffffff30")
    ax.set_zlabel(title, labelpad=8)
    ax.set_box_aspect(None, zoom=0.9)
    ax.locator_params(nbins=5)
    ax.ticklabel_format(axis="z", scilimits=(-3, 4))
    for number, position in enumerate(rows.T, 1):
        near = np.hypot(mesh.x - position[0], mesh.y - position[1]) < 0.3
        ax.text(
            *position,
            values[near].max(initial=0),
            f" {number}",
            color=VERMILION,
            weight="bold",
            path_effects=_HALO,
            zorder=10,
        )


def _shade_unresolved(ax: Axes, result: Result, vertical: str) -> None:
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


def _mark_interactions(ax: Axes, result: Result, box: Domain, vertical: str) -> None:
    for number, (x, y, across, up) in enumerate(interval_bars(result, vertical), 1):
        ax.plot(across, [y, y], [x, x], up, color=VERMILION, linewidth=1)
        ax.plot(x, y, "o", markersize=3, color=VERMILION)
        inwards = (-14 if x > np.mean(box[0]) else 7), (7 if y < np.mean(box[1]) + 0.4 * np.ptp(box[1]) else -14)
        ax.annotate(
            str(number), (x, y), inwards, textcoords="offset points", color=VERMILION, weight="bold", path_effects=_HALO
        )
