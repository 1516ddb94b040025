"""The norms in which the flow runs. Each brings a reduced equation into the flow's own variable, and back to the nodes.

With the lumped mass D, the consistent mass M and the stiffness K of the lengths of smoothness, and S = (D + K)⁻¹:

    Plain      xᵀMx                      the L2 norm, of second order on any mesh
    Weighted   xᵀ(D/w)x                  see focus.py
    Smooth     xᵀ(S⁻¹D⁻¹)ˢDx             that of (1 − ℓ²Δ)ˢ; for the linear flow
    Sourced    zᵀDz, where x = SDz       the same for s = 2; z ≥ 0 is a cheap bound, and implies x ≥ 0
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sarfem._base.arrays import Array
from sarfem._base.mesh.delaunay import delaunay
from sarfem.sar.ensemble import Ensemble
from sarfem.sar.flow import Problem
from sarfem.sar.singular import SingularSystem

from .assembly import Space, derivatives
from .reduced import Reduced


@dataclass(frozen=True)
class Smoothness:
    """The norm of (1 − ℓᵤ²∂ᵤ² − ℓᵥ²∂ᵥ²) to the power `order`. `lengths` are ℓᵤ and ℓᵥ, each in its axis's unit."""

    lengths: tuple[float, float]
    order: int = 2


def _factored(matrix: Any) -> Any:
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class Norm(ABC):
    smoothness: Smoothness | None = None

    def __init__(self, space: Space, scale: Array) -> None:
        """The flow's variable is `scale` times the nodal values."""
        self.space, self.scale = space, scale

    def problem(self, reduced: Reduced, start: Array) -> Problem:
        system, more = self._system(reduced.adjoint)
        return Problem.of_system(
            system, reduced.data, start * self.scale, reduced.remainder, reduced.samples, sigma=reduced.sigma, **more
        )

    def _system(self, adjoint: Array) -> tuple[SingularSystem, dict[str, Any]]:
        """And what else a `Problem` needs."""
        return SingularSystem.of_gram(adjoint / self.scale[:, None]), {}

    def nodal(self, states: Array) -> Array:
        """From the flow's variable: one state, or a row for each."""
        return states / self.scale

    def ensemble(self, states: Ensemble) -> Ensemble:
        return states.scaled(1 / self.scale)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Rows of the flow's variable, from the Gaussian whose density is exp(−‖x‖²/2)."""
        return rng.standard_normal((count, self.space.size))

    @abstractmethod
    def refined(self) -> "Norm":
        """The same norm on the uniformly refined mesh."""


class Plain(Norm):
    def __init__(self, space: Space) -> None:
        super().__init__(space, np.sqrt(space.mass))

    def _system(self, adjoint: Array) -> tuple[SingularSystem, dict[str, Any]]:
        inverse, adjoint = sparse.diags_array(1 / self.scale), adjoint / self.scale[:, None]
        mass = inverse @ self.space.consistent_mass @ inverse
        coupling = sparse.csr_array(sparse.eye_array(self.space.size) - mass)
        return SingularSystem.of_gram(adjoint, _factored(mass).solve(adjoint)), {"coupling": coupling}

    def refined(self) -> Norm:
        return Plain(self.space.finer)


class Weighted(Norm):
    def __init__(self, space: Space, weight: Array) -> None:
        """`weight` is given at the space's points, or at least at its nodes."""
        super().__init__(space, np.sqrt(space.mass / weight[: space.size]))
        self.weight = weight

    def refined(self) -> Norm:
        return Weighted(self.space.finer, self.weight)


class Smooth(Norm):
    smoothness: Smoothness

    def __init__(self, space: Space, smoothness: Smoothness) -> None:
        super().__init__(space, np.ones(space.size))
        lengths = np.array(smoothness.lengths)[:, None]
        self.smoothness, self._slopes = smoothness, derivatives(space.mesh.p / lengths, space.mesh.t)
        self._slopes *= np.sqrt(lengths.prod())
        self._solver = _factored(sparse.diags_array(space.mass) + self._slopes.T @ self._slopes)

    def lifted(self, loads: Array, order: int | None = None) -> Array:
        """The inverse of the norm's matrix times the columns."""
        values = self._solver.solve(loads)
        for _ in range(1, order or self.smoothness.order):
            values = self._solver.solve(self.space.mass[:, None] * values)
        return values

    def _system(self, adjoint: Array) -> tuple[SingularSystem, dict[str, Any]]:
        return SingularSystem.of_gram(adjoint, self.lifted(adjoint)), {"smooth": True, "mass": self.space.mass}

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        loads = np.sqrt(self.space.mass)[:, None] * rng.standard_normal((self.space.size, count))
        if self.smoothness.order % 2:  # their covariance becomes D + K
            loads += self._slopes.T @ rng.standard_normal((self._slopes.shape[0], count))
        return self.lifted(loads, (self.smoothness.order + 1) // 2).T

    def refined(self) -> Norm:
        return Smooth(self.space.finer, self.smoothness)


class Sourced(Norm):
    """The flow starts from z = x₀, since no z ≥ 0 gives an x₀ that is sharper than the norm."""

    smoothness: Smoothness

    def __init__(self, space: Space, lengths: tuple[float, float]) -> None:
        super().__init__(space, np.sqrt(space.mass))
        points = space.mesh.p / np.array(lengths)[:, None]
        # S keeps signs only if K has no positive entry off its diagonal. On a Delaunay mesh just the boundary can.
        slopes = derivatives(points, delaunay(points, space.mesh.t))
        links = (slopes.T @ slopes).minimum(0) * np.prod(lengths)
        self.smoothness = Smoothness(lengths)
        self._solver = _factored(sparse.diags_array(space.mass - links.sum(axis=1)) + links)

    def _system(self, adjoint: Array) -> tuple[SingularSystem, dict[str, Any]]:
        return SingularSystem.of_gram(self.scale[:, None] * self._solver.solve(adjoint)), {"smooth": True}

    def nodal(self, states: Array) -> Array:
        return self._solver.solve((states * self.scale).T).T

    def ensemble(self, states: Ensemble) -> Ensemble:
        if len(states.samples):
            return Ensemble.of_samples(self.nodal(states.samples))
        return Ensemble.certain(self.nodal(states.mean))

    def refined(self) -> Norm:
        return Sourced(self.space.finer, self.smoothness.lengths)
