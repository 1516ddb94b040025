"""The map along one constant."""

import numpy as np
from matplotlib.axes import Axes

from ...result import Result
from ..views import BLUE, VERMILION, marginal_curve
from .style import LOG_LABELS, axes, one_of, unit_label


def marginal(
    result: Result, ax: Axes | None = None, *, quantity: str = "kd", weighted: bool = False, band: float = 0.85
) -> Axes:
    """Capacity per decade of "kd", "ka" or "KD", or observed signal if `weighted`, with the band of the paths."""
    centres, mean, bounds = marginal_curve(result, one_of(quantity, "quantity", LOG_LABELS), weighted, band)
    ax = axes(ax)
    if bounds:
        ax.fill_between(centres, *bounds, color=BLUE, alpha=0.25, linewidth=0, label=f"{band:.0%} of paths")
    ax.plot(centres, mean, color=BLUE, linewidth=1.2, label="mean")
    for number, interaction in enumerate(result.interactions, 1):
        position = np.log10(getattr(interaction, quantity))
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
