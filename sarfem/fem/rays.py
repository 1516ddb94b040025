"""Integrals along straight segments, (Ax)ᵢ = ∫ x ds."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from skfem import MeshTri

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.geometry import edges

_ON_THE_LINE = 1e-10  # of the domain's size
_CHUNK_VALUES = 1_000_000  # rays times nodes


class Rays:
    """Integrals of x along straight segments, as the `forward` of an `OperatorEquation`.

    They are exact for piecewise linear x, and the matrix is sparse. Outside the mesh x counts as 0. If x is a
    slowness, the integrals are travel times.

    Parameters
    ----------
    starts, ends : array_like
        Rays x 2: the (u, v) of each segment's two ends.

    Examples
    --------
    >>> from skfem import MeshTri
    >>> matrix = sarfem.fem.Rays([[0, 0], [-1, 0.5]], [[0.6, 0.8], [2, 0.5]])(MeshTri().refined(2))
    >>> matrix.sum(axis=1).round(9).tolist()
    [1.0, 1.0]
    """

    def __init__(self, starts: ArrayLike, ends: ArrayLike) -> None:
        self.starts, self.ends = floats(starts, "starts"), floats(ends, "ends")
        if self.starts.shape != self.ends.shape or self.starts.shape[1:] != (2,) or not self.starts.size:
            raise SarfemError(
                f"starts has shape {self.starts.shape} and ends {self.ends.shape}; pass rays x 2 for each."
            )
        if not np.isfinite([self.starts, self.ends]).all():
            raise SarfemError("starts or ends hold NaN or infinity; leave out those rays, and their data.")

    def __repr__(self) -> str:
        return f"<Rays: {len(self.starts)}>"

    def __call__(self, mesh: MeshTri) -> sparse.csr_array:
        low, extent = mesh.p.min(axis=1), np.ptp(mesh.p, axis=1)
        points, starts, ends = ((each - low) / extent for each in (mesh.p.T, self.starts, self.ends))
        sides = edges(mesh.t)[1]
        shares = 1 / np.bincount(sides.ravel())[sides[[1, 2, 0]]]  # of the edge opposite each corner
        size = max(_CHUNK_VALUES // len(points), 1)
        chunks = (slice(first, first + size) for first in range(0, len(starts), size))
        means = sparse.vstack([_means(points, mesh.t, shares, starts[rays], ends[rays]) for rays in chunks])
        if not means.count_nonzero():
            raise SarfemError("No ray passes through the mesh; give the rays and the domain in the same coordinates.")
        return sparse.csr_array(sparse.diags_array(np.linalg.norm(self.ends - self.starts, axis=1)) @ means)


def _means(points: Array, triangles: Array, shares: Array, starts: Array, ends: Array) -> sparse.csr_array:
    """The mean of each hat function along each ray. Each ray's line is cut by every triangle that it crosses."""
    along = ends - starts
    lengths = np.maximum(np.hypot(*along.T), 1e-150)
    normals = along[:, ::-1] * [1, -1] / lengths[:, None]
    distances = points @ normals.T - np.sum(starts * normals, axis=1)
    signs = (distances > _ON_THE_LINE).view(np.int8) - (distances < -_ON_THE_LINE).view(np.int8)
    # A line crosses a triangle, or runs along its edge, unless two corners are on one side and none on the other.
    crossed = (np.abs(signs[triangles[0]] + signs[triangles[1]] + signs[triangles[2]]) < 2) & signs.any(axis=0)
    triangle, ray = np.nonzero(crossed)

    side = distances[triangles[:, triangle], ray] * np.abs(signs[triangles[:, triangle], ray])
    order = np.argsort(side, axis=0)
    corners, (low, middle, high) = triangles[order, triangle], np.take_along_axis(side, order, axis=0)
    # The barycentric coordinates of the two points where the line meets the triangle's edge.
    zero, gap = np.zeros(len(ray)), np.maximum(np.where(middle > 0, middle - low, high - middle), 1e-300)
    first = np.array([high, zero, -low]) / np.maximum(high - low, 1e-300)
    second = np.where(middle > 0, [middle, -low, zero], [zero, high, -middle]) / gap
    second[1, middle == 0] = 1

    places = np.sum((points[corners] - starts[ray]) * along[ray], axis=2) / lengths[ray] ** 2
    enters, leaves = np.sum(first * places, axis=0), np.sum(second * places, axis=0)
    inside = np.clip([enters, leaves], 0, 1)
    part = np.divide(inside.mean(axis=0) - enters, leaves - enters, out=zero.copy(), where=inside[0] != inside[1])
    runs_along = (middle == 0) & (low * high == 0)
    share = np.where(runs_along, shares[np.abs(side).argmax(axis=0), triangle], 1)
    entries = (first + part * (second - first)) * np.abs(inside[1] - inside[0]) * share
    means = sparse.csr_array((entries.ravel(), (np.tile(ray, 3), corners.ravel())), (len(starts), len(points)))
    means.eliminate_zeros()
    return means
