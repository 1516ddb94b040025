"""Areas, edges and point values on a triangle mesh."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshTri

from ..arrays import Array, floats
from ..errors import SarfemError


def areas(points: Array, triangles: Array) -> Array:
    return np.abs(signed_areas(*(points[:, corner] for corner in triangles)))


def signed_areas(a: Array, b: Array, c: Array) -> Array:
    return ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2


def lumped_mass(mesh: MeshTri) -> Array:
    """∫ φ for each node."""
    return np.bincount(mesh.t.ravel(), np.tile(areas(mesh.p, mesh.t) / 3, 3), mesh.p.shape[1])


def units_of(mesh: MeshTri) -> Array:
    """A length along u and one along v, as a column.

    In these units the area is 1 and the mean triangle is not stretched, so nothing depends on the unit of an axis.
    """
    extents = np.sqrt(np.mean((mesh.p[:, mesh.t] - mesh.p[:, np.roll(mesh.t, 1, axis=0)]) ** 2, axis=(1, 2)))
    return (extents * np.sqrt(areas(mesh.p, mesh.t).sum() / extents.prod()))[:, None]


def gradients(points: Array, triangles: Array) -> Array:
    """Of the hat functions, as 2 x corners x triangles."""
    corners = points[:, triangles]
    u, v = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)  # the side opposite each corner
    return np.array([-v, u]) / (2 * signed_areas(*corners.transpose(1, 0, 2)))


def edges(triangles: Array) -> tuple[Array, Array]:
    """The edges as 2 x edges, and for each triangle its edges 01, 12 and 02. Far quicker than `MeshTri.facets`."""
    keys, index = np.unique(_keys(triangles[[0, 1, 0]], triangles[[1, 2, 2]]), return_inverse=True)
    return np.array([keys >> 32, keys & 0xFFFFFFFF]), index.reshape(triangles.shape)


@cache
def grid_edges(shape: tuple[int, int]) -> Array:
    """From each point of a grid to its eight neighbours, as 2 x edges. The first coordinate runs fastest."""
    n = np.arange(shape[0] * shape[1]).reshape(shape[::-1])
    pairs = (n[:, 1:], n[:, :-1]), (n[1:], n[:-1]), (n[1:, 1:], n[:-1, :-1]), (n[1:, :-1], n[:-1, 1:])
    return np.hstack([np.reshape(pair, (2, -1)) for pair in pairs])


def find_edges(pairs: Array, wanted: Array) -> Array:
    """The places of the `wanted` pairs of nodes among `pairs`."""
    keys = _keys(*pairs)
    order = np.argsort(keys)
    return order[np.searchsorted(keys[order], _keys(*wanted))]


def _keys(first: Array, second: Array) -> Array:
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def boundary_edges(mesh: MeshTri) -> Array:
    pairs, sides = edges(mesh.t)
    return pairs[:, np.bincount(sides.ravel()) == 1]


def distance_to_boundary(mesh: MeshTri, points: Array) -> Array:
    least = np.full(points.shape[1], np.inf)
    for first, second in mesh.p.T[boundary_edges(mesh).T]:
        along, offsets = second - first, points.T - first
        part = (offsets @ along / (along @ along)).clip(0, 1)
        least = np.minimum(least, np.hypot(*(offsets - part[:, None] * along).T))
    return least


def contains(mesh: MeshTri, point: Array) -> bool:
    a, b, c = mesh.p[:, mesh.t].transpose(1, 0, 2)
    parts = np.array([signed_areas(point, b, c), signed_areas(a, point, c), signed_areas(a, b, point)])
    return bool((parts / parts.sum(axis=0) > -1e-9).all(axis=0).any())


def evaluate(mesh: MeshTri, nodal: Array, u: ArrayLike, v: ArrayLike) -> Array:
    """The piecewise linear function at any points; NaN outside the mesh."""
    from matplotlib.tri import LinearTriInterpolator, Triangulation

    first, second = floats(u, "u"), floats(v, "v")
    try:
        points = np.array(np.broadcast_arrays(first, second))
    except ValueError:
        raise SarfemError(f"u has shape {first.shape} and v {second.shape}; pass a v for each u.") from None
    interpolator = LinearTriInterpolator(Triangulation(mesh.p[0], mesh.p[1], mesh.t.T), nodal)
    flat, values = points.reshape(2, -1), np.full(points[0].size, np.nan)
    # Rounding may put a point of a slanted boundary just outside.
    for nudge in 1e-12 * np.abs(mesh.p).max(axis=1) * np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]):
        if (missing := np.isnan(values) & np.isfinite(flat).all(axis=0)).any():
            values[missing] = interpolator(*(flat[:, missing] + nudge[:, None])).filled(np.nan)
    return values.reshape(points.shape[1:])[()]
