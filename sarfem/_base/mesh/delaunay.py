"""Edge flips, which turn a mesh into the Delaunay mesh of the same nodes and domain."""

import numpy as np

from ..arrays import Array
from .geometry import areas, edges

_ROUNDING = 1e-9  # of a cotangent


def delaunay(points: Array, triangles: Array) -> Array:
    """Flip until no two angles opposite an edge sum to more than π. The Laplacian then has no positive entry there."""
    triangles = triangles.copy()
    while True:
        sides, count = edges(triangles)[1], triangles.shape[1]
        first, second, apex = triangles[[0, 1, 0]], triangles[[1, 2, 2]], triangles[[2, 0, 1]]
        products = np.sum((points[:, first] - points[:, apex]) * (points[:, second] - points[:, apex]), axis=0)
        cotangents = np.bincount(sides.ravel(), (products / (2 * areas(points, triangles))).ravel())
        wrong = (cotangents < -_ROUNDING) & (np.bincount(sides.ravel()) == 2)
        if not wrong.any():
            return triangles
        # Each triangle votes for its first wrong edge, so those with two votes share no triangle.
        votes = np.where(wrong[sides], sides, len(wrong)).min(axis=0)
        slots = np.flatnonzero((sides == votes) & (np.bincount(votes)[votes] == 2))
        one, other = slots[np.argsort(sides.ravel()[slots], kind="stable")].reshape(-1, 2).T
        for slot, end in ((one, first), (other, second)):
            triangles[:, slot % count] = apex.ravel()[one], apex.ravel()[other], end.ravel()[one]
