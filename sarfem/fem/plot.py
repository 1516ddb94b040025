"""Matplotlib figures of the solution, the refinement and the flow. Each returns the Axes that it drew on."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from matplotlib.tri import Triangulation

from sarfem._base.arrays import Array
from sarfem._base.colours import BLUE, VERMILION
from sarfem._base.drawing import axes, checked_result, one_of, panels, triangulation
from sarfem._base.errors import SarfemError
from sarfem.sar.matrices import LinearResult

from .level import AdaptiveResult

__all__ = ["convergence", "flow", "mesh", "solution"]

_TITLES = {
    "mean": "mean",
    "std": "standard deviation",
    "lower": "lower edge of the 95% band",
    "upper": "upper edge of the 95% band",
}
_ENGINE = "sarfem.solve or fem.solve"


def solution(
    result: AdaptiveResult,
    ax: Axes | None = None,
    *,
    field: str = "mean",
    moment: int | None = None,
    kind: str = "intensity",
    values: Array | None = None,
    points: Array | None = None,
    title: str = "{}",
) -> Axes:
    """Draw the solution over its domain. Where it rises from 0, colours follow the square root of the value.

    Parameters
    ----------
    result : Result, or a result of `fem.solve`
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    field : {"mean", "std", "lower", "upper"}
        The solution; its standard deviation between sample paths; or an edge of the 95% band with bias.
    moment : int, optional
        Show E[x^k] of this order instead.
    kind : {"intensity", "contour", "surface"}
        A surface needs Axes with ``projection="3d"``.
    values, points : ndarray, optional
        Something else to show at the nodes; and other places for the nodes, as 2 x nodes.
    title : str
        Of the colour scale. The field's name takes the place of {}.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.fem.plot.solution(solved, field="upper", kind="contour")
    """
    checked_result(result, AdaptiveResult, _ENGINE)
    own, name = _field(result, one_of(field, "field", _TITLES), moment)
    values, points = own if values is None else values, result.mesh.p if points is None else points
    ax = axes(ax, "3d" if one_of(kind, "kind", ("intensity", "contour", "surface")) == "surface" else None)
    if (kind == "surface") != (ax.name == "3d"):
        raise SarfemError("A surface needs Axes with projection='3d', and the other kinds need flat ones.")
    draw = {"intensity": _intensity, "contour": _contours, "surface": _surface}[kind]
    draw(ax, Triangulation(points[0], points[1], result.mesh.t.T), values, title.replace("{}", name))
    _label(ax, result, points)
    return ax


def _field(result: AdaptiveResult, field: str, moment: int | None) -> tuple[Array, str]:
    if moment is not None:
        if field != "mean":
            raise SarfemError("Both field and moment were given; pass one of them.")
        return result.moment(moment), f"moment {moment}"
    if field in ("lower", "upper"):
        return result.band(0.95, bias=True)[field == "upper"], _TITLES[field]
    return getattr(result, field), _TITLES[field]


def _colours(values: Array) -> dict[str, Any]:
    low, top = float(values.min()), float(np.abs(values).max()) or 1.0
    if low < 0:
        return {"cmap": "RdBu", "norm": Normalize(-top, top)}
    # The square root keeps minor peaks visible beside a sharp one. A background would only waste the scale.
    return {"cmap": "Blues", "norm": Normalize(low, top) if top / 4 < low < top else PowerNorm(0.5, 0, top)}


def _intensity(ax: Axes, mesh: Triangulation, values: Array, title: str) -> None:
    drawn = ax.tripcolor(mesh, values, shading="gouraud", rasterized=True, **_colours(values))
    ax.figure.colorbar(drawn, ax=ax, label=title)


def _contours(ax: Axes, mesh: Triangulation, values: Array, title: str) -> None:
    colours = _colours(values)
    low, top = colours["norm"].vmin, colours["norm"].vmax
    heights = (
        np.linspace(low, top, 10)[1:-1] if low > 0 else top * np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
    )
    heights = np.concatenate([-heights[::-1], heights]) if low < 0 else heights
    drawn = ax.tricontourf(mesh, values, levels=[low or 0.005 * top, *heights, top], **colours)
    ax.tricontour(mesh, values, levels=heights, colors="#243b55", linewidths=0.4)
    ax.figure.colorbar(drawn, ax=ax, label=title)


def _surface(ax: Any, mesh: Triangulation, values: Array, title: str) -> None:
    ax.plot_trisurf(mesh, values, cmap="viridis", linewidth=0.1, edgecolor="#ffffff30")
    ax.set_zlabel(title, labelpad=8)
    ax.set_box_aspect(None, zoom=0.9)
    ax.locator_params(nbins=5)
    ax.ticklabel_format(axis="z", scilimits=(-3, 4))


def _label(ax: Axes, result: AdaptiveResult, points: Array) -> None:
    ax.set(xlabel=result.axis_labels[0], ylabel=result.axis_labels[1])
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set(xlim=(points[0].min(), points[0].max()), ylim=(points[1].min(), points[1].max()))


def at_a_glance(result: AdaptiveResult) -> Figure:
    """The mesh beside the solution."""
    figure, (left, right) = panels(2)
    mesh(result, left)
    solution(result, right)
    return figure


def mesh(result: AdaptiveResult, ax: Axes | None = None, *, level: int = -1) -> Axes:
    """Draw one level's mesh, coloured by each triangle's part of the estimated error.

    Parameters
    ----------
    result : Result, or a result of `fem.solve`
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    level : int
        Counted from 0; by default the last.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.mesh(result, level=0)
    """
    checked_result(result, AdaptiveResult, _ENGINE)
    if not -len(result.levels) <= level < len(result.levels):
        raise SarfemError(f"There is no level {level}; pass one from 0 to {len(result.levels) - 1}.")
    ax, chosen = axes(ax), result.levels[level]
    norm = PowerNorm(0.5, 0, chosen.indicator.max() or 1)
    drawn = ax.tripcolor(
        triangulation(chosen.mesh),
        facecolors=chosen.indicator,
        cmap="Oranges",
        norm=norm,
        edgecolors="#39424e",
        linewidth=0.2,
    )
    ax.figure.colorbar(drawn, ax=ax, label=f"error indicator{result.plot_units[1]}")
    ax.set_title(f"level {level % len(result.levels)}: {len(chosen.mean)} nodes", fontsize="medium")
    _label(ax, result, result.mesh.p)
    return ax


def convergence(result: AdaptiveResult, ax: Axes | None = None) -> Axes:
    """Draw the estimated error that the mesh causes, in percent, against the number of nodes.

    Parameters
    ----------
    result : Result, or a result of `fem.solve`
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.convergence(result)
    """
    checked_result(result, AdaptiveResult, _ENGINE)
    ax = axes(ax)
    nodes, estimates = [len(level.mean) for level in result.levels], [100 * level.estimate for level in result.levels]
    ax.plot(nodes, estimates, "o-", color=BLUE, markersize=4)
    ax.set(
        xscale="log", yscale="log" if all(estimates) else "linear", xlabel="nodes", ylabel="estimated mesh error (%)"
    )
    ax.set_xlim(min(nodes) / 1.6, max(nodes) * 1.6)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    return ax


def flow(result: AdaptiveResult | LinearResult, ax: Axes | None = None) -> Axes:
    """Draw the residual norm against the flow's time, with the stop marked.

    Parameters
    ----------
    result : Result, or a result of `fem.solve` or `solve_linear`
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.flow(result)
    """
    checked_result(result, AdaptiveResult | LinearResult, "sarfem.solve, fem.solve or solve_linear")
    history = result.history if isinstance(result, LinearResult) else result.levels[-1].history
    ax, (times, residuals) = axes(ax), history[history[:, 0] > 0].T
    if len(times):
        ax.plot(times, residuals, ".-", color=BLUE)
        ax.set(xscale="log", yscale="log" if residuals.all() else "linear")
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.axvline(result.stop_time, color=VERMILION, linestyle="--", label=f"stop, t = {result.stop_time:.3g}")
    unit = "" if isinstance(result, LinearResult) else result.plot_units[0]
    ax.set(xlabel="flow time (dimensionless)", ylabel=f"residual norm{unit}")
    ax.legend(frameon=False, fontsize="small")
    return ax
