"""Shares of the signal: accumulated along one constant, and compared between two results."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, PowerNorm

from sarfem._base.arrays import whole
from sarfem._base.colours import BLUE
from sarfem._base.drawing import axes, checked_result, one_of, triangulation
from sarfem._base.mesh.marginals import pieces, signal_box
from sarfem._base.text import literal
from sarfem._base.threads import single_blas_thread
from sarfem.biosensor.mapping.ranges import NORMALS, Ranges
from sarfem.biosensor.record import LOG_LABELS, Record
from sarfem.biosensor.studies.comparison import Compared

from .maps import affinity_diagonals


def cumulative(result: Record, ax: Axes | None = None, *, quantity: str = "kd", cuts: int = 25) -> Axes:
    """Draw the share of the signal below each value of one constant, with its 95% bounds. Takes seconds.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    quantity : {"kd", "ka", "KD"}
    cuts : int
        The number of values at which the bounds are computed.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.cumulative(result, cuts=3)
    """
    checked_result(result, Record)
    points, (signal,) = pieces(result.mesh, (result.mean * result.sensitivity)[None])
    coordinate = np.array(NORMALS[one_of(quantity, "quantity", NORMALS)]) @ points
    order = np.argsort(coordinate)
    coordinate, share = coordinate[order], np.cumsum(signal[order]) / (signal.sum() or 1)
    low, high = np.interp([0.01, 0.99], np.maximum.accumulate(share), coordinate) + np.array([-0.7, 0.7])
    values = np.linspace(low, high, whole(cuts, "cuts", 2))
    with single_blas_thread():
        bounds = [result._regions.share_bounds(Ranges(**{quantity: (0, 10**value)})) for value in values]
    ax = axes(ax)
    ax.fill_between(values, *np.transpose(bounds), color=BLUE, alpha=0.25, linewidth=0, label="95% bounds")
    ax.plot(coordinate, share, color=BLUE, label="the map")
    ax.set(xlabel=LOG_LABELS[quantity], ylabel="share of the signal below", xlim=(low, high), ylim=(-0.02, 1.02))
    ax.legend(frameon=False, loc="upper left")
    return ax


def difference(comparison: Compared, ax: Axes | None = None, *, field: str = "difference") -> Axes:
    """Draw one map of a comparison, or their difference, as shares of the signal per square decade.

    The difference is drawn only where the two maps' 95% bands are apart.

    Parameters
    ----------
    comparison : what `sarfem.compare` returns
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    field : {"difference", "first", "second"}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.difference(sarfem.compare(result, result), field="first")
    """
    checked_result(comparison, Compared, "sarfem.compare")
    values = getattr(comparison, one_of(field, "field", ("first", "second", "difference")))
    both, ax = comparison.first + comparison.second, axes(ax)
    top = float(max(comparison.first.max(), comparison.second.max())) or 1.0
    first, second = (literal(name[:30]) for name in comparison.names)
    roots = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))
    colours: dict[str, Any] = {"cmap": "Blues", "norm": PowerNorm(0.5, 0, top)}
    title = first if field == "first" else second
    if field == "difference":
        values = values * comparison.supported
        title = f"{second} − {first}, " + ("where the bands are apart" if values.any() else "nowhere beyond the bands")
        colours = {"cmap": "RdBu", "norm": FuncNorm(roots, -top, top)}
    drawn = ax.tripcolor(triangulation(comparison.mesh), values, shading="gouraud", rasterized=True, **colours)
    ax.figure.colorbar(drawn, ax=ax, label="share of the signal per decade²")
    box = signal_box(comparison.mesh, both)
    affinity_diagonals(ax, box)
    ax.set(xlabel=LOG_LABELS["kd"], ylabel=LOG_LABELS["ka"], xlim=box[0], ylim=box[1])
    ax.set_title(title, fontsize="medium")
    return ax
