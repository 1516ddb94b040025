"""The cells in which points lie, and values there."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..arrays import Array
from .geometry import Mesh, gradients

_ROUNDING = 1e-9  # of a cell's size: so far outside, a point still counts as inside
_AT_ONCE = 20_000  # points


class Locator:
    """Cells are filed in the boxes of a grid that they reach into. The grid is fine where the nodes are dense."""

    def __init__(self, points: Array, cells: Array) -> None:
        self._points, self._cells, self._slopes = points, cells, gradients(points, cells)
        side = int(points.shape[1] ** (1 / len(points))) + 1
        self._walls = np.quantile(points, np.linspace(0, 1, side + 1)[1:-1], axis=1).T
        self._shape, corners = (side,) * len(points), points[:, cells]
        # Far from the origin, rounding a coordinate can move it by more.
        spacing = np.spacing(np.abs(points).max(axis=1))
        self._slack = _ROUNDING + 4 * np.tensordot(spacing, np.abs(self._slopes), 1).max(axis=0)
        margin = len(cells) * self._slack * np.ptp(corners, axis=1)
        first = self._boxes(corners.min(axis=1) - margin)
        counts = self._boxes(corners.max(axis=1) + margin) - first + 1
        cell, rest = _ranges(counts.prod(axis=0))
        boxes = np.empty((len(points), len(cell)), int)
        for axis in range(len(points)):
            rest, boxes[axis] = np.divmod(rest, counts[axis, cell])
        box = np.ravel_multi_index(tuple(boxes + first[:, cell]), self._shape)
        self._filed = sparse.csr_array((np.ones(len(box), bool), (box, cell)), (side ** len(points), cells.shape[1]))

    def _boxes(self, points: Array) -> Array:
        return np.array([np.searchsorted(walls, own) for walls, own in zip(self._walls, points)])

    def hits(self, points: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Each point with each cell that holds it, a batch at a time; and the corners' hat functions there."""
        finite = np.flatnonzero(np.isfinite(points).all(axis=0))
        for batch in np.split(finite, range(_AT_ONCE, len(finite), _AT_ONCE)):
            near = self._filed[np.ravel_multi_index(tuple(self._boxes(points[:, batch])), self._shape)]
            point, cell = np.repeat(batch, np.diff(near.indptr)), near.indices
            offsets = points[:, point] - self._points[:, self._cells[0, cell]]
            hats = np.einsum("dcp,dp->cp", self._slopes[:, :, cell], offsets)
            hats[0] += 1
            inside = hats.min(axis=0) >= -self._slack[cell]
            yield point[inside], cell[inside], hats[:, inside]

    def interpolate(self, nodal: Array, points: Array) -> Array:
        """The piecewise linear function at the points; NaN outside the mesh."""
        values = np.full(points.shape[1], np.nan)
        for point, cell, hats in self.hits(points):
            hats = hats.clip(0)  # so that no value lies beyond those at the nodes
            values[point] = np.sum(hats * nodal[self._cells[:, cell]], axis=0) / hats.sum(axis=0)
        return values


def _ranges(counts: Array) -> tuple[Array, Array]:
    """All pairs (i, j) with j < counts[i]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def contains(mesh: Mesh, point: Array) -> bool:
    hats = np.einsum("dct,dt->ct", gradients(mesh.p, mesh.t), point[:, None] - mesh.p[:, mesh.t[0]])
    hats[0] += 1
    return bool((hats.min(axis=0) > -_ROUNDING).any())
