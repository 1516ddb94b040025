"""Conforming refinement within a node budget: red-green-blue for triangles, and bisection for other simplices.

The triangles are those of `MeshTri.refined`. But scikit-fem's refinement loses the named parts of a mesh, does not tell
where the new nodes come from, and cannot count them without making them.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array
from .geometry import Mesh, edge_ends, edge_keys, edges, local_edges, mesh_of
from .tags import Tags

# Corners 0 and 2 span the longest edge; 3, 4 and 5 are the midpoints of the edges 01, 12 and 02.
# The key has a bit for each edge that is split.
_CHILDREN = {
    0b000: [(0, 1, 2)],
    0b111: [(0, 3, 5), (1, 3, 4), (2, 4, 5), (4, 5, 3)],
    0b110: [(1, 0, 5), (1, 4, 5), (2, 5, 4)],
    0b101: [(0, 3, 5), (5, 3, 1), (2, 5, 1)],
    0b100: [(1, 5, 0), (2, 5, 1)],
}
_LONGEST_LAST = np.array([(0, 1, 2), (1, 0, 2), (0, 2, 1)])  # if the longest edge is 02, 12 or 01
_EQUAL = 1e-6  # relative; lengths that differ by less are tied, so that rounding decides nothing


class Refinement(NamedTuple):
    mesh: Mesh  # the old one itself, if nothing was refined
    prolongation: sparse.csr_array  # from values at the old nodes to those at the new
    is_whole: bool  # whether all marked cells were refined


def refine_within(mesh: Mesh, marked: Array, max_nodes: int, units: Array | float = 1.0) -> Refinement:
    """Refine the marked cells, or the first of them that fit. Edges are measured in `units`."""
    refined = _red_green_blue if len(mesh.p) == 2 else _bisected_within
    prolongation, cells, parents, count = refined(mesh.p / units, mesh.t, marked, max_nodes)
    if not count:
        return Refinement(mesh, prolongation, not len(marked))
    if len(mesh.p) == 1:  # in order, so that values can be plotted as they are
        order = np.argsort(prolongation @ mesh.p[0])
        prolongation, cells = prolongation[order], np.argsort(order)[cells]
    finer = mesh_of((prolongation @ mesh.p.T).T, cells)
    if tags := Tags.of(mesh):
        finer = tags.refined(finer, prolongation, parents).on(finer)
    return Refinement(finer, prolongation, count == len(marked))


def with_midpoints(nodes: int, pairs: Array) -> sparse.csr_array:
    """From values at the nodes to those values, followed by the means of these pairs."""
    columns = np.append(np.arange(nodes), pairs.T)
    starts = np.append(np.arange(nodes), np.arange(nodes, len(columns) + 1, 2))
    return sparse.csr_array((np.repeat([1, 0.5], [nodes, pairs.size]), columns, starts), (len(starts) - 1, nodes))


def _red_green_blue(
    points: Array, triangles: Array, marked: Array, max_nodes: int
) -> tuple[sparse.csr_array, Array, Array, int]:
    """The prolongation, the new cells, their parents, and how many of the marked were refined."""
    x, y = points[:, triangles[[0, 1, 0]]] - points[:, triangles[[2, 2, 1]]]
    corners = np.take_along_axis(triangles, _LONGEST_LAST[np.argmax(_longest(x**2 + y**2), axis=0)].T, axis=0)
    nodes, (pairs, sides) = points.shape[1], edges(corners)

    def split_for(count: int) -> Array:
        """The edges of so many marked triangles; and the longest edge of each triangle that has one of those."""
        split = np.zeros(pairs.shape[1], dtype=bool)
        more = sides[:, marked[:count]]
        while more.size:
            split[more] = True
            more = sides[2, (split[sides[0]] | split[sides[1]]) & ~split[sides[2]]]
        return split

    count, split = len(marked), split_for(len(marked))
    if nodes + split.sum() > max_nodes:
        count = bisect_right(range(1, count), max_nodes - nodes, key=lambda count: split_for(count).sum())
        split = split_for(count)
    midpoints = np.where(split, nodes + np.cumsum(split) - 1, -1)
    local, pattern = np.vstack([corners, midpoints[sides]]), [1, 2, 4] @ split[sides]
    children = [(child, np.flatnonzero(pattern == key)) for key, own in _CHILDREN.items() for child in own]
    cells = np.hstack([local[:, parents][list(child)] for child, parents in children])
    return with_midpoints(nodes, pairs[:, split]), cells, np.concatenate([parents for _, parents in children]), count


def _bisected_within(
    points: Array, cells: Array, marked: Array, max_nodes: int
) -> tuple[sparse.csr_array, Array, Array, int]:
    """As `_red_green_blue`. The new nodes are about proportional to the marked cells, so a few tries find the count."""
    count, nodes = len(marked), points.shape[1]
    while (found := _bisected(points, cells, marked[:count]))[0].shape[0] > max(max_nodes, nodes):
        count = int(count * max(max_nodes - nodes, 0) / (found[0].shape[0] - nodes) * 0.99)
    return *found, count


def _bisected(points: Array, cells: Array, marked: Array) -> tuple[sparse.csr_array, Array, Array]:
    """Rivara's method: halve the marked cells across their longest edges, and then any that has a split edge."""
    nodes, parents, chosen = points.shape[1], np.arange(cells.shape[1]), marked
    prolongation, split, cells = sparse.eye_array(nodes, format="csr"), np.empty(0, np.int64), cells.copy()
    while len(chosen):
        keys = edge_keys(cells[:, chosen])
        first, second = edge_ends(keys)
        squares = np.sum((points[:, first] - points[:, second]) ** 2, axis=0)
        # Neighbours break a tie alike, by the edge's key, and so cut the face between them alike.
        edge, each = np.where(_longest(squares), keys, np.iinfo(np.int64).max).argmin(axis=0), np.arange(len(chosen))
        new = np.setdiff1d(keys[edge, each], split)
        step, split = with_midpoints(points.shape[1], edge_ends(new)), np.append(split, new)
        points, prolongation, order = (step @ points.T).T, step @ prolongation, np.argsort(split)
        middle = nodes + order[np.searchsorted(split[order], keys[edge, each])]
        (one, other), siblings = local_edges(len(cells))[:, edge], cells[:, chosen]
        cells[one, chosen], siblings[other, each] = middle, middle
        cells, parents = np.hstack([cells, siblings]), np.append(parents, parents[chosen])
        is_end = np.isin(np.arange(points.shape[1]), edge_ends(split))
        near = np.flatnonzero(is_end[cells].sum(axis=0) > 1)
        chosen = near[np.isin(edge_keys(cells[:, near]), split).any(axis=0)]
    return prolongation, cells, parents


def _longest(squares: Array) -> Array:
    return squares >= (1 - _EQUAL) * squares.max(axis=0)
