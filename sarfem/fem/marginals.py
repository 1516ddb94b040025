"""The density of a linear function of position, under a finite-element map."""

import numpy as np
from scipy import sparse
from skfem import MeshTri

from ..arrays import Array
from .meshes import areas


def marginal_operator(mesh: MeshTri, coordinate: Array, bins: int = 200) -> tuple[Array, sparse.csr_array]:
    """Uniform values of a `coordinate` given at the nodes, and the matrix from nodal values to the density there.

    Each triangle is cut into pieces smaller than a bin, and each piece is shared between the two nearest values.
    """
    centres, width = np.linspace(coordinate.min(), coordinate.max(), bins, retstep=True)
    corners, area = (coordinate[mesh.t] - centres[0]) / width, areas(mesh.p, mesh.t)
    cuts = 2 ** np.ceil(np.log2(np.maximum(2 * np.ptp(corners, axis=0), 1))).clip(max=6).astype(int)
    matrix = sparse.csr_array((bins, len(coordinate)))
    for count in np.unique(cuts):
        chosen, barycentric = cuts == count, _centroids(count)
        position = barycentric @ corners[:, chosen]
        below = np.minimum(position.astype(int), bins - 2)
        # Summed within each triangle first, which leaves few entries to sort.
        first, triangles = below.min(axis=0), below.shape[1]
        span = int((below - first).max()) + 2
        slots, upper = ((below - first) * triangles + np.arange(triangles)).ravel(), position - below
        entries = np.zeros((3, span, triangles))
        for own, weight in zip(entries, barycentric.T):
            whole, high = (
                np.bincount(slots, (weight[:, None] * share).ravel(), own.size).reshape(own.shape)
                for share in (np.ones_like(upper), upper)
            )
            own += (whole - high + np.roll(high, 1, axis=0)) * area[chosen] / (count**2 * width)
        rows, nodes = np.broadcast_arrays(
            (first + np.arange(span)[:, None]).clip(max=bins - 1), mesh.t[:, None, chosen]
        )
        matrix += sparse.csr_array((entries.ravel(), (rows.ravel(), nodes.ravel())), shape=matrix.shape)
    return centres, matrix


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
