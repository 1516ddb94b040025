"""The cut of a plane through a mesh of tetrahedra."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array
from .geometry import Mesh, lumped_mass


class Section(NamedTuple):
    """A convex polygon for each cell that is cut, with four corners in turn. A triangle repeats one of its own."""

    cells: Array
    interpolation: sparse.csr_array  # from the nodes to the corners, polygon after polygon

    @property
    def triangles(self) -> Array:
        """Rows of corners."""
        return (4 * np.arange(len(self.cells))[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)


def focal_point(mesh: Mesh, nodal: Array) -> Array:
    """The node at which a function lies furthest from its mean."""
    return mesh.p[:, np.abs(nodal - np.average(nodal, weights=lumped_mass(mesh))).argmax()]


def section(mesh: Mesh, axis: int, place: float) -> Section:
    """Where the coordinate along this axis equals `place`."""
    heights = mesh.p[axis] - place
    is_above = heights > 0 if heights.max() > 0 else heights >= 0
    above = is_above[mesh.t].sum(axis=0)
    cells = np.flatnonzero((above > 0) & (above < 4))
    corners = np.take_along_axis(mesh.t[:, cells], np.argsort(is_above[mesh.t[:, cells]], axis=0), axis=0).T
    low, high = (np.take_along_axis(corners, ends[above[cells] - 1], axis=1).ravel() for ends in _CUT_EDGES)
    shares, rows = heights[low] / (heights[low] - heights[high]), np.tile(np.arange(len(low)), 2)
    entries = np.append(1 - shares, shares), (rows, np.append(low, high))
    return Section(cells, sparse.csr_array(entries, (len(low), len(heights))))


# The lower and the upper ends of the edges that are cut, if the last one, two or three corners lie above.
_CUT_EDGES = np.array([[[0, 1, 2, 2], [0, 0, 1, 1], [0, 0, 0, 0]], [[3, 3, 3, 3], [2, 3, 3, 2], [1, 2, 3, 3]]])
