"""What figures show, whether matplotlib or a browser draws them. Colours are Okabe and Ito's."""

from collections.abc import Iterator

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from ..fem.geometry import lumped_mass
from ..fem.marginals import marginal_operator
from ..fem.meshes import Domain, bounding_box
from ..noise import white_noise
from ..result import Result
from ..sar.ensemble import Ensemble
from ..sensorgrams import Curve, Sensorgrams, recorded
from ..units import molar_text
from .phrases import printable

BLUE, VERMILION, GREY = "#0072b2", "#d55e00", "#6b7480"

_MARGIN = 0.6  # decades
_MOST_IN_LEGEND = 16


def signal_box(mesh: MeshTri, signal: Array, result: Result | None = None) -> Domain:
    """Where nearly all of the signal is, and the result's rows, with a margin."""
    amounts, sides = np.abs(signal) * lumped_mass(mesh), []
    if not amounts.any():
        return bounding_box(mesh)
    rows = np.log10([(row.kd, row.ka) for row in (result.interactions if result else ())]).reshape(-1, 2).T
    for coordinate, marked, (first, last) in zip(mesh.p, rows, bounding_box(mesh)):
        order = np.argsort(coordinate)
        ends = np.interp(np.array([0.005, 0.995]) * amounts.sum(), np.cumsum(amounts[order]), coordinate[order])
        shown = np.append(ends, marked)
        sides.append((max(float(shown.min()) - _MARGIN, first), min(float(shown.max()) + _MARGIN, last)))
    return sides[0], sides[1]


def diagonals(box: Domain) -> list[tuple[int, str]]:
    """log10 KD and its name, for the lines of equal KD that cross the box."""
    (left, right), (bottom, top) = box
    return [(power, molar_text(10.0**power)) for power in range(int(np.ceil(left - top)), int(right - bottom) + 1)]


def interval_bars(result: Result) -> Iterator[tuple[float, float, list[float], list[float]]]:
    """Each row's place on the map and its 95% intervals; an open one runs to the edge."""
    for row in result.interactions:
        x, y = np.log10([row.kd, row.ka]).tolist()
        across, up = (
            np.log10(np.clip(interval, 10.0 ** side[0], 10.0 ** side[1])).tolist()
            for interval, side in zip((row.kd_interval, row.ka_interval), bounding_box(result.mesh))
        )
        yield x, y, across, up


def marginal_curve(
    result: Result, quantity: str, weighted: bool, band: float
) -> tuple[Array, Array, tuple[Array, Array] | None]:
    """Positions, the mean map along "kd", "ka" or "KD", and the band of the paths if there are any."""
    log_kd, log_ka = result.mesh.p
    centres, operator = marginal_operator(result.mesh, {"kd": log_kd, "ka": log_ka, "KD": log_kd - log_ka}[quantity])
    weight = result.sensitivity if weighted else 1.0
    paths = (operator @ (result.samples * weight).T).T
    return centres, operator @ (result.mean * weight), Ensemble.of_samples(paths).band(band) if len(paths) else None


def dissociations(result: Result | Sensorgrams) -> Iterator[tuple[Curve, Array, Array]]:
    """Time and ln(R/R0) after each curve's last injection, while R stands clear of the noise."""
    data, corrections = (result.data, result.corrections) if isinstance(result, Result) else (result, ())
    delay = sum(correction.values[0] for correction in corrections if correction.name == "delay")
    for index, curve in enumerate(data.curves):
        after = curve.time > curve.injections[-1].stop + delay
        if isinstance(result, Result):
            after &= np.isfinite(result.fit[index])
        time, response = curve.time[after] - curve.injections[-1].stop, curve.response[after]
        noise = white_noise([curve.response])
        if len(time) > 5 and (first := np.median(response[:5])) > 10 * noise:
            end = int(np.argmin(np.append(response > max(3 * noise, 0.002 * first), False)))
            yield curve, time[:end], np.log(response[:end] / first)


def thinned(time: Array, values: Array, most: int = 3000) -> tuple[Array, Array]:
    """The lowest and highest sample of each short stretch, which draw the same picture as all of them."""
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
    names = sorted(set(map(curve_name, data.curves)))
    return dict(zip(names, np.linspace(0, 1, len(names)).round(3).tolist()))


def legend_entries(data: Sensorgrams) -> list[tuple[float, str]]:
    entries = [(rank, name[:40]) for (_, name), rank in ranks(data).items()][::-1]
    return entries[:: -(-len(entries) // _MOST_IN_LEGEND)]
