"""What figures show, whether matplotlib or a browser draws them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.marginals import marginal_operator
from sarfem._base.mesh.starting import Domain
from sarfem._base.text import printable

from ..data.cells import joined
from ..data.noise import white_noise
from ..data.sensorgrams import Curve, Sensorgrams, recorded
from ..data.units import molar_text
from ..findings.interactions import Interaction
from ..findings.verdict import INCONCLUSIVE
from ..instrument import EFFECTS
from ..instrument.effect import Additive
from ..mapping.ranges import NORMALS
from ..record import Record, Run
from ..specified.estimates import FitRecord
from ..specified.steady import SteadyRecord

Drawn = Record | Run | FitRecord

_MOST_IN_LEGEND = 16
_GAP = 5.0  # times the steps beside it; a longer one is a stretch that was left out


def drawn_fit(result: Drawn) -> tuple[Array, ...]:
    """The curves of the reported constants. A result that was saved without them has only the map's."""
    return result.model if isinstance(result, FitRecord) else result.model or result.fit


def residual_limit(result: Drawn) -> float | None:
    """Where to cut the axis of the residuals, if a few spikes would flatten the rest."""
    sizes = np.abs(np.concatenate([curve.response - fit for curve, fit in zip(result.data.curves, drawn_fit(result))]))
    limit = 2 * float(np.nanquantile(sizes, 0.99))
    return limit if np.nanmax(sizes) > 1.5 * limit > 0 else None


def marked_rows(result: Record) -> tuple[Interaction, ...]:
    """Figures number only the rows that are an answer."""
    return () if result.verdict == INCONCLUSIVE else result.interactions


def diagonals(box: Domain) -> list[tuple[int, str]]:
    """log10 KD and its name, for the lines of equal KD that cross the box."""
    (left, right), (bottom, top) = box
    return [(power, molar_text(10.0**power)) for power in range(int(np.ceil(left - top)), int(right - bottom) + 1)]


def interval_bars(result: Record, vertical: str = "ka") -> Iterator[tuple[float, float, list[float], list[float]]]:
    """Each row's place on the map and its 95% intervals; what lies beyond the map is put at its edge."""
    sides = np.array([_coordinate(result, name) for name in ("kd", vertical)])
    for row in marked_rows(result):
        x, y = np.log10([row.kd, getattr(row, vertical)]).clip(sides.min(axis=1), sides.max(axis=1)).tolist()
        across, up = (
            np.log10(np.clip(interval, 10.0 ** side.min(), 10.0 ** side.max())).tolist()
            for interval, side in zip((row.kd_interval, getattr(row, f"{vertical}_interval")), sides)
        )
        yield x, y, across, up


def row_positions(result: Record, quantity: str) -> list[float]:
    """Of the marked rows along "kd", "ka" or "KD", within the map."""
    side = _coordinate(result, quantity)
    return np.log10([getattr(row, quantity) for row in marked_rows(result)]).clip(side.min(), side.max()).tolist()


def _coordinate(result: Record, quantity: str) -> Array:
    return np.array(NORMALS[quantity]) @ result.mesh.p


class Marginal(NamedTuple):
    """paths: their band. truth: the edges of the map's 95% band with bias, each summed like the map."""

    positions: Array
    mean: Array
    paths: tuple[Array, Array] | None
    truth: tuple[Array, Array] | None


def marginal_curve(result: Record, quantity: str, weighted: bool, band: float) -> Marginal:
    """The map along "kd", "ka" or "KD"."""
    centres, operator = marginal_operator(result.mesh, _coordinate(result, quantity))
    weight = result.sensitivity if weighted else 1.0
    paths, truth = (operator @ (result.samples * weight).T).T, None
    if result.error is not None:
        lower, upper = result.band(0.95, bias=True)
        truth = operator @ (lower * weight), operator @ (upper * weight)
    spread = tuple(np.quantile(paths, [(1 - band) / 2, (1 + band) / 2], axis=0)) if len(paths) else None
    return Marginal(centres, operator @ (result.mean * weight), spread, truth)


