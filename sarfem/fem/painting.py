"""Ways to paint a function over a mesh: in the plane, and on three slices through a volume."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.tri import Triangulation

from sarfem._base.arrays import Array
from sarfem._base.mesh.sections import Section, focal_point, section

from .level import AdaptiveResult, Level


def colours_for(values: Array) -> dict[str, Any]:
    low, top = float(values.min()), float(np.abs(values).max()) or 1.0
    if low < 0:
        return {"cmap": "RdBu", "norm": Normalize(-top, top)}
    # The square root keeps minor peaks visible beside a sharp one. A background would only waste the scale.
    return {"cmap": "Blues", "norm": Normalize(low, top) if top / 4 < low < top else PowerNorm(0.5, 0, top)}


def intensity(ax: Axes, mesh: Triangulation, values: Array, title: str) -> None:
    drawn = ax.tripcolor(mesh, values, shading="gouraud", rasterized=True, **colours_for(values))
    ax.figure.colorbar(drawn, ax=ax, label=title)


def contours(ax: Axes, mesh: Triangulation, values: Array, title: str) -> None:
    colours = colours_for(values)
    low, top = colours["norm"].vmin, colours["norm"].vmax
    heights = (
        np.linspace(low, top, 10)[1:-1] if low > 0 else top * np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
    )
    heights = np.concatenate([-heights[::-1], heights]) if low < 0 else heights
    drawn = ax.tricontourf(mesh, values, levels=[low or 0.005 * top, *heights, top], **colours)
    ax.tricontour(mesh, values, levels=heights, colors="#243b55", linewidths=0.4)
    ax.figure.colorbar(drawn, ax=ax, label=title)


def surface(ax: Any, mesh: Triangulation, values: Array, title: str) -> None:
    ax.plot_trisurf(mesh, values, cmap="viridis", linewidth=0.1, edgecolor="#ffffff30")
    ax.set_zlabel(title, labelpad=8)
    ax.set_box_aspect(None, zoom=0.9)
    ax.locator_params(nbins=5)
    ax.ticklabel_format(axis="z", scilimits=(-3, 4))


def cells(ax: Axes, polygons: Array, indicator: Array, top: float) -> PolyCollection:
    """`polygons` are cells x corners x 2."""
    style = {"cmap": "Oranges", "norm": PowerNorm(0.5, 0, top or 1), "edgecolors": "#39424e", "linewidth": 0.2}
    drawn = PolyCollection(list(polygons), array=indicator, **style)  # type: ignore[arg-type]
    ax.add_collection(drawn)
    return drawn


def label(ax: Axes, labels: Sequence[str], points: Array) -> None:
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set(xlim=(points[0].min(), points[0].max()), ylim=(points[1].min(), points[1].max()))


def slices(ax: Axes, result: AdaptiveResult, level: Level) -> Iterator[tuple[Axes, Section, Array]]:
    """Three panels in place of `ax`, each with its section and that section's corners."""
    centre = focal_point(result.mesh, result.mean)
    ax.set_axis_off()
    for count, (axis, shown) in enumerate(((2, [0, 1]), (1, [0, 2]), (0, [1, 2]))):
        panel, cut = ax.inset_axes((0.36 * count, 0, 0.28, 1)), section(level.mesh, axis, centre[axis])
        yield panel, cut, (cut.interpolation @ level.mesh.p[shown].T).T
        label(panel, [result.axis_labels[each] for each in shown], level.mesh.p[shown])
        panel.set_title(f"{result.axis_labels[axis]} = {centre[axis]:.4g}", fontsize="medium")
