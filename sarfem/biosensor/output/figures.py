"""The report's and the page's figures as plain data, which figures.js draws.

A panel has the axes x and y, and layers of the kinds that figures.js lists.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from skfem import MeshTri

from sarfem._base.arrays import Array
from sarfem._base.colours import BLUE, GREY, VERMILION
from sarfem._base.mesh.densities import Density, resolving
from sarfem._base.mesh.marginals import signal_box
from sarfem._base.mesh.starting import Domain, bounding_box, grid_points, starting_mesh
from sarfem._base.text import printable
from sarfem.fem import Level

from ..data.sensorgrams import Sensorgrams, recorded
from ..kinetics.window import Window
from ..record import Record
from ..specified.steady import SteadyRecord
from .phrases import response_unit
from .views import (
    Drawn,
    Isotherm,
    curve_name,
    diagonals,
    dissociations,
    drawn_fit,
    interval_bars,
    legend_entries,
    marginal_curve,
    marked_rows,
    ranks,
    residual_limit,
    row_positions,
    thinned,
)

Panel = dict[str, Any]

FIELDS = {
    "mean": "capacity",
    "std": "standard deviation",
    "signal": "observed signal",
    "lower": "capacity, at least",
    "upper": "capacity, at most",
}
_LABELS = {"kd": "log₁₀ kd (1/s)", "ka": "log₁₀ ka (1/(M s))", "KD": "log₁₀ KD (M)"}
_TIME = "time from the injection's start (s)"
# These keep a report under 2 MB.
_MOST_POINTS, _MOST_NODES = 12_000, 5000
_HATCH_CELLS = 100


def rounded(values: Any, digits: int = 4) -> list[Any]:
    """To `digits` of the values' range, with None for a gap."""
    values = np.asarray(values, float)
    finite = values[np.isfinite(values)]
    size = (np.ptp(finite) or np.abs(finite).max() or 1.0) if finite.size else 1.0
    places = digits - int(np.ceil(np.log10(size)))
    short = values.round(places).tolist()
    return short if finite.size == values.size else [value if math.isfinite(value) else None for value in short]


