"""The Galerkin form of (Ax)ᵢ = ∫ Kᵢ(θ) x(θ) dθ for piecewise linear x.

The kernel is sampled at vertices and edge midpoints and integrated as a piecewise quadratic.
Neighbours share these points, and refinement only adds to them, so each is evaluated once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementTriP1, ElementTriP2, MeshTri

from sarfem._base.arrays import Array
from sarfem._base.mesh.geometry import areas, edges, lumped_mass

Kernel = Callable[[Array], Array]  # 2 x points -> points x data


@cache
def reference_mass(linear_tests: bool) -> Array:
    """∫ ψⱼ vᵢ over a triangle of unit area, for quadratic ψ and linear or quadratic v."""
    trial = Basis(MeshTri.init_refdom(), ElementTriP2(), intorder=4)
    test = trial.with_element(ElementTriP1()) if linear_tests else trial
    matrix = BilinearForm(lambda u, v, _: u * v).assemble(trial, test).toarray()
    return 2 * matrix[np.ix_(test.element_dofs[:, 0], trial.element_dofs[:, 0])]


@dataclass(frozen=True, eq=False, repr=False)
class Discretization:
    mesh: MeshTri
    edges: Array
    cells: Array  # 6 x triangles: indices into `points`
    areas: Array
    points: Array  # the vertices, then the midpoints of `edges`
    columns: Array  # the kernel at `points`, a row each
    mass: Array  # lumped, so that x ≥ 0 is a bound on each node
    weights: sparse.csr_array  # nodes x points: ∫ f φ = weights · f(points)

    @classmethod
    def assemble(cls, mesh: MeshTri, kernel: Kernel, coarser: "Discretization | None" = None) -> "Discretization":
        pairs, sides = edges(mesh.t)
        nodes = mesh.p.shape[1]
        cells = np.vstack([mesh.t, nodes + sides])
        points = np.hstack([mesh.p, 0.5 * (mesh.p[:, pairs[0]] + mesh.p[:, pairs[1]])])
        columns = kernel(points) if coarser is None else coarser._extended(kernel, points)

        area = areas(mesh.p, mesh.t)
        entries = reference_mass(linear_tests=True)[:, :, None] * area
        rows, places = np.broadcast_arrays(mesh.t[:, None], cells[None])
        weights = sparse.csr_array((entries.ravel(), (rows.ravel(), places.ravel())), shape=(nodes, len(columns)))
        return cls(mesh, pairs, cells, area, points, columns, lumped_mass(mesh), weights)

    def _extended(self, kernel: Kernel, points: Array) -> Array:
        """The kernel at `points`, evaluated only where this level does not have it."""
        known, wanted = (p[0] + 1j * p[1] for p in (self.points, points))
        order = np.argsort(known)
        nearest = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
        columns, new = self.columns[nearest], known[nearest] != wanted
        columns[new] = kernel(points[:, new])
        return columns

    @cached_property
    def matrix(self) -> Array:
        """Data x nodes, so that matrix @ x is the response of the nodal values x."""
        return (self.weights @ self.columns).T

    def __repr__(self) -> str:
        return f"<Discretization: {self.columns.shape[1]} samples x {len(self.mass)} nodes>"

    def interpolate(self, nodal: Array) -> Array:
        """A linear finite-element function at `points`."""
        return np.concatenate([nodal, nodal[self.edges].mean(axis=0)])
