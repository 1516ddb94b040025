"""A user's operator between weighted spaces, brought to Euclidean norms."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sarfem._base.arrays import Array, floats, vector, whole
from sarfem._base.errors import SarfemError

from .singular import SingularSystem

_MOST_DENSE_ENTRIES = 25_000_000
_DEFAULT_RANK = 100


@dataclass(frozen=True, eq=False)
class WeightedProblem:
    """Ax = y with ‖x‖² = Σ wᵢxᵢ², and likewise for y. Fields are in the scaled variables √w·x and √w·y."""

    system: SingularSystem
    truncated: bool
    x_scale: Array
    start: Array
    residual: Array  # y − Ax₀

    @classmethod
    def of(
        cls,
        operator: Any,
        y: ArrayLike,
        x0: ArrayLike | None = None,
        x_weights: ArrayLike | None = None,
        y_weights: ArrayLike | None = None,
        rank: int | None = None,
    ) -> "WeightedProblem":
        operator = _checked(operator, densify=rank is None)
        rows, columns = operator.shape
        data = vector(y, "y", rows)
        start = np.zeros(columns) if x0 is None else vector(x0, "x0", columns)
        x_scale, y_scale = _scale(x_weights, "x_weights", columns), _scale(y_weights, "y_weights", rows)
        if isinstance(operator, np.ndarray):
            system, truncated = SingularSystem.of_matrix(y_scale[:, None] * operator / x_scale), False
        else:
            rank = _DEFAULT_RANK if rank is None else whole(rank, "rank", 1)
            if columns > min(rank, rows):
                require_adjoint(operator, "The LinearOperator")
            scaled = _diagonal(y_scale) @ operator @ _diagonal(1 / x_scale)
            system, truncated = _leading_modes(scaled, rank)
        return cls(system, truncated, x_scale, x_scale * start, y_scale * (data - operator @ start))

    def solution(self, change: Array) -> Array:
        """x₀ plus a change of the modes, in the user's variables."""
        return (self.start + change @ self.system.right.T) / self.x_scale


def require_adjoint(operator: LinearOperator, name: str) -> None:
    """SciPy says NotImplementedError for a missing `rmatvec`, and fails on None for a missing `rmatmat`."""
    with suppress(NotImplementedError):
        operator.rmatvec(np.ones(operator.shape[0]))
        return
    try:
        operator.rmatmat(np.ones((operator.shape[0], 1)))
    except (NotImplementedError, TypeError):
        raise SarfemError(f"{name} has no adjoint; give it an rmatvec.") from None


def _checked(operator: Any, densify: bool) -> Any:
    if isinstance(operator, LinearOperator):
        if np.issubdtype(operator.dtype, np.complexfloating):
            raise SarfemError("A is complex; stack its real and imaginary parts into a real operator.")
        return operator
    is_sparse = sparse.issparse(operator)
    entries = floats(sparse.coo_array(operator).data if is_sparse else operator, "A")
    shape = operator.shape if is_sparse else entries.shape
    if len(shape) != 2 or 0 in shape:
        raise SarfemError(f"A has shape {shape}; pass a matrix, a sparse matrix or a LinearOperator.")
    if not np.isfinite(entries).all():
        raise SarfemError("A holds NaN or infinity; remove or replace those entries.")
    if not is_sparse:
        return entries if densify else aslinearoperator(entries)
    if densify and shape[0] * shape[1] <= _MOST_DENSE_ENTRIES:
        return operator.toarray().astype(float)
    return aslinearoperator(operator.astype(float))


def _leading_modes(operator: LinearOperator, rank: int) -> tuple[SingularSystem, bool]:
    rows, columns = operator.shape
    response = operator @ np.random.default_rng(0).standard_normal(columns)
    if not np.isfinite(response).all():
        raise SarfemError("A returns NaN or infinity; mend the operator.")
    if not response.any():
        raise SarfemError("A returns 0 for any x, so the data say nothing; check the operator.")
    if rank < min(rows, columns):
        system = SingularSystem.of_operator(operator, rank)
        return system, len(system.values) == rank
    matrix = operator @ np.eye(columns) if columns <= rows else (operator.T @ np.eye(rows)).T
    return SingularSystem.of_matrix(matrix), False


def _scale(weights: ArrayLike | None, name: str, size: int) -> Array:
    values = np.ones(size) if weights is None else vector(weights, name, size)
    if (values <= 0).any():
        raise SarfemError(f"{name} has an entry of 0 or less; the weights of a norm are positive.")
    return np.sqrt(values)


def _diagonal(entries: Array) -> LinearOperator:
    return aslinearoperator(sparse.diags_array(entries))
