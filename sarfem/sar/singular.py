"""The singular system, in which every flow decouples into modes."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, svds

from sarfem._base.arrays import Array

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class SingularSystem:
    """A = left · diag(values) · rightᵀ, with positive values in falling order."""

    values: Array
    left: Array
    right: Array

    @property
    def rates(self) -> Array:
        """λ²: how fast each mode relaxes."""
        return self.values**2

    @classmethod
    def of_matrix(cls, matrix: Array) -> "SingularSystem":
        left, values, right = linalg.svd(matrix, full_matrices=False)
        keep = values > EPSILON * max(matrix.shape) * values[0]
        return cls(values[keep], left[:, keep], right[keep].T)

    @classmethod
    def of_gram(cls, adjoint: Array) -> "SingularSystem":
        """From AA*, given a tall A*. Several times faster than an SVD, and sound while t‖A‖² < 1e14."""
        rates, left = np.linalg.eigh(adjoint.T @ adjoint)
        keep = np.flatnonzero(rates > 4 * EPSILON * rates[-1])[::-1]
        values = np.sqrt(rates[keep])
        return cls(values, left[:, keep], adjoint @ (left[:, keep] / values))

    @classmethod
    def of_operator(cls, operator: LinearOperator, rank: int) -> "SingularSystem":
        """The leading `rank` modes, from products with the operator and its adjoint alone."""
        start = np.random.default_rng(0).standard_normal(min(operator.shape))
        left, values, right = svds(operator, k=rank, v0=start)
        order = np.argsort(-values)
        keep = order[values[order] > EPSILON * max(operator.shape) * values.max()]
        return cls(values[keep], left[:, keep], right[keep].T)

    def split(self, data: Array) -> tuple[Array, float]:
        """The coordinates of `data` in the range of A, and the squared norm of the rest."""
        coordinates = data @ self.left
        return coordinates, float(np.sum((data - self.left @ coordinates) ** 2))
