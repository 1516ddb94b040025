"""Matplotlib figures of the solution, the refinement and the flow. Each returns the Axes that it drew on."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from matplotlib.tri import Triangulation

from sarfem._base.arrays import Array
from sarfem._base.colours import BLUE, VERMILION
from sarfem._base.drawing import axes, checked_result, one_of, panels
from sarfem._base.errors import SarfemError
from sarfem.sar.matrices import LinearResult

from . import painting
from .level import AdaptiveResult

__all__ = ["convergence", "flow", "mesh", "solution"]

_TITLES = {
    "mean": "mean",
    "std": "standard deviation",
    "lower": "lower edge of the 95% band",
    "upper": "upper edge of the 95% band",
}
_KINDS = {"intensity": painting.intensity, "contour": painting.contours, "surface": painting.surface}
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
    """Draw the solution over its domain: on a line with its band, and in a volume as three slices.

    The slices pass through the place where the solution stands out most. Where it rises from 0, colours follow the
    square root of the value.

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
        In the plane. A surface needs Axes with ``projection="3d"``.
    values, points : ndarray, optional
        Something else to show at the nodes; and other places for the nodes, as dimensions x nodes.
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
    is_surface, name = one_of(kind, "kind", _KINDS) == "surface", title.replace("{}", name)
    if len(points) != 2 and kind != "intensity":
        raise SarfemError(f"Only a solution in the plane can be drawn as a {kind}; leave out kind.")
    ax = axes(ax, "3d" if is_surface else None, wide=len(points) == 3)
    if is_surface != (ax.name == "3d"):
        raise SarfemError("A surface needs Axes with projection='3d', and the other kinds need flat ones.")
    if len(points) == 1:
        band = result.band(0.95, bias=True) if values is own and field == "mean" and moment is None else None
        _curve(ax, points[0], values, band, name)
        ax.set(xlabel=result.axis_labels[0], ylabel=name)
    elif len(points) == 2:
        _KINDS[kind](ax, Triangulation(points[0], points[1], result.mesh.t.T), values, name)
        painting.label(ax, result.axis_labels, points)
    else:
        style = {"shading": "gouraud", "rasterized": True, **painting.colours_for(values)}
        for panel, cut, corners in painting.slices(ax, result, result.levels[-1]):
            drawn = panel.tripcolor(
                Triangulation(corners[0], corners[1], cut.triangles), cut.interpolation @ values, **style
            )
        ax.figure.colorbar(drawn, ax=ax, label=name, pad=0.02)
    return ax


def _curve(ax: Axes, places: Array, values: Array, band: tuple[Array, Array] | None, name: str) -> None:
    order = np.argsort(places)
    ax.plot(places[order], values[order], color=BLUE, label=name)
    ax.margins(x=0)
    if band:
        lower, upper = (edge[order] for edge in band)
        ax.fill_between(places[order], lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band with bias")
        ax.legend(frameon=False, fontsize="small")


def _field(result: AdaptiveResult, field: str, moment: int | None) -> tuple[Array, str]:
    if moment is not None:
        if field != "mean":
            raise SarfemError("Both field and moment were given; pass one of them.")
        return result.moment(moment), f"moment {moment}"
    if field in ("lower", "upper"):
        return result.band(0.95, bias=True)[field == "upper"], _TITLES[field]
    return getattr(result, field), _TITLES[field]


def at_a_glance(result: AdaptiveResult) -> Figure:
    """The mesh beside the solution, or above it for a volume."""
    figure, (first, second) = panels(2, columns=1 if len(result.mesh.p) == 3 else 2)
    mesh(result, first)
    solution(result, second)
    return figure


def mesh(result: AdaptiveResult, ax: Axes | None = None, *, level: int = -1) -> Axes:
    """Draw one level's mesh, with each cell's part of the estimated error.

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
    chosen, name = result.levels[level], f"error indicator{result.plot_units[1]}"
    points, indicator, top = chosen.mesh.p, chosen.indicator, chosen.indicator.max()
    ax, corners = axes(ax, wide=len(points) == 3), points[:, chosen.mesh.t]
    if len(points) == 1:
        lengths = np.ptp(corners[0], axis=0)
        ax.bar(corners[0].mean(axis=0), indicator, lengths, color="#fdd0a2", edgecolor="#39424e", linewidth=0.3)
        ax.set(xlabel=result.axis_labels[0], ylabel=name, xlim=(points.min(), points.max()))
    elif len(points) == 2:
        ax.figure.colorbar(painting.cells(ax, corners.T, indicator, top), ax=ax, label=name)
        painting.label(ax, result.axis_labels, points)
    else:
        for panel, cut, corners in painting.slices(ax, result, chosen):
            drawn = painting.cells(panel, corners.T.reshape(-1, 4, 2), indicator[cut.cells], top)
        ax.figure.colorbar(drawn, ax=ax, label=name, pad=0.02)
    heading = f"level {level % len(result.levels)}: {len(chosen.mean)} nodes"
    ax.set_title(heading, fontsize="medium", y=1.08 if len(points) == 3 else None)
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
