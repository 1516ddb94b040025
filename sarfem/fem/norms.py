"""The norm in which the flow runs. Taken for a Gaussian prior, its inverse is the covariance

    C = W (S D)ˢ D⁻¹ W,    S = (D + K)⁻¹,

with the lumped mass D, the stiffness K of the lengths of smoothness, and the order s. For W = 1 it is the norm of
(1 − ℓ²Δ)ˢ, a Matérn field. W weighs the nodes (bounds.py, focus.py), and K may weigh the cells (jumps.py).
The order 0 is the L2 norm. Without weights it has the consistent mass, and so is of second order on any mesh.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sarfem._base.arrays import Array
from sarfem._base.mesh.geometry import to_corners
from sarfem.sar.flow import Problem
from sarfem.sar.singular import LiftedSystem, SingularSystem

from .assembly import Space, scattered
from .reduced import Reduced

_AT_ONCE = 24  # columns of a sparse solve; hundreds leave the cache, and take three times as long


@dataclass(frozen=True)
class Smoothness:
    """The norm of (1 − Σ ℓᵢ²∂ᵢ²) to the power `order`.

    lengths: ℓ along each axis, in that axis's unit. continued: whether x is taken to go on beyond the boundary, and
    not to be flat across it. edges: whether the norm gives way where x jumps.
    """

    lengths: tuple[float, ...]
    order: int = 2
    continued: bool = False
    edges: bool = False


class Norm:
    """The flow's variable is `scale` times the nodal values. In an L2 norm that leaves x ≥ 0 a simple bound on it."""

    def __init__(
        self, space: Space, smoothness: Smoothness | None, weights: Array | None = None, stiffness: Array | float = 1.0
    ) -> None:
        """`smoothness` is None for the order 0, `weights` are W at the nodes, and `stiffness` weighs each cell."""
        self.space, self.smoothness, self.is_weighed = space, smoothness, weights is not None
        self.weights, self._stiffness = np.ones(space.size) if weights is None else weights, stiffness
        self.scale = np.ones(space.size) if smoothness else np.sqrt(space.mass) / self.weights

    @property
    def has_edges(self) -> bool:
        return bool(self.smoothness and self.smoothness.edges)

    def problem(self, reduced: Reduced, start: Array) -> Problem:
        system: SingularSystem
        more: dict[str, Any] = {"sigma": reduced.sigma}
        if self.smoothness:
            system = LiftedSystem(reduced.adjoint, self._gram(reduced.adjoint), self.lifted)
            more |= {"smooth": True, "model_error": reduced.model_error}
        elif not self.is_weighed:
            inverse, adjoint = sparse.diags_array(1 / self.scale), reduced.adjoint / self.scale[:, None]
            solve = _factored(mass := inverse @ self.space.consistent_mass @ inverse)
            system = LiftedSystem(adjoint, adjoint.T @ solve(adjoint), solve)
            more |= {"coupling": sparse.csr_array(sparse.eye_array(self.space.size) - mass)}
        else:
            system = SingularSystem.of_gram(reduced.adjoint / self.scale[:, None])
        return Problem.of_system(system, reduced.data, start * self.scale, reduced.remainder, reduced.samples, **more)

    def lifted(self, loads: Array) -> Array:
        """C times the columns."""
        assert self.smoothness
        weights = self.weights[:, None]
        return weights * self._smoothed(weights * loads, self.smoothness.order)

    def blurred(self, nodal: Array) -> Array:
        """(1 − ℓ²Δ)⁻¹ of a function, scaled to keep a constant."""
        mass = self._operator[0]
        values, ones = self._solve(np.column_stack([mass * nodal, mass])).T
        return values / ones

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Rows of the flow's variable from the prior, but without the weights of a norm of smoothness."""
        if not self.smoothness:
            return rng.standard_normal((count, self.space.size))
        (mass, root), order = self._operator, self.smoothness.order
        if order % 2:
            loads = root.T @ rng.standard_normal((root.shape[0], count))
        else:
            loads = np.sqrt(mass)[:, None] * rng.standard_normal((self.space.size, count))
        return self._smoothed(loads, (order + 1) // 2).T

    def _gram(self, adjoint: Array) -> Array:
        """A C Aᵀ. By symmetry, half of the solves suffice."""
        assert self.smoothness
        (half, is_odd), mass = divmod(self.smoothness.order, 2), self._operator[0][:, None]
        loads = self.weights[:, None] * adjoint
        if not is_odd:
            values = np.sqrt(mass) * self._smoothed(loads, half)
            return values.T @ values
        loads = mass * self._smoothed(loads, half) if half else loads
        return loads.T @ self._solve(loads)

    def _smoothed(self, loads: Array, times: int) -> Array:
        """(S D)^times D⁻¹ times the columns."""
        values = self._solve(loads)
        for _ in range(1, times):
            values = self._solve(self._operator[0][:, None] * values)
        return values

    @cached_property
    def _operator(self) -> tuple[Array, sparse.csr_array]:
        """D, and a root R with RᵀR = D + K.

        Where x is continued, each facet on the boundary carries an infinite element, in which x falls as exp(−r/ℓ).
        That adds ℓ/2 to the mass and to the stiffness across the facet, and ℓ/2 times the stiffness along it.
        """
        assert self.smoothness
        space, cells = self.space, self.space.mesh.t
        slopes = space.gradients * np.reshape(self.smoothness.lengths, (-1, 1, 1))
        parts, outside = [(slopes * np.sqrt(space.volumes * self._stiffness), cells)], np.zeros(space.size)
        if self.smoothness.continued:
            cell, opposite = space.boundary
            corners, normals = (opposite + np.arange(1, len(cells))[:, None]) % len(cells), slopes[:, opposite, cell]
            steepness = np.linalg.norm(normals, axis=0)
            halves, normals = space.dimensions * space.volumes[cell] * steepness / 2, (normals / steepness)[:, None]
            along = slopes[:, corners, cell] - normals * np.sum(normals * slopes[:, corners, cell], axis=0)
            parts.append((along * np.sqrt(halves), cells[corners, cell]))
            outside = to_corners(cells[corners, cell], halves, space.size)
        rows = [
            scattered(own, np.arange(own[:, 0].size).reshape(len(own), 1, -1), nodes, (own[:, 0].size, space.size))
            for own, nodes in parts
        ]
        return space.mass + outside, sparse.vstack(
            [sparse.diags_array(np.sqrt(space.mass + 2 * outside)), *rows], "csr"
        )

    @cached_property
    def _solve(self) -> Callable[[Array], Array]:
        root = self._operator[1]
        return _factored(root.T @ root)


def _factored(matrix: Any) -> Callable[[Array], Array]:
    factors = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(columns: Array) -> Array:
        found = np.empty(columns.shape, order="F")
        for first in range(0, columns.shape[1], _AT_ONCE):
            found[:, first : first + _AT_ONCE] = factors.solve(columns[:, first : first + _AT_ONCE])
        return found

    return solve
