"""The map along one constant."""

import numpy as np
from matplotlib.axes import Axes

from ...fem.marginals import marginal_operator
from ...result import Result
from ...sar.ensemble import Ensemble
from .style import BLUE, LOG_LABELS, VERMILION, axes, one_of, unit_label


def marginal(
    result: Result, ax: Axes | None = None, *, quantity: str = "kd", weighted: bool = False, band: float = 0.85
) -> Axes:
    """Capacity per decade of "kd", "ka" or "KD", or observed signal if `weighted`, with the band of the paths."""
    log_kd, log_ka = result.mesh.p
    coordinate = {"kd": log_kd, "ka": log_ka, "KD": log_kd - log_ka}[one_of(quantity, "quantity", LOG_LABELS)]
    centres, operator = marginal_operator(result.mesh, coordinate)
    weight = result.sensitivity if weighted else 1.0
    ax = axes(ax)
    if len(result.samples):
        lower, upper = Ensemble.of_samples((operator @ (result.samples * weight).T).T).band(band)
        ax.fill_between(centres, lower, upper, color=BLUE, alpha=0.25, linewidth=0, label=f"{band:.0%} of paths")
    ax.plot(centres, operator @ (result.mean * weight), color=BLUE, linewidth=1.2, label="mean")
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
