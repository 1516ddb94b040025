"""What all figures share. Colour maps are monotone in lightness."""

import io
import warnings
from collections.abc import Collection

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from skfem import MeshTri

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem.biosensor.result import Result
from sarfem.fem.results import AdaptiveResult

from ..phrases import printable

LOG_LABELS = {
    "kd": r"$\log_{10}\,k_\mathrm{d}$ (s$^{-1}$)",
    "ka": r"$\log_{10}\,k_\mathrm{a}$ (M$^{-1}$s$^{-1}$)",
    "KD": r"$\log_{10}\,K_\mathrm{D}$ (M)",
}
CREATOR = "Drawn by sarfem"


def checked_result(result: object, kind: type, maker: str = "sarfem.solve") -> None:
    if not isinstance(result, kind):
        raise SarfemError(f"This figure needs a result of {maker}, not a {type(result).__name__}.")


def axes(ax: Axes | None, projection: str | None = None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def new_figure(width: float, height: float) -> Figure:
    """One that pyplot does not know, so that writing a file opens no window."""
    return Figure((width, height), layout="constrained")


def figure_bytes(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    stream, undated = io.BytesIO(), {"Date": None} if kind == "svg" else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dpi, metadata={"Creator": CREATOR, **undated})
    return stream.getvalue()


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def unit_label(unit: str) -> str:
    return literal(unit) or "response units"


def ranked_colours(count: int) -> Array:
    return np.array([rank_colour(rank) for rank in np.linspace(0, 1, count)])


def rank_colour(rank: float) -> tuple[float, float, float, float]:
    return colormaps["viridis"](0.88 - 0.78 * rank)


def triangulation(mesh: MeshTri) -> Triangulation:
    return Triangulation(mesh.p[0], mesh.p[1], mesh.t.T)


def label_plane(ax: Axes, result: AdaptiveResult) -> None:
    points = result.mesh.p
    names = (LOG_LABELS["kd"], LOG_LABELS["ka"]) if isinstance(result, Result) else ("u", "v")
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set(xlim=(points[0].min(), points[0].max()), ylim=(points[1].min(), points[1].max()))


def one_of(value: str, name: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise SarfemError(f"{name} is {value!r}; pass one of {', '.join(map(repr, choices))}.")
    return value
