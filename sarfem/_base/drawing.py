"""What all matplotlib figures share."""

import io
import warnings
from collections.abc import Collection
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from skfem import MeshTri

from .errors import SarfemError

CREATOR = "Drawn by sarfem"


def axes(ax: Axes | None, projection: str | None = None, wide: bool = False) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(11, 3.6) if wide else None, layout="constrained").add_subplot(projection=projection)


def figure_bytes(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    stream, undated = io.BytesIO(), {"Date": None} if kind == "svg" else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dpi, metadata={"Creator": CREATOR, **undated})
    return stream.getvalue()


def triangulation(mesh: MeshTri) -> Triangulation:
    return Triangulation(mesh.p[0], mesh.p[1], mesh.t.T)


def checked_result(result: object, kind: Any, maker: str = "sarfem.solve") -> None:
    if not isinstance(result, kind):
        raise SarfemError(f"This figure needs a result of {maker}, not a {type(result).__name__}.")


def one_of(value: str, name: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise SarfemError(f"{name} is {value!r}; pass one of {', '.join(map(repr, choices))}.")
    return value


class _ShownOnce(Figure):
    """A notebook shows what a cell returns, and then every open figure again."""

    def _ipython_display_(self) -> None:
        from IPython.display import display_png
        from matplotlib import pyplot

        display_png(figure_bytes(self, "png", dpi=100), raw=True)
        if "inline" in pyplot.get_backend():
            pyplot.close(self)


def panels(count: int, columns: int = 2) -> tuple[Figure, list[Any]]:
    """A figure for a notebook, and its Axes."""
    from matplotlib import pyplot

    rows = -(-count // columns)
    figure = pyplot.figure(
        figsize=(11, (4.2 if columns > 1 else 3.6) * rows), layout="constrained", FigureClass=_ShownOnce
    )
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subfigure(grid[index]).subplots() for index in range(count)]
