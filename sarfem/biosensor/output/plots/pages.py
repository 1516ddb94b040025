"""Whole figures: those of a journal's column, and the one of a notebook."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from sarfem._base.drawing import figure_bytes, panels
from sarfem._base.text import literal
from sarfem.biosensor.record import Record, Run
from sarfem.biosensor.specified.estimates import FitRecord
from sarfem.biosensor.specified.steady import SteadyRecord
from sarfem.fem.plot import mesh

from .curves import sensorgrams, steady_state
from .maps import rate_map
from .style import new_figure

_COLUMN = 86 / 25.4  # inches
_PRINT: dict[Any, Any] = {
    "font.size": 7,
    "font.family": "sans-serif",
    "axes.linewidth": 0.6,
    "legend.handlelength": 1.2,
    "legend.borderaxespad": 0.2,
    "svg.fonttype": "none",  # text stays editable
    "svg.hashsalt": "sarfem",
}
_MANY = 6  # runs
_STYLING = threading.Lock()  # matplotlib's settings are global


def _drawers(result: Record | FitRecord | SteadyRecord) -> dict[str, Callable[..., object]]:
    if not isinstance(result, Record):
        return {"sensorgrams": sensorgrams} if isinstance(result, FitRecord) else {"steady-state": steady_state}
    return {
        "sensorgrams": sensorgrams,
        "map": partial(rate_map, zoom=True),
        "map-affinity": partial(rate_map, zoom=True, vertical="KD"),
        "mesh": mesh,
        **({"steady-state": steady_state} if result.steady_state and result.overall else {}),
    }


def fit_figure(fit: FitRecord | SteadyRecord) -> Figure:
    (draw,), (figure, (ax,)) = _drawers(fit).values(), panels(1)
    draw(fit, ax)
    return figure


def journal_files(result: Record | FitRecord | SteadyRecord) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    with _STYLING, rc_context(_PRINT):
        for name, draw in _drawers(result).items():
            runs: dict[str, object] = {"": result}
            if name == "sensorgrams" and isinstance(result, Record) and result.runs:
                runs = dict(result.runs)
            figure = new_figure(_COLUMN, 0.8 * _COLUMN * len(runs))
            for ax, (title, own) in zip(figure.subplots(len(runs), squeeze=False).flat, runs.items()):
                draw(own, ax)
                if title:
                    ax.set_title(literal(title), fontsize="medium")
            dpi = 600 if len(runs) < _MANY else 200
            files |= {f"figures/{name}.{kind}": figure_bytes(figure, kind, dpi=dpi) for kind in ("svg", "png")}
    return files


def at_a_glance(result: Record) -> Figure:
    """A joint result has a panel for each run."""
    shown: Mapping[str, Record | Run] = result.runs or {"": result}
    figure, (*left, right) = panels(len(shown) + 1)
    for (name, each), ax in zip(shown.items(), left):
        sensorgrams(each, ax).set_title(literal(name), fontsize="medium")
    rate_map(result, right, zoom=True)
    return figure
