"""Integrals along straight segments, (Ax)ᵢ = ∫ x ds."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.geometry import Mesh, boundary_facets, gradients

from .assembly import Space

_ON_THE_LINE = 1e-9  # of the domain's size, or of a cell's
_CHUNK_VALUES = 2_000_000  # rays times cells


class Rays:
    """Integrals of x along straight segments, as the `forward` of an `OperatorEquation`.

    They are exact for piecewise linear x, and the matrix is sparse. Outside the mesh x counts as 0. If x is a
    slowness, the integrals are travel times.

    Parameters
    ----------
    starts, ends : array_like
        Rays x 2 or rays x 3: the coordinates of each segment's two ends.

    Examples
    --------
    >>> from skfem import MeshTri
    >>> matrix = sarfem.fem.Rays([[0, 0], [-1, 0.5]], [[0.6, 0.8], [2, 0.5]])(MeshTri().refined(2))
    >>> matrix.sum(axis=1).round(9).tolist()
    [1.0, 1.0]
    """

    def __init__(self, starts: ArrayLike, ends: ArrayLike) -> None:
        self.starts, self.ends = floats(starts, "starts"), floats(ends, "ends")
        if (
            self.starts.shape != self.ends.shape
            or self.starts.shape[1:] not in ((1,), (2,), (3,))
            or not self.ends.size
        ):
            raise SarfemError(
                f"starts has shape {self.starts.shape} and ends {self.ends.shape}; pass rays x 2 for each, or rays x 3."
            )
        if not np.isfinite([self.starts, self.ends]).all():
            raise SarfemError("starts or ends hold NaN or infinity; leave out those rays, and their data.")

    def __repr__(self) -> str:
        return f"<Rays: {len(self.starts)}>"

    def __call__(self, mesh: Mesh) -> sparse.csr_array:
        if len(mesh.p) != self.starts.shape[1]:
            raise SarfemError(
                f"The rays have {self.starts.shape[1]} coordinates, and the domain has {len(mesh.p)}; make them match."
            )
        low, extent = mesh.p.min(axis=1), np.ptp(mesh.p, axis=1)
        points, starts, ends = (((each - low) / extent).T for each in (mesh.p.T, self.starts, self.ends))
        slopes, size = gradients(points, mesh.t), max(_CHUNK_VALUES // mesh.t.shape[1], 1)
        chunks = (slice(first, first + size) for first in range(0, len(self.starts), size))
        means = sparse.vstack([_means(points, mesh.t, slopes, starts[:, rays], ends[:, rays]) for rays in chunks])
        if not means.count_nonzero():
            raise SarfemError("No ray passes through the mesh; give the rays and the domain in the same coordinates.")
        return sparse.csr_array(sparse.diags_array(self._lengths) @ means)

    @property
    def _lengths(self) -> Array:
        return np.linalg.norm(self.ends - self.starts, axis=1)

    def _warnings(self, space: Space, inside: Array, nodal: Array, sigma: float) -> list[str]:
        """If the parts of the rays beyond the mesh would show in the data, were x there as it is on the boundary."""
        outside = self._lengths - inside
        leaving = np.count_nonzero(outside > 1e-6 * self._lengths)
        missed = np.sqrt(np.mean(outside**2)) * np.median(np.abs(nodal[boundary_facets(space.mesh.t)]))
        if not leaving or missed <= sigma:
            return []
        return [
            f"{leaving} of the {len(outside)} rays leave the domain, with {outside.sum() / self._lengths.sum():.0%} of "
            "the whole length, and there x counts as 0. But it is not 0 on the boundary. Unless it ends there, the "
            "solution is wrong: widen the domain."
        ]


def _means(points: Array, cells: Array, slopes: Array, starts: Array, ends: Array) -> sparse.csr_array:
    """The mean of each hat function along each ray. A ray is in a cell while none of its hat functions is negative."""
    cell, ray = _near(points, cells, starts, ends - starts)
    first, last = (
        np.einsum("dcp,dp->cp", slopes[:, :, cell], each[:, ray] - points[:, cells[0, cell]]) + np.eye(len(cells), 1)
        for each in (starts, ends)
    )
    is_zero = np.maximum(np.abs(first), np.abs(last)) < _ON_THE_LINE  # the ray runs along the facet opposite
    first[is_zero] = last[is_zero] = 0
    rise = last - first
    zeros = -first / np.where(rise == 0, 1, rise)
    enters, leaves = (
        np.where(rise > 0, zeros, 0).max(axis=0).clip(0),
        np.where(rise < 0, zeros, 1).min(axis=0).clip(max=1),
    )
    crosses = (leaves > enters) & ((rise != 0) | (first >= 0)).all(axis=0)
    # Along a facet or an edge it lies in several cells, of which one counts.
    shared = np.flatnonzero(crosses & is_zero.any(axis=0))
    faces = np.sort(np.where(is_zero[:, shared], -1, cells[:, cell[shared]]), axis=0)
    crosses[np.delete(shared, np.unique(np.vstack([ray[shared], faces]), axis=1, return_index=True)[1])] = False
    entries = ((first + rise * (enters + leaves) / 2) * (leaves - enters))[:, crosses].clip(0)
    places = np.tile(ray[crosses], len(cells)), cells[:, cell[crosses]].ravel()
    means = sparse.csr_array((entries.ravel(), places), (starts.shape[1], points.shape[1]))
    means.eliminate_zeros()
    return means


def _near(points: Array, cells: Array, starts: Array, along: Array) -> tuple[Array, ...]:
    """The cells and rays that may meet: no plane through the ray's line has all of the cell on one side."""
    sides = np.zeros((points.shape[1], starts.shape[1]), np.uint8)
    for bit, normals in enumerate(np.linalg.svd(along.T[:, None])[2][:, 1:].transpose(1, 2, 0)):
        distances = points.T @ normals - np.sum(starts * normals, axis=0)
        sides |= (
            (distances > _ON_THE_LINE).view(np.uint8) | (distances < -_ON_THE_LINE).view(np.uint8) << 1
        ) << 2 * bit
    return np.nonzero((np.bitwise_and.reduce(sides[cells], axis=0) == 0) & along.any(axis=0))
