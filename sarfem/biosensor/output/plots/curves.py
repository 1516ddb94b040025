"""Figures of the measured response."""

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sarfem._base.colours import BLUE, GREY, VERMILION
from sarfem._base.drawing import axes, checked_result
from sarfem._base.errors import SarfemError
from sarfem._base.text import literal
from sarfem.biosensor.data.sensorgrams import Sensorgrams, recorded
from sarfem.biosensor.data.units import molar_text, unit_label
from sarfem.biosensor.record import Record
from sarfem.biosensor.specified.steady import SteadyRecord

from ..views import (
    Drawn,
    Isotherm,
    curve_name,
    dissociations,
    drawn_fit,
    legend_entries,
    ranks,
    residual_limit,
    thinned,
)
from .style import rank_colour


def sensorgrams(result: Drawn | Sensorgrams, ax: Axes | None = None, *, residuals: bool = True) -> Axes:
    """Draw the curves against time in seconds; for a result also those of its reported constants, in black.

    Parameters
    ----------
    result : Result, one of its `runs`, what `sarfem.fit` returns, or Sensorgrams
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.
    residuals : bool
        Whether to draw the residuals in a strip under the Axes.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.sensorgrams(result)
    """
    ax, data = axes(ax), _data(result)
    time_label, unit = "time from the injection's start (s)", unit_label(data.unit)
    strip = ax.inset_axes((0, -0.3, 1, 0.26), sharex=ax) if residuals and isinstance(result, Drawn) else None
    colours, fine = ranks(data), rcParams["font.size"] / 10  # lines keep their proportion to the text
    for index, curve in enumerate(data.curves):
        colour = rank_colour(colours[curve_name(curve)])
        time = curve.time - recorded(curve)[0].start
        fit = drawn_fit(result)[index] if isinstance(result, Drawn) else curve.response
        # Samples left out as spikes are drawn, but do not set the scale.
        used = np.where(np.isnan(fit), np.nan, curve.response)
        ax.plot(*thinned(time, used), color=colour, linewidth=1.3 * fine)
        if isinstance(result, Drawn):
            ax.add_artist(Line2D(*thinned(time, curve.response), color=GREY, linewidth=0.5, zorder=1))
            ax.plot(*thinned(time, fit), color="black", linewidth=0.7 * fine, zorder=3)
        if strip:
            strip.plot(*thinned(time, curve.response - fit), color=colour, linewidth=0.5 * fine)
    ax.set_ylabel(f"response ({unit})")
    ax.margins(x=0)
    if strip:
        strip.axhline(0, color="black", linewidth=0.6)
        strip.set_ylabel(f"residual\n({unit})")
        ax.tick_params(labelbottom=False)
        if isinstance(result, Drawn) and (limit := residual_limit(result)):
            strip.set_ylim(-limit, limit)
            strip.text(0.99, 0.96, "spikes are cut", transform=strip.transAxes, ha="right", va="top", size="x-small")
    (strip or ax).set_xlabel(time_label)
    _legend(ax, data)
    return ax


def dissociation(result: Record | Sensorgrams, ax: Axes | None = None) -> Axes:
    """Draw ln(R/R0) against seconds after each curve's last injection. One interaction gives a straight line.

    R is the response, drawn while it stands clear of the noise, and R0 its value at the injection's end.

    Parameters
    ----------
    result : Result or Sensorgrams
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = sarfem.plot.dissociation(data)
    """
    ax, data = axes(ax), _data(result)
    colours = ranks(data)
    for curve, time, logarithm in dissociations(result):
        ax.plot(*thinned(time, logarithm), color=rank_colour(colours[curve_name(curve)]), linewidth=0.8)
    ax.set(xlabel="time from the injection's end (s)", ylabel=r"$\ln(R/R_0)$")
    _legend(ax, data)
    return ax


def steady_state(result: Record | SteadyRecord, ax: Axes | None = None) -> Axes:
    """Draw the plateaus of the injections that level off against their concentration in M, with the isotherm.

    Parameters
    ----------
    result : Result, or what `sarfem.fit_steady_state` returns
        A result's `steady_state` must not be None. Its corrected plateaus are drawn beside the measured ones.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> doses = [[sarfem.Injection(0, 200, value)] for value in (1e-7, 3e-7, 1e-6, 3e-6)]
    >>> run = sarfem.simulate(np.arange(400), doses, ka=1e5, kd=0.05, rmax=80, noise=0.2)
    >>> ax = sarfem.plot.steady_state(sarfem.solve(run, paths=0))
    """
    checked_result(result, Record | SteadyRecord)
    if isinstance(result, Record) and not result.steady_state:
        raise SarfemError(
            "There is no steady state to draw: it needs three concentrations near KD whose curves level off. "
            "Inject for longer, or use the kinetic KD."
        )
    ax, shown = axes(ax), Isotherm.of(result)
    ax.plot(10 ** shown.curve[0], shown.curve[1], color="black", linewidth=0.8)
    if len(shown.corrected):
        ax.plot(shown.concentrations, shown.corrected, "x", color=VERMILION, markersize=4, label=shown.taken_off)
    if len(shown.measured):
        ax.plot(shown.concentrations, shown.measured, "o", color=BLUE, markersize=4, label="measured")
    ax.axvline(shown.KD, color=GREY, linewidth=0.8, linestyle=":", label=rf"$K_\mathrm{{D}}$ {molar_text(shown.KD)}")
    ax.set(
        xscale="log", xlabel="concentration (M)", ylabel=f"response at steady state ({unit_label(result.data.unit)})"
    )
    ax.margins(x=0)
    ax.legend(frameon=False, loc="upper left")
    return ax


def _data(result: Drawn | Sensorgrams) -> Sensorgrams:
    checked_result(result, Drawn | Sensorgrams, "sarfem.solve or sarfem.read")
    return result if isinstance(result, Sensorgrams) else result.data


def _legend(ax: Axes, data: Sensorgrams) -> None:
    # The space keeps matplotlib from hiding a label that begins with an underscore.
    lines = [Line2D([], [], color=rank_colour(rank), label=f" {literal(name)}") for rank, name in legend_entries(data)]
    ax.legend(handles=lines, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