def dissociations(result: Record | Sensorgrams) -> Iterator[tuple[Curve, Array, Array]]:
    """Time and ln(R/R0) after each curve's last injection, while R stands clear of the noise."""
    data, corrections = (result.data, result.corrections) if isinstance(result, Record) else (result, ())
    delay = sum(correction.values[0] for correction in corrections if correction.name == "delay")
    for index, curve in enumerate(data.curves):
        after = curve.time > curve.injections[-1].stop + delay
        if isinstance(result, Record):
            after &= np.isfinite(result.fit[index])
        time, response = curve.time[after] - curve.injections[-1].stop, curve.response[after]
        noise = white_noise([curve.response])
        if len(time) > 5 and (first := np.median(response[:5])) > 10 * noise:
            end = int(np.argmin(np.append(response > max(3 * noise, 0.002 * first), False)))
            yield curve, time[:end], np.log(response[:end] / first)


class Isotherm(NamedTuple):
    """curve: log10 of the concentration, and the response. corrected: the fitted points, if not `measured`."""

    KD: float
    curve: tuple[Array, Array]
    concentrations: Array
    measured: Array
    corrected: Array
    taken_off: str

    @classmethod
    def of(cls, result: Record | SteadyRecord) -> "Isotherm":
        steady = result if isinstance(result, SteadyRecord) else result.steady_state
        assert steady
        dosed, responses = np.array(steady.concentrations) > 0, np.array(steady.responses)
        molar, offset, names = np.array(steady.concentrations)[dosed], 0.0, []
        measured, corrected = responses[dosed], np.empty(0)
        if isinstance(steady, SteadyRecord):
            offset = steady.offset or 0.0
        elif isinstance(result, Record):
            names = [each.name for each in result.corrections if isinstance(EFFECTS[each.name], Additive)]
            measured = np.array(steady.measured or (() if names else responses))
            corrected = responses if names else corrected
        ends = np.log10([*molar, np.clip(steady.KD, molar[0] / 10, molar[-1] * 10)])
        logs = np.linspace(ends.min() - 0.7, ends.max() + 0.7, 100)
        curve = logs, offset + steady.rmax / (1 + steady.KD / 10**logs)
        return cls(steady.KD, curve, molar, measured, corrected, f"less {joined(names)}")


def thinned(time: Array, values: Array, most: int = 3000) -> tuple[Array, Array]:
    """The lowest and highest sample of each short stretch, which draw the same picture as all of them.

    A gap in the times becomes one in the line.
    """
    steps = np.diff(time)
    gaps = np.flatnonzero(steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:]).clip(1e-300)) + 2
    gaps = gaps[steps[gaps - 1] > np.ptp(time) / 200] if len(gaps) else gaps
    time, values = np.insert(time, gaps, time[gaps]), np.insert(values, gaps, np.nan)
    block = -(-2 * len(time) // most)
    if block < 3:
        return time, values
    blocks = values[: len(values) // block * block].reshape(-1, block)
    firsts = block * np.arange(len(blocks))
    keep = np.unique([*firsts + blocks.argmin(axis=1), *firsts + blocks.argmax(axis=1), 0, len(time) - 1])
    return time[keep], values[keep]


def curve_name(curve: Curve) -> tuple[float, str]:
    """Curves are told apart by concentration, and single-cycle runs by label."""
    injections = recorded(curve)
    last = injections[-1].concentration
    return last, molar_text(last) if len(injections) == 1 else printable(curve.label)


def ranks(data: Sensorgrams) -> dict[tuple[float, str], float]:
    """From 0 to 1, by rising concentration."""
    return ranks_of(map(curve_name, data.curves))


def ranks_of(names: Iterable[tuple[float, str]]) -> dict[tuple[float, str], float]:
    order = sorted(set(names))
    return dict(zip(order, np.linspace(0, 1, len(order)).round(3).tolist()))


def legend_entries(data: Sensorgrams) -> list[tuple[float, str]]:
    entries = [(rank, name) for (_, name), rank in ranks(data).items()][::-1]
    return entries[:: -(-len(entries) // _MOST_IN_LEGEND)]
