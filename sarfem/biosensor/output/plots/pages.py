"""Whole figures: those of a journal's column, and the one of a notebook."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from sarfem.biosensor.result import Result
from sarfem.fem.results import AdaptiveResult

from .curves import sensorgrams, steady_state
from .maps import rate_map
from .numerics import mesh
from .style import figure_bytes, new_figure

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
_STYLING = threading.Lock()  # matplotlib's settings are global


def journal_files(result: Result) -> dict[str, bytes]:
    drawers: dict[str, Callable[..., object]] = {
        "sensorgrams": sensorgrams,
        "map": partial(rate_map, zoom=True),
        "map-affinity": partial(rate_map, zoom=True, vertical="KD"),
        "mesh": mesh,
        **({"steady-state": steady_state} if result.steady_state and result.overall else {}),
    }
    files: dict[str, bytes] = {}
    with _STYLING, rc_context(_PRINT):
        for name, draw in drawers.items():
            figure = new_figure(_COLUMN, 0.8 * _COLUMN)
            draw(result, figure.subplots())
            files |= {f"figures/{name}.{kind}": figure_bytes(figure, kind, dpi=600) for kind in ("svg", "png")}
    return files


class _ShownOnce(Figure):
    """A notebook shows what a cell returns, and then every open figure again."""

    def _ipython_display_(self) -> None:
        from IPython.display import display_png
        from matplotlib import pyplot

        display_png(figure_bytes(self, "png", dpi=100), raw=True)
        if "inline" in pyplot.get_backend():
            pyplot.close(self)


def at_a_glance(result: AdaptiveResult) -> Figure:
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(11, 4.2), layout="constrained", FigureClass=_ShownOnce)
    halves = figure.add_gridspec(1, 2)
    left, right = (part.subplots() for part in (figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])))
    if isinstance(result, Result):
        sensorgrams(result, left)
    else:
        mesh(result, left)
    rate_map(result, right, zoom=isinstance(result, Result))
    return figure