def line(x: Any, y: Any, colour: str | float, width: float = 1.2, among: int = 1, **more: Any) -> dict[str, Any]:
    """One of `among` lines that share the budget of points. A colour may be a rank from 0 to 1."""
    x, y = thinned(np.asarray(x, float), np.asarray(y, float), int(np.clip(_MOST_POINTS // among, 16, 1200)))
    return {"kind": "line", "x": rounded(x, 5), "y": rounded(y), "colour": colour, "width": width, **more}


def panel(x: str, y: str, layers: list[dict[str, Any]], **more: Any) -> Panel:
    return {"x": x, "y": y, "layers": layers, **more}


def curves_panel(data: Sensorgrams, fits: tuple[Array, ...] = ()) -> Panel:
    colours, count, layers = ranks(data), len(data.curves), list[dict[str, Any]]()
    for index, curve in enumerate(data.curves):
        time, response = curve.time - recorded(curve)[0].start, curve.response
        if fits and np.isnan(fits[index]).any():
            # Samples left out as spikes are drawn, but do not set the scale.
            layers.insert(0, line(time, response, GREY, 0.5, 2 * count, passive=True))
            response = np.where(np.isnan(fits[index]), np.nan, response)
        layers.append(line(time, response, colours[curve_name(curve)], 1.6, count, name=printable(curve.label)))
    layers += [line(c.time - recorded(c)[0].start, fit, "#000", 0.9, count) for c, fit in zip(data.curves, fits)]
    return panel(_TIME, f"response ({printable(data.unit) or 'response units'})", layers, legend=legend_entries(data))


def fit_panel(result: Drawn) -> Panel:
    return curves_panel(result.data, drawn_fit(result))


def residuals_panel(result: Drawn) -> Panel:
    colours, curves = ranks(result.data), result.data.curves
    layers = [
        line(curve.time - recorded(curve)[0].start, curve.response - fit, colours[curve_name(curve)], 0.6, len(curves))
        for curve, fit in zip(curves, drawn_fit(result))
    ]
    cut = {"limit": limit, "title": "spikes are cut"} if (limit := residual_limit(result)) else {}
    return panel(_TIME, f"residual ({response_unit(result)})", [*layers, {"kind": "rule", "y": 0}], legend=[], **cut)


def dissociation_panel(result: Record) -> Panel:
    colours, count = ranks(result.data), len(result.data.curves)
    layers = [line(x, y, colours[curve_name(curve)], 0.9, count) for curve, x, y in dissociations(result)]
    return panel("time from the injection's end (s)", "ln(R/R₀)", layers, legend=legend_entries(result.data))


def steady_state_panel(result: Record | SteadyRecord) -> Panel:
    shown = Isotherm.of(result)
    logs, layers = np.log10(shown.concentrations), [line(*shown.curve, "#000", 0.9)]
    points = {"measured": (shown.measured, BLUE), shown.taken_off: (shown.corrected, VERMILION)}
    points = {name: own for name, own in points.items() if len(own[0])}
    layers += [line(logs, values, colour, 0, dots=True) for values, colour in points.values()]
    if shown.curve[0][0] < np.log10(shown.KD) < shown.curve[0][-1]:
        layers.append({"kind": "rule", "x": float(np.log10(shown.KD)), "colour": GREY, "text": "KD"})
    legend = [(colour, name) for name, (_, colour) in points.items()]
    return panel(
        "log₁₀ concentration (M)", f"response at steady state ({response_unit(result)})", layers, legend=legend
    )


def map_panel(result: Record, field: str, level: int = -1) -> Panel:
    """field: "mean", "std", or for the last level "signal", "lower" and "upper"."""
    chosen, box = result.levels[level], bounding_box(result.mesh)
    if field in ("lower", "upper"):
        mesh, values = result.mesh, result.band(0.95, bias=True)[field == "upper"]
    else:
        mesh, values = chosen.mesh, chosen.mean * result.sensitivity if field == "signal" else getattr(chosen, field)
    if mesh.nvertices > _MOST_NODES:
        density = Density.of_nodes(mesh, values)
        mesh = resolving(starting_mesh(box, None, _MOST_NODES), [density], _MOST_NODES)
        values = density.at(mesh.p)
    layers = [
        {"kind": "field", **_mesh(mesh), "values": rounded(values), "palette": "blue"},
        _unresolved(result.data, box),
    ]
    rows = np.log10([(row.kd, row.ka) for row in marked_rows(result)]).reshape(-1, 2).T
    view = signal_box(result.mesh, result.mean * result.sensitivity, rows)
    layers += [{"kind": "diagonal", "offset": offset, "text": text} for offset, text in diagonals(box)]
    for number, (x, y, across, up) in enumerate(interval_bars(result), 1):
        layers.append({"kind": "mark", "at": [x, y], "across": across, "up": up, "text": str(number)})
    scale = f"{FIELDS[field]} ({response_unit(result)}/decade²)"
    return panel(_LABELS["kd"], _LABELS["ka"], layers, view=view, whole=box, scale=scale)


def marginal_panel(result: Record, quantity: str) -> Panel:
    centres, mean, paths, truth = marginal_curve(result, quantity, weighted=True, band=0.85)
    layers = [
        {"kind": "band", "x": rounded(centres), "low": rounded(band[0]), "high": rounded(band[1]), "opacity": opacity}
        for band, opacity in ((truth, 0.12), (paths, 0.35))
        if band
    ]
    layers.append(line(centres, mean, BLUE))
    for number, position in enumerate(row_positions(result, quantity), 1):
        layers.append({"kind": "rule", "x": position, "colour": VERMILION, "text": str(number)})
    return panel(_LABELS[quantity], f"signal ({response_unit(result)}/decade)", layers)


def mesh_panel(result: Record) -> Panel:
    small = [(index, level) for index, level in enumerate(result.levels) if level.mesh.nvertices <= _MOST_NODES]
    if not small:
        return panel(_LABELS["kd"], _LABELS["ka"], [], view=bounding_box(result.mesh), title="too fine to draw")
    index, level = small[-1]
    layer = {
        "kind": "field",
        **_mesh(level.mesh),
        "cells": rounded(level.indicator),
        "palette": "orange",
        "edges": True,
    }
    title, view = f"level {index}: {level.mesh.nvertices} nodes", bounding_box(level.mesh)
    return panel(_LABELS["kd"], _LABELS["ka"], [layer], view=view, title=title, scale="error indicator")


def convergence_panel(levels: tuple[Level, ...]) -> Panel:
    nodes, estimates = np.transpose([(level.mesh.nvertices, 100 * level.estimate) for level in levels])
    layer = line(np.log10(nodes), np.log10(np.where(estimates > 0, estimates, np.nan)), BLUE, dots=True)
    return panel("nodes", "estimated mesh error (%)", [layer], logarithmic=True)


def flow_panel(result: Record) -> Panel:
    history = result.levels[-1].history
    times, residuals = np.log10(history[(history > 0).all(axis=1)]).T
    layers = [line(times, residuals, BLUE, dots=True)]
    if result.stop_time > 0:
        layers.append({"kind": "rule", "x": float(np.log10(result.stop_time)), "colour": VERMILION, "text": "stop"})
    return panel("flow time", f"residual norm ({response_unit(result)})", layers, logarithmic=True)


def _mesh(mesh: MeshTri) -> dict[str, Any]:
    return {"x": rounded(mesh.p[0], 5), "y": rounded(mesh.p[1], 5), "triangles": mesh.t.T.ravel().tolist()}


@lru_cache(maxsize=1)  # every map of a report has it
def _unresolved(data: Sensorgrams, box: Domain) -> dict[str, Any]:
    """Rectangles, one for each run of grid points at which the experiment cannot measure both rates."""
    points = grid_points(box, (_HATCH_CELLS, _HATCH_CELLS))
    half, window, boxes = np.ptp(points, axis=1) / (2 * _HATCH_CELLS - 2), Window.of(data), []
    for row in np.split(points, _HATCH_CELLS, axis=1):
        ends = np.flatnonzero(np.diff(~window.resolves(row), prepend=False, append=False)).reshape(-1, 2)
        boxes += [np.round([*row[:, first] - half, *row[:, last - 1] + half], 3).tolist() for first, last in ends]
    return {"kind": "hatch", "boxes": boxes}
