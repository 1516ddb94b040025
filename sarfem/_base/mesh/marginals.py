"""The density of a linear function of position, under a finite-element map."""

import numpy as np
from scipy import sparse
from skfem import MeshTri

from ..arrays import Array
from .geometry import areas

_GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)


def marginal_operator(mesh: MeshTri, coordinate: Array, bins: int = 200) -> tuple[Array, sparse.csr_array]:
    """Uniform values of a `coordinate` given at the nodes, and the matrix from nodal values to the density there.

    The density is averaged with the hat function of each value. The level line through a triangle's middle corner cuts
    it in two. In each half the level lines grow linearly from a tip, so between two values the integrand is a cubic,
    and two Gauss points are exact.
    """
    centres, width = np.linspace(coordinate.min(), coordinate.max(), bins, retstep=True)
    position = ((coordinate - centres[0]) / width).clip(max=bins - 1)
    ordered = np.take_along_axis(mesh.t, position[mesh.t].argsort(axis=0), axis=0)
    halves = np.hstack([ordered, ordered[::-1]])  # the nodes at the tip, in the middle and at the far end
    ends = position[halves[:2]]
    first = np.floor(ends.min(axis=0)).astype(int)
    counts = (np.ceil(ends.max(axis=0)).astype(int) - first) * (ends[0] != ends[1])

    # One strip for each half and each gap between two values that it reaches into.
    half = np.repeat(np.arange(len(counts)), counts)
    below = np.arange(len(half)) + (first + counts - np.cumsum(counts))[half]
    sides, nodes = np.array([below, below + 1]), halves[:, half]
    tip, middle, far = position[nodes]
    share = (middle - tip) / (far - tip)  # of the triangle's area
    start, stop = ((sides - tip) / (middle - tip)).clip(0, 1)
    depth = start + (stop - start) * _GAUSS_POINTS  # 0 at the tip, 1 on the cut
    weights = np.tile(areas(mesh.p, mesh.t), 2)[half] * share * depth * np.abs(stop - start) / width
    upper = tip + depth * (middle - tip) - below
    basis = np.array([2 - depth * (1 + share), depth, depth * share]) / 2  # its means along the level lines
    entries = np.einsum("hgs,ngs->hns", weights * [1 - upper, upper], basis)
    rows, columns = np.broadcast_arrays(sides[:, None], nodes)
    return centres, sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), (bins, len(coordinate)))


def pieces(mesh: MeshTri, nodal: Array, cuts: int = 4) -> tuple[Array, Array]:
    """The centres of the triangles' equal pieces, and the integral over each of every row of `nodal`."""
    barycentric = _centroids(cuts)
    integrals = barycentric @ nodal[:, mesh.t] * areas(mesh.p, mesh.t) / cuts**2
    return (barycentric @ mesh.p[:, mesh.t]).reshape(2, -1), integrals.reshape(len(nodal), -1)


def _centroids(cuts: int) -> Array:
    """Of the cuts² equal pieces of a triangle, in barycentric coordinates."""
    i, j = np.indices((cuts, cuts)).reshape(2, -1)
    lattice = np.column_stack([i, j])
    points = np.vstack([lattice[i + j < cuts] + 1 / 3, lattice[i + j < cuts - 1] + 2 / 3]) / cuts
    return np.column_stack([points, 1 - points.sum(axis=1)])
