"""Integrals of a finite-element function: along level lines, and over small pieces of its triangles."""

import numpy as np
from scipy import sparse
from skfem import MeshTri

from ..arrays import Array
from .geometry import lumped_mass, volumes
from .starting import Domain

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
    weights = np.tile(volumes(mesh.p, mesh.t), 2)[half] * share * depth * np.abs(stop - start) / width
    upper = tip + depth * (middle - tip) - below
    basis = np.array([2 - depth * (1 + share), depth, depth * share]) / 2  # its means along the level lines
    entries = np.einsum("hgs,ngs->hns", weights * [1 - upper, upper], basis)
    rows, columns = np.broadcast_arrays(sides[:, None], nodes)
    return centres, sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), (bins, len(coordinate)))


def pieces(mesh: MeshTri, nodal: Array, cuts: int = 4) -> tuple[Array, Array]:
    """The centres of the triangles' equal pieces, and the integral over each of every row of `nodal`."""
    barycentric = _centroids(cuts)
    integrals = barycentric @ nodal[:, mesh.t] * volumes(mesh.p, mesh.t) / cuts**2
    return (barycentric @ mesh.p[:, mesh.t]).reshape(2, -1), integrals.reshape(len(nodal), -1)


def quadrature(mesh: MeshTri, cuts: int = 4) -> tuple[Array, Array, Array]:
    """A rule of second degree on each of a triangle's equal pieces, which suits integrands that jump.

    Returns the points, as 2 x k x triangles; their weights, as k x triangles; and the corners' hat functions, as k x 3.
    """
    centroids, upright = _centroids(cuts), cuts * (cuts + 1) // 2
    turn = np.where(np.arange(cuts**2) < upright, 1, -1)[:, None, None]
    hats = (centroids[:, None] + turn * (np.eye(3) - 1 / 3) / (2 * cuts)).reshape(-1, 3)
    return hats @ mesh.p[:, mesh.t], np.tile(volumes(mesh.p, mesh.t) / len(hats), (len(hats), 1)), hats


def _centroids(cuts: int) -> Array:
    """Of the cuts² equal pieces of a triangle, in barycentric coordinates."""
    i, j = np.indices((cuts, cuts)).reshape(2, -1)
    lattice = np.column_stack([i, j])
    points = np.vstack([lattice[i + j < cuts] + 1 / 3, lattice[i + j < cuts - 1] + 2 / 3]) / cuts
    return np.column_stack([points, 1 - points.sum(axis=1)])


def signal_box(
    mesh: MeshTri, signal: Array, marks: Array | None = None, points: Array | None = None, margin: Array | float = 0.6
) -> Domain:
    """Where nearly all of the signal is, and the `marks`, with a margin. `points` are the nodes as they are drawn."""
    amounts, sides = np.abs(signal) * lumped_mass(mesh), []
    margins = np.broadcast_to(margin, 2).tolist()
    for axis, coordinate in enumerate(mesh.p if points is None else points):
        order, first, last = np.argsort(coordinate), float(coordinate.min()), float(coordinate.max())
        ends = np.interp(np.array([0.005, 0.995]) * amounts.sum(), np.cumsum(amounts[order]), coordinate[order])
        shown = np.append(ends if amounts.any() else [first, last], [] if marks is None else marks[axis])
        sides.append((max(float(shown.min()) - margins[axis], first), min(float(shown.max()) + margins[axis], last)))
    return sides[0], sides[1]
