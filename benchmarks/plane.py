"""Inverse problems on the unit square, and the classical ways to solve them on a uniform scikit-fem mesh."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
from matplotlib.tri import LinearTriInterpolator, Triangulation
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

T = TypeVar("T")
Field = Callable[[np.ndarray, np.ndarray], np.ndarray]

UNIT = (0, 1), (0, 1)
SPOTS = np.random.default_rng(1).uniform(0, 1, (2, 20_000))


def hills(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.exp(-((u - 0.35) ** 2 + (v - 0.4) ** 2) / 0.03) + 0.6 * np.exp(-((u - 0.7) ** 2 + (v - 0.7) ** 2) / 0.01)


def peaks(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.exp(-((u - 0.35) ** 2 + (v - 0.4) ** 2) / 0.001) + np.exp(-((u - 0.7) ** 2 + (v - 0.7) ** 2) / 0.002)


def block(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Tilted, so that no grid fits it."""
    return 1.0 + ((np.abs(u - 0.45 + 0.3 * (v - 0.5)) < 0.22) & (np.abs(v - 0.5 - 0.3 * (u - 0.45)) < 0.15))


def ripples(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.cos(6 * u) * np.sin(3 * v + 1)


def square(side: int) -> MeshTri:
    return MeshTri.init_tensor(*[np.linspace(0, 1, side)] * 2)


def blur(count: int, width: float) -> Field:
    a, b = np.random.default_rng(0).uniform(0, 1, (2, count, 1))
    return lambda u, v: np.exp(-((a - u) ** 2 + (b - v) ** 2) / (2 * width**2))


def integrals(kernel: Field, truth: Field, side: int = 160) -> np.ndarray:
    """By the midpoint rule, and so not by any solver's own discretization."""
    axis = (np.arange(side) + 0.5) / side
    return np.sum([kernel(axis, v + 0 * axis) @ truth(axis, v + 0 * axis) for v in axis], axis=0) / side**2


def rays(count: int, truth: Field) -> tuple[np.ndarray, np.ndarray]:
    """The ends of rays from side to side, and their integrals by the midpoint rule."""
    ends = np.random.default_rng(0).uniform(0, 1, (2, count, 2))
    ends[:, ::2, 0] = ends[:, 1::2, 1] = [[0], [1]]
    means = np.mean([truth(*(ends[0] + part * (ends[1] - ends[0])).T) for part in (np.arange(200) + 0.5) / 200], axis=0)
    return ends, means * np.linalg.norm(ends[1] - ends[0], axis=1)


def noisy(clean: np.ndarray, level: float) -> np.ndarray:
    return clean + level * np.sqrt(np.mean(clean**2)) * np.random.default_rng(2).standard_normal(len(clean))


def error(mesh: MeshTri, nodal: np.ndarray, exact: np.ndarray) -> float:
    """Relative, in L2, against the values at the SPOTS."""
    found = LinearTriInterpolator(Triangulation(mesh.p[0], mesh.p[1], mesh.t.T), nodal)(*SPOTS)
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def timed(job: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, float]:
    start = perf_counter()
    return job(*arguments, **options), perf_counter() - start


def h1_tikhonov(forward: Callable[[MeshTri], Any], y: np.ndarray, mesh: MeshTri) -> np.ndarray:
    """With the weight that generalised cross-validation chooses."""
    basis, matrix = Basis(mesh, ElementTriP1()), forward(mesh)
    matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    lifted = splu((laplace.assemble(basis) + mass.assemble(basis)).tocsc()).solve(matrix.T)
    values, left = np.linalg.eigh(matrix @ lifted)
    weights = values[-1] * np.logspace(-12, 0, 49)[:, None]
    kept = weights / (values.clip(0) + weights)
    weight = weights[np.argmin(np.sum((kept * (y @ left)) ** 2, axis=1) / kept.sum(axis=1) ** 2)]
    return lifted @ (left @ (y @ left / (values.clip(0) + weight)))
