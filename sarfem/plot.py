"""Matplotlib figures. Each function draws on the Axes it is given, or on a new figure, and returns the Axes."""

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ._base.errors import SarfemError
from ._base.mesh.marginals import signal_box
from .fem import AdaptiveResult
from .fem.plot import convergence, flow, mesh, solution

__all__ = [
    "convergence",
    "cumulative",
    "difference",
    "dissociation",
    "flow",
    "marginal",
    "mesh",
    "rate_map",
    "sensorgrams",
    "steady_state",
]

if TYPE_CHECKING:
    from .biosensor.output.plots import cumulative, difference, dissociation, marginal, sensorgrams, steady_state


def __getattr__(name: str) -> Any:
    """The application's figures are imported on first use, so that an equation's need none of it."""
    if name not in __all__:
        raise AttributeError(f"module 'sarfem.plot' has no attribute {name!r}")
    return getattr(_application(), name)


def _application() -> Any:
    return importlib.import_module("sarfem.biosensor.output.plots")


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
    """Draw the map over the plane of rate constants, in response units per square decade.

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
    if hasattr(result, "interactions") or not isinstance(result, AdaptiveResult):
        return _application().rate_map(result, ax, field=field, moment=moment, kind=kind, vertical=vertical, zoom=zoom)
    if field == "signal" or vertical != "ka":
        raise SarfemError("Only a result of sarfem.solve has a signal map or a KD; leave out field and vertical.")
    ax = solution(result, ax, field=field, moment=moment, kind=kind)
    if len(result.mesh.p) != 2:
        return ax
    box = signal_box(result.mesh, result.mean * zoom, margin=0.1 * np.ptp(result.mesh.p, axis=1))
    ax.set(xlim=box[0], ylim=box[1])
    return ax
