"""The map along one constant."""

from matplotlib.axes import Axes

from sarfem._base.colours import BLUE, VERMILION
from sarfem._base.drawing import axes, checked_result, one_of
from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import unit_label
from sarfem.biosensor.record import LOG_LABELS, Record

from ..views import marginal_curve, row_positions


def marginal(
    result: Record, ax: Axes | None = None, *, quantity: str = "kd", weighted: bool = False, band: float = 0.85
) -> Axes:
    """Draw the map summed along all but one constant, in response units per decade.

    The dark band shows the effect of noise. The pale one includes the blur, and is meant to hold the true curve.

    Parameters
    ----------
    result : Result
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    quantity : {"kd", "ka", "KD"}
    weighted : bool
        Whether to show the observed signal, and not the capacity.
    band : float
        The share of the sample paths in the dark band.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.marginal(result, quantity="KD", weighted=True)
    """
    checked_result(result, Record)
    if not 0 < band < 1:
        raise SarfemError(f"The level of a band is {band!r}; pass a fraction between 0 and 1, such as 0.85.")
    centres, mean, bounds, truth = marginal_curve(result, one_of(quantity, "quantity", LOG_LABELS), weighted, band)
    ax = axes(ax)
    if truth:
        ax.fill_between(centres, *truth, color=BLUE, alpha=0.12, linewidth=0, label="95% band: noise and blur")
    else:
        ax.plot([], [], " ", label="saved without the band for blur")
    if bounds:
        ax.fill_between(
            centres, *bounds, color=BLUE, alpha=0.35, linewidth=0, label=f"{band:.0%} of paths: noise alone"
        )
    ax.plot(centres, mean, color=BLUE, linewidth=1.2, label="mean")
    for number, position in enumerate(row_positions(result, quantity), 1):
        ax.axvline(position, color=VERMILION, linewidth=0.7, linestyle=":")
        ax.text(
            position,
            1.01 + 0.07 * ((number - 1) % 3),
            str(number),
            color=VERMILION,
            ha="center",
            va="bottom",
            transform=ax.get_xaxis_transform(),
        )
    name = "signal" if weighted else "capacity"
    ax.set(xlabel=LOG_LABELS[quantity], ylabel=f"{name} ({unit_label(result.data.unit)}/decade)")
    ax.margins(x=0)
    ax.legend(frameon=False, fontsize="x-small")
    return ax
