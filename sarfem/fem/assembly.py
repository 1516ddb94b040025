"""Piecewise linear functions on a mesh, and the Galerkin form of (Ax)ᵢ = ∫ Kᵢ(θ) x(θ) dθ. No form has a dimension.

A kernel is sampled at vertices and edge midpoints and integrated as a piecewise quadratic.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementLineP2, ElementTetP2, ElementTriP2

from sarfem._base.arrays import Array
from sarfem._base.mesh.geometry import MESHES, Mesh, boundary, edges, gradients, to_corners, volumes

_QUADRATIC = {1: ElementLineP2, 2: ElementTriP2, 3: ElementTetP2}


@cache
def reference_mass(dimensions: int, linear_tests: bool) -> Array:
    """∫ ψⱼ vᵢ over a cell of unit volume, for quadratic ψ and linear or quadratic v."""
    cell = MESHES[dimensions].init_refdom()
    trial = Basis(cell, _QUADRATIC[dimensions](), intorder=5)
    test = trial.with_element(cell.elem()) if linear_tests else trial
    matrix = BilinearForm(lambda u, v, _: u * v).assemble(trial, test).toarray()
    return matrix[np.ix_(test.element_dofs[:, 0], trial.element_dofs[:, 0])] / volumes(cell.p, cell.t)


def scattered(entries: Array, rows: Array, columns: Array, shape: tuple[int, int] | None = None) -> sparse.csr_array:
    """The sum of the cells' own matrices."""
    entries, rows, columns = np.broadcast_arrays(entries, rows, columns)
    return sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), shape)


class Space:
    """The linear finite elements of a mesh. `units` are those of `units_of`, for the first mesh."""

    def __init__(self, mesh: Mesh, units: Array) -> None:
        self.mesh, self.units, (self.edges, sides) = mesh, units, edges(mesh.t)
        self.dimensions, self.size = mesh.p.shape
        self.cells = np.vstack([mesh.t, self.size + sides])  # indices into `points`
        self.points = self.interpolate(mesh.p.T).T  # the vertices, then the midpoints of `edges`
        self.volumes = volumes(mesh.p, mesh.t)
        self.mass = to_corners(mesh.t, self.volumes, self.size)

    @cached_property
    def gradients(self) -> Array:
        """Of the hat functions, as dimensions x corners x cells."""
        return gradients(self.mesh.p, self.mesh.t)

    @cached_property
    def boundary(self) -> tuple[Array, Array]:
        """For each facet on the boundary its cell, and the corner of that cell which lies opposite."""
        return boundary(self.mesh.t)

    @cached_property
    def weights(self) -> sparse.csr_array:
        """Nodes x points: ∫ f φ = weights · f(points)."""
        entries = reference_mass(self.dimensions, True)[:, :, None] * self.volumes
        return scattered(entries, self.mesh.t[:, None], self.cells)

    @cached_property
    def consistent_mass(self) -> sparse.csr_array:
        """∫ φᵢ φⱼ."""
        corners = len(self.mesh.t)
        entries = (1 + np.eye(corners))[:, :, None] * self.volumes / (corners * (corners + 1))
        return scattered(entries, self.mesh.t[:, None], self.mesh.t)

    def interpolate(self, nodal: Array) -> Array:
        """A linear finite-element function at `points`."""
        return np.concatenate([nodal, 0.5 * (nodal[self.edges[0]] + nodal[self.edges[1]])])

    def slopes(self, nodal: Array) -> Array:
        """Its gradient, as dimensions x cells."""
        return np.sum(self.gradients * nodal[self.mesh.t], axis=1)

    def averaged(self, on_cells: Array) -> Array:
        """At each node, the mean over the cells around it."""
        return to_corners(self.mesh.t, on_cells * self.volumes, self.size) / self.mass

    def length(self, nodal: Array) -> float:
        """The L2 norm, with the lumped mass."""
        return float(np.sqrt(self.mass @ nodal**2))

    def oscillation(self, columns: Array) -> Array:
        """On each cell, about the L2 distance of a kernel from its linear interpolant, over its whole norm."""
        parts = columns - self.interpolate(columns[: self.size]), columns
        rough, whole = (self.volumes * np.einsum("ij,ij->i", each, each)[self.cells].mean(axis=0) for each in parts)
        return np.sqrt(rough / (whole.sum() or 1))

    def norms(self, values: Array) -> Array:
        """On each cell, the L2 norm of the quadratic that has these values at `points`."""
        local = values[self.cells]
        return np.sqrt(self.volumes * np.sum(local * (reference_mass(self.dimensions, False) @ local), axis=0))


@dataclass(frozen=True, eq=False, repr=False)
class Discretization:
    """What `assemble` returns."""

    mesh: Mesh
    matrix: Any  # samples x nodes
    mass: Array  # ∫ φ of each node

    def __repr__(self) -> str:
        return f"<Discretization: {self.matrix.shape[0]} samples x {len(self.mass)} nodes>"
