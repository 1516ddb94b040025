"""Figures against time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...arrays import Array
from ...noise import white_noise
from ...result import Result
from ...sensorgrams import Curve, Sensorgrams, recorded
from ...units import molar_text
from .style import GREY, axes, literal, ranked_colours, unit_label

_MOST_POINTS = 3000
_MOST_IN_LEGEND = 16


def sensorgrams(result: Result | Sensorgrams, ax: Axes | None = None, *, residuals: bool = True) -> Axes:
    """The curves. For a result also the fit, and its residuals in a strip under the Axes."""
    ax, data = axes(ax), _data(result)
    time_label, unit = "time from the injection's start (s)", unit_label(data.unit)
    strip = ax.inset_axes((0, -0.3, 1, 0.26), sharex=ax) if residuals and isinstance(result, Result) else None
    for index, curve, colour in _coloured(data):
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
    ax.legend(handles=_legend(data), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def dissociation(result: Result | Sensorgrams, ax: Axes | None = None) -> Axes:
    """ln(R/R0) after each curve's last injection, while R stands clear of the noise. One interaction gives a line."""
    ax, data = axes(ax), _data(result)
    for index, curve, colour in _coloured(data):
        after = curve.time > curve.injections[-1].stop + _delay(result)
        if isinstance(result, Result):
            after &= np.isfinite(result.fit[index])
        time, response = curve.time[after] - curve.injections[-1].stop, curve.response[after]
        noise = white_noise([curve.response])
        if len(time) > 5 and (first := np.median(response[:5])) > 10 * noise:
            end = int(np.argmin(np.append(response > max(3 * noise, 0.002 * first), False)))
            ax.plot(*thinned(time[:end], np.log(response[:end] / first)), color=colour, linewidth=0.8)
    ax.set(xlabel="time from the injection's end (s)", ylabel=r"$\ln(R/R_0)$")
    ax.legend(handles=_legend(data), frameon=False, fontsize="x-small", ncols=2, loc="lower left")
    return ax


def thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """The lowest and highest sample of each short stretch, which draw the same picture as all of them."""
    block = 2 * len(time) // _MOST_POINTS
    if block < 3:
        return time, values
    blocks = values[: len(values) // block * block].reshape(-1, block)
    firsts = block * np.arange(len(blocks))
    keep = np.union1d(firsts + blocks.argmin(axis=1), firsts + blocks.argmax(axis=1))
    return time[keep], values[keep]


def _data(result: Result | Sensorgrams) -> Sensorgrams:
    return result.data if isinstance(result, Result) else result


def _delay(result: Result | Sensorgrams) -> float:
    corrections = result.corrections if isinstance(result, Result) else ()
    return sum(correction.values[0] for correction in corrections if correction.name == "delay")


def _name(curve: Curve) -> tuple[float, str]:
    """Curves are told apart by concentration, and single-cycle runs by label."""
    injections = recorded(curve)
    last = injections[-1].concentration
    return last, molar_text(last) if len(injections) == 1 else literal(curve.label)


def _palette(data: Sensorgrams) -> dict[tuple[float, str], Array]:
    names = sorted(set(map(_name, data.curves)))
    return dict(zip(names, ranked_colours(len(names))))


def _coloured(data: Sensorgrams) -> Iterator[tuple[int, Curve, Array]]:
    palette = _palette(data)
    return ((index, curve, palette[_name(curve)]) for index, curve in enumerate(data.curves))


def _legend(data: Sensorgrams) -> list[Line2D]:
    entries = list(_palette(data).items())[::-1]
    shown = entries[:: -(-len(entries) // _MOST_IN_LEGEND)]
    # The space keeps matplotlib from hiding a label that begins with an underscore.
    return [Line2D([], [], color=tuple(colour), label=f" {name[:40]}") for (_, name), colour in shown]
