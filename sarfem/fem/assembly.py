"""Piecewise linear functions on a mesh, and the Galerkin form of (Ax)ᵢ = ∫ Kᵢ(θ) x(θ) dθ.

A kernel is sampled at vertices and edge midpoints and integrated as a piecewise quadratic.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementTriP1, ElementTriP2, MeshTri

from sarfem._base.arrays import Array
from sarfem._base.mesh.geometry import areas, edges, gradients, lumped_mass
from sarfem._base.mesh.refinement import quartered


@cache
def _reference_mass(linear_tests: bool) -> Array:
    """∫ ψⱼ vᵢ over a triangle of unit area, for quadratic ψ and linear or quadratic v."""
    trial = Basis(MeshTri.init_refdom(), ElementTriP2(), intorder=4)
    test = trial.with_element(ElementTriP1()) if linear_tests else trial
    matrix = BilinearForm(lambda u, v, _: u * v).assemble(trial, test).toarray()
    return 2 * matrix[np.ix_(test.element_dofs[:, 0], trial.element_dofs[:, 0])]


def _scattered(entries: Array, rows: Array, columns: Array) -> sparse.csr_array:
    """The sum of the triangles' own matrices."""
    entries, rows, columns = np.broadcast_arrays(entries, rows, columns)
    return sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())))


def derivatives(points: Array, triangles: Array) -> sparse.csr_array:
    """G, with ‖Gx‖² = ∫ |∇x|². It has two rows for each triangle."""
    entries = gradients(points, triangles) * np.sqrt(areas(points, triangles))
    return _scattered(entries, np.arange(2 * triangles.shape[1]).reshape(2, 1, -1), triangles)


class Space:
    """The linear finite elements of a mesh. `units` are those of `units_of`, for the first mesh."""

    def __init__(self, mesh: MeshTri, units: Array) -> None:
        self.mesh, self.units, (self.edges, sides) = mesh, units, edges(mesh.t)
        self.size: int = mesh.p.shape[1]
        self.cells = np.vstack([mesh.t, self.size + sides])  # 6 x triangles: indices into `points`
        self.points = self.interpolate(mesh.p.T).T  # the vertices, then the midpoints of `edges`
        self.areas, self.mass = areas(mesh.p, mesh.t), lumped_mass(mesh)

    @cached_property
    def finer(self) -> "Space":
        """After one uniform refinement. Its nodes are this space's `points`."""
        return Space(quartered(self.mesh), self.units)

    @cached_property
    def weights(self) -> sparse.csr_array:
        """Nodes x points: ∫ f φ = weights · f(points)."""
        return _scattered(_reference_mass(True)[:, :, None] * self.areas, self.mesh.t[:, None], self.cells)

    @cached_property
    def finer_weights(self) -> sparse.csr_array:
        """As `weights`, for the hat functions of the `finer` space and the quadratic through f(points)."""
        finer, mesh = self.finer, self.mesh
        offsets = finer.points[:, finer.cells][:, None] - np.tile(mesh.p[:, mesh.t], 4)[:, :, None]
        hats = 1 + np.sum(np.tile(gradients(mesh.p, mesh.t), 4)[:, :, None] * offsets, axis=0)
        shapes = np.concatenate([hats * (2 * hats - 1), 4 * hats[[0, 1, 0]] * hats[[1, 2, 2]]])
        entries = np.einsum("ip,jpt->ijt", _reference_mass(True), shapes) * finer.areas
        return _scattered(entries, finer.mesh.t[:, None], np.tile(self.cells, 4))

    @cached_property
    def consistent_mass(self) -> sparse.csr_array:
        """∫ φᵢ φⱼ."""
        return _scattered((1 + np.eye(3))[:, :, None] * self.areas / 12, self.mesh.t[:, None], self.mesh.t)

    def interpolate(self, nodal: Array) -> Array:
        """A linear finite-element function at `points`."""
        return np.concatenate([nodal, 0.5 * (nodal[self.edges[0]] + nodal[self.edges[1]])])

    def oscillation(self, columns: Array) -> Array:
        """On each triangle, about the L2 distance of a kernel from its linear interpolant, over its whole norm."""
        parts = columns - self.interpolate(columns[: self.size]), columns
        rough, whole = (self.areas * np.einsum("ij,ij->i", each, each)[self.cells].mean(axis=0) for each in parts)
        return np.sqrt(rough / (whole.sum() or 1))

    def norms(self, values: Array) -> Array:
        """On each triangle, the L2 norm of the quadratic that has these values at `points`."""
        local = values[self.cells]
        return np.sqrt(self.areas * np.sum(local * (_reference_mass(False) @ local), axis=0))


@dataclass(frozen=True, eq=False, repr=False)
class Discretization:
    """What `assemble` returns."""

    mesh: MeshTri
    matrix: Any  # samples x nodes
    mass: Array  # ∫ φ of each node

    def __repr__(self) -> str:
        return f"<Discretization: {self.matrix.shape[0]} samples x {len(self.mass)} nodes>"
