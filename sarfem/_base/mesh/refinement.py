"""Conforming red-green-blue refinement within a node budget.

The meshes are those of `MeshTri.refined`. That method drops the named boundaries, and cannot count the new nodes
without making them.
"""

from bisect import bisect_right

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from .geometry import edges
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


def quartered(mesh: MeshTri) -> MeshTri:
    """Refine every triangle. The new nodes are the midpoints of `edges(mesh.t)`, in that order.

    The children of triangle t are t, t + n, t + 2n and t + 3n.
    """
    return refine_within(mesh, np.arange(mesh.t.shape[1]), 4 * mesh.t.size)[0]


def refine_within(mesh: MeshTri, marked: Array, max_nodes: int, units: Array | float = 1.0) -> tuple[MeshTri, bool]:
    """Refine the marked triangles, or the first of them that fit. Also says whether all of them did.

    Edges are measured in `units`.
    """
    nodes, corners = mesh.p.shape[1], _with_longest_edge_last(mesh, units)
    pairs, sides = edges(corners)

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
    if not count:
        return mesh, not len(marked)

    midpoints = np.where(split, nodes + np.cumsum(split) - 1, -1)
    local, pattern = np.vstack([corners, midpoints[sides]]), [1, 2, 4] @ split[sides]
    children = [(child, np.flatnonzero(pattern == key)) for key, own in _CHILDREN.items() for child in own]
    triangles = np.hstack([local[:, parents][list(child)] for child, parents in children])
    finer = MeshTri(np.hstack([mesh.p, mesh.p[:, pairs[:, split]].mean(axis=1)]), np.ascontiguousarray(triangles))
    if tags := Tags.of(mesh):
        finer = tags.refined(pairs, midpoints, np.concatenate([parents for _, parents in children])).on(finer)
    return finer, count == len(marked)


def _with_longest_edge_last(mesh: MeshTri, units: Array | float) -> Array:
    points = mesh.p / units
    x, y = points[:, mesh.t[[0, 1, 0]]] - points[:, mesh.t[[2, 2, 1]]]
    return np.take_along_axis(mesh.t, _LONGEST_LAST[np.argmax(x**2 + y**2, axis=0)].T, axis=0)
