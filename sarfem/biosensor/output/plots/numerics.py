"""Figures of the refinement and the flow."""

from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from sarfem._base.errors import SarfemError
from sarfem.biosensor.result import Result
from sarfem.fem.results import AdaptiveResult
from sarfem.sar.solve_linear import LinearResult

from ..views import BLUE, VERMILION
from .style import axes, label_plane, triangulation, unit_label


def mesh(result: AdaptiveResult, ax: Axes | None = None, *, level: int = -1) -> Axes:
    """One level's mesh, coloured by each triangle's part of the estimated error.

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
    unit = f" ({unit_label(result.data.unit)}/decade)" if isinstance(result, Result) else ""
    ax.figure.colorbar(drawn, ax=ax, label=f"error indicator{unit}")
    ax.set_title(f"level {level % len(result.levels)}: {len(chosen.mean)} nodes", fontsize="medium")
    label_plane(ax, result)
    return ax


def convergence(result: AdaptiveResult, ax: Axes | None = None) -> Axes:
    """The estimated error that the mesh causes, in percent, against the number of nodes.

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
    """The residual norm against the flow's time, with the stop marked.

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
    history = result.history if isinstance(result, LinearResult) else result.levels[-1].history
    ax, (times, residuals) = axes(ax), history[history[:, 0] > 0].T
    if len(times):
        ax.plot(times, residuals, ".-", color=BLUE)
        ax.set(xscale="log", yscale="log" if residuals.all() else "linear")
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.axvline(result.stop_time, color=VERMILION, linestyle="--", label=f"stop, t = {result.stop_time:.3g}")
    unit = f" ({unit_label(result.data.unit)})" if isinstance(result, Result) else ""
    ax.set(xlabel="flow time (dimensionless)", ylabel=f"residual norm{unit}")
    ax.legend(frameon=False, fontsize="small")
    return ax
