"""Volumes, edges and facets of a mesh of simplices: segments, triangles or tetrahedra.

Points are dimensions x nodes, and cells are corners x cells. A facet is what two cells share: a node, an edge or a
triangle. The volume of a segment is its length, and that of a triangle its area.
"""

import math
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np
from skfem import MeshLine1, MeshTet1, MeshTri1

from ..arrays import Array

Mesh: TypeAlias = MeshLine1 | MeshTri1 | MeshTet1

MESHES = {1: MeshLine1, 2: MeshTri1, 3: MeshTet1}
CELLS = {1: ("segment", "segments"), 2: ("triangle", "triangles"), 3: ("tetrahedron", "tetrahedra")}
AXES = "u", "v", "w"

# In the order of scikit-fem's quadratic elements. Those of a lower dimension come first.
_EDGES = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]).T


def mesh_of(points: Array, cells: Array, **options: bool) -> Mesh:
    return MESHES[len(points)](np.ascontiguousarray(points), np.ascontiguousarray(cells), **options)


def local_edges(corners: int) -> Array:
    """2 x edges: the corners that each edge of a cell joins."""
    return _EDGES[:, : math.comb(corners, 2)]


def numbered_facets(cells: Array) -> Array:
    """Nodes x facets x cells, in the order in which scikit-fem numbers a cell's facets. It sorts only triangles."""
    if len(cells) == 3:
        return np.sort(cells, axis=0)[local_edges(3)]
    return cells[np.transpose(list(combinations(range(len(cells)), len(cells) - 1)))]


def _sides(points: Array, cells: Array) -> Array:
    """From each cell's first corner to its others, as sides x dimensions x cells."""
    return (points[:, cells[1:]] - points[:, cells[:1]]).swapaxes(0, 1)


def _cofactors(sides: Array) -> Array:
    """For each side a vector that is normal to the others, and whose product with it is the determinant."""
    if len(sides) == 1:
        return np.ones_like(sides)
    if len(sides) == 2:
        return np.array([[sides[1, 1], -sides[1, 0]], [-sides[0, 1], sides[0, 0]]])
    return np.cross(sides[[1, 2, 0]], sides[[2, 0, 1]], axis=1)


def signed_volumes(points: Array, cells: Array) -> Array:
    sides = _sides(points, cells)
    return np.sum(sides[0] * _cofactors(sides)[0], axis=0) / math.factorial(len(points))


def volumes(points: Array, cells: Array) -> Array:
    return np.abs(signed_volumes(points, cells))


def gradients(points: Array, cells: Array) -> Array:
    """Of the hat functions, as dimensions x corners x cells."""
    sides = _sides(points, cells)
    cofactors = _cofactors(sides)
    others = cofactors / np.sum(sides[0] * cofactors[0], axis=0)
    return np.concatenate([-others.sum(axis=0, keepdims=True), others]).swapaxes(0, 1)


def to_corners(cells: Array, amounts: Array, nodes: int = 0) -> Array:
    """What each node gets if every cell shares its amount equally among its corners."""
    return np.bincount(cells.ravel(), np.tile(amounts / len(cells), len(cells)), nodes)


def lumped_mass(mesh: Mesh) -> Array:
    """∫ φ for each node."""
    return to_corners(mesh.t, volumes(mesh.p, mesh.t), mesh.p.shape[1])


def units_of(mesh: Mesh) -> Array:
    """A length along each axis, as a column.

    In these units the volume is 1 and the mean cell is not stretched, so nothing depends on the unit of an axis.
    """
    first, second = mesh.t[local_edges(len(mesh.t))]
    extents = np.sqrt(np.mean((mesh.p[:, first] - mesh.p[:, second]) ** 2, axis=(1, 2)))
    return (extents * volumes(mesh.p / extents[:, None], mesh.t).sum() ** (1 / len(extents)))[:, None]


def edge_keys(cells: Array) -> Array:
    """Edges x cells: a number that names each edge. `edge_ends` gives its nodes again."""
    first, second = cells[local_edges(len(cells))]
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def edge_ends(keys: Array) -> Array:
    return np.array([keys >> 32, keys & 0xFFFFFFFF])


def edges(cells: Array) -> tuple[Array, Array]:
    """The edges as 2 x edges, and the numbers of each cell's `local_edges`. Far quicker than scikit-fem's."""
    keys = edge_keys(cells)
    distinct, index = np.unique(keys, return_inverse=True)
    return edge_ends(distinct), index.reshape(keys.shape)


def facet_keys(nodes: Array) -> Array:
    """A number that names each facet, whose nodes run along the first axis. It holds for up to 2 million nodes."""
    return np.tensordot(1 << 21 * np.arange(len(nodes), dtype=np.int64), np.sort(nodes, axis=0), 1)


def find_facets(among: Array, wanted: Array) -> Array:
    """The places of the `wanted` facets `among` others."""
    keys = facet_keys(among)
    order = np.argsort(keys, kind="stable")
    return order[np.searchsorted(keys[order], facet_keys(wanted))]


def boundary(cells: Array) -> tuple[Array, Array]:
    """For each facet on the boundary its cell, and the corner of that cell which lies opposite."""
    count = len(cells)
    keys = facet_keys(cells[(np.arange(1, count)[:, None] + np.arange(count)) % count])
    _, firsts, uses = np.unique(keys, return_index=True, return_counts=True)
    corner, cell = np.divmod(firsts[uses == 1], cells.shape[1])
    return cell, corner


def boundary_facets(cells: Array) -> Array:
    """Their nodes, a column each."""
    cell, corner = boundary(cells)
    return cells[(corner + np.arange(1, len(cells))[:, None]) % len(cells), cell]


@cache
def grid_edges(shape: tuple[int, int]) -> Array:
    """From each point of a grid to its eight neighbours, as 2 x edges. The first coordinate runs fastest."""
    n = np.arange(shape[0] * shape[1]).reshape(shape[::-1])
    pairs = (n[:, 1:], n[:, :-1]), (n[1:], n[:-1]), (n[1:, 1:], n[:-1, :-1]), (n[1:, :-1], n[:-1, 1:])
    return np.hstack([np.reshape(pair, (2, -1)) for pair in pairs])
