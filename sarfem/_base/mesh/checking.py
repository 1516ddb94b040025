"""A user's points and cells, checked to form a conforming mesh."""

import numpy as np

from sarfem._base import limits

from ..arrays import Array
from ..errors import SarfemError
from .geometry import AXES, Mesh, boundary, facet_keys, local_edges, mesh_of, signed_volumes, volumes
from .locating import Locator
from .tags import Tags

_ROUNDING = 1e-9  # relative


def checked_mesh(points: Array, cells: Array, tags: Tags, name: str) -> Mesh:
    """`points` and `cells` have a row each. Unused nodes go, and those that coincide become one."""

    def refuse(fault: str) -> SarfemError:
        return SarfemError(f"{name} {fault}; pass a conforming mesh of proper segments, triangles or tetrahedra.")

    if not cells.size or cells.min() < 0 or cells.max() >= len(points):
        raise refuse("has no cells, or some whose nodes do not exist")
    used, dimensions = np.unique(cells), cells.shape[1] - 1
    limits.NODES.check(len(used), name)
    numbers, points = np.full(len(points), -1), points[used]
    if points.ndim != 2 or points.shape[1] < dimensions or not np.isfinite(points).all():
        raise refuse("has coordinates that are missing or not finite")
    if (np.ptp(points[:, dimensions:], axis=0) > _ROUNDING * np.abs(points).max()).any():
        raise refuse("does not lie in a plane of constant z" if dimensions == 2 else "does not run along the x axis")
    points = points[:, :dimensions]
    # Formats such as STL repeat the nodes for each triangle. The nodes of a line are put in order.
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) < len(points) or dimensions == 1:
        points, numbers[used] = distinct, index.ravel()
    else:
        numbers[used] = np.arange(len(used))
    if fault := _fault(points.T, numbers[cells.T]):
        raise refuse(fault)
    return tags.renumbered(numbers, numbers[cells.T]).on(mesh_of(points.T, numbers[cells.T]))


def _fault(given: Array, cells: Array) -> str:
    points = (given - given.min(axis=1, keepdims=True)) / np.maximum(np.ptp(given, axis=1, keepdims=True), 1e-300)
    count = len(cells)
    first, second = cells[local_edges(count)]
    longest = np.linalg.norm(points[:, first] - points[:, second], axis=0).max(axis=0)
    if len(flat := np.flatnonzero(volumes(points, cells) <= _ROUNDING * longest ** len(points))):
        return f"is degenerate: cell {flat[0]} is flat"

    # Cells that share a facet lie on opposite sides of it.
    facets = np.sort(np.hstack([np.delete(cells, corner, axis=0) for corner in range(count)]), axis=0)
    is_left, keys = signed_volumes(points, np.vstack([facets, cells.ravel()])) > 0, facet_keys(facets)
    if any(len(np.unique(keys[side])) < side.sum() for side in (is_left, ~is_left)):
        return "has cells that overlap"

    # Where parts overlap or meet at hanging nodes, the rim of one lies in cells of the other.
    rim = np.unique(boundary(cells)[0])
    locator, nodes = Locator(points, cells), np.unique(cells[:, rim])
    if any((cell != rim[point]).any() for point, cell, _ in locator.hits(points[:, cells[:, rim]].mean(axis=1))):
        return "has parts that overlap"
    for point, cell, hats in locator.hits(points[:, nodes]):
        # The two lips of a slit may come as close as rounding allows.
        if (foreign := (cells[:, cell] != nodes[point]).all(axis=0) & (hats.max(axis=0) < 1 - _ROUNDING)).any():
            place, is_deep = given[:, nodes[point[foreign][0]]].tolist(), hats[:, foreign][:, 0].min() > _ROUNDING
            if is_deep:
                return f"has parts that overlap, at ({', '.join(AXES[: len(given)])}) = {place}"
            return f"has a hanging node at {place}, on the side of a cell of which it is no corner"
    return ""
