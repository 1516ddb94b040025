"""Figures against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...result import Result
from ...sensorgrams import Sensorgrams, recorded
from ..views import GREY, curve_name, dissociations, legend_entries, ranks, thinned
from .style import axes, literal, rank_colour, unit_label


def sensorgrams(result: Result | Sensorgrams, ax: Axes | None = None, *, residuals: bool = True) -> Axes:
    """The curves. For a result also the fit, and its residuals in a strip under the Axes."""
    ax, data = axes(ax), _data(result)
    time_label, unit = "time from the injection's start (s)", unit_label(data.unit)
    strip = ax.inset_axes((0, -0.3, 1, 0.26), sharex=ax) if residuals and isinstance(result, Result) else None
    colours = ranks(data)
    for index, curve in enumerate(data.curves):
        colour = rank_colour(colours[curve_name(curve)])
        time = curve.time - recorded(curve)[0].start
        fit = result.fit[index] if isinstance(result, Result) else curve.response
        # Samples left out as spikes are drawn, but do not set the scale.
        used = np.where(np.isnan(fit), np.nan, curve.response)
        ax.plot(*thinned(time, used), color=colour, linewidth=1.3)
        if isinstance(result, Result):
            ax.add_artist(Line2D(*thinned(time, curve.response), color=GREY, linewidth=0.5, zorder=1))
            ax.plot(*thinned(time, fit), color="black", linewidth=0.7, zorder=3)
        if strip:
            strip.plot(*thinned(time, curve.response - fit), color=colour, linewidth=0.5)
    ax.set_ylabel(f"response ({unit})")
    ax.margins(x=0)
    if strip:
        strip.axhline(0, color="black", linewidth=0.6)
        strip.set_ylabel(f"residual\n({unit})")
        ax.tick_params(labelbottom=False)
    (strip or ax).set_xlabel(time_label)
    _legend(ax, data)
    return ax


def dissociation(result: Result | Sensorgrams, ax: Axes | None = None) -> Axes:
    """ln(R/R0) after each curve's last injection, while R stands clear of the noise. One interaction gives a line."""
    ax, data = axes(ax), _data(result)
    colours = ranks(data)
    for curve, time, logarithm in dissociations(result):
        ax.plot(*thinned(time, logarithm), color=rank_colour(colours[curve_name(curve)]), linewidth=0.8)
    ax.set(xlabel="time from the injection's end (s)", ylabel=r"$\ln(R/R_0)$")
    _legend(ax, data)
    return ax


def _data(result: Result | Sensorgrams) -> Sensorgrams:
    return result.data if isinstance(result, Result) else result


def _legend(ax: Axes, data: Sensorgrams) -> None:
    # The space keeps matplotlib from hiding a label that begins with an underscore.
    lines = [Line2D([], [], color=rank_colour(rank), label=f" {literal(name)}") for rank, name in legend_entries(data)]
    ax.legend(handles=lines, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
