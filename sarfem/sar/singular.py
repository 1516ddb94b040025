"""The singular system, in which every flow decouples into modes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, svds

from sarfem._base.arrays import Array

EPSILON = float(np.finfo(float).eps)
_TINY = 1e-200  # a rate whose flow times and solutions would overflow


@dataclass(frozen=True, eq=False)
class SingularSystem:
    """A = left · imagesᵀ, and A · right = left · diag(values), with positive values in falling order.

    `left` is orthonormal, and `right` is so in the norm xᵀNx of the unknown. `lifted` is N⁻¹ · images, or None for I.
    """

    values: Array
    left: Array
    images: Array
    lifted: Array | None = None

    @property
    def rates(self) -> Array:
        """λ²: how fast each mode relaxes."""
        return self.values**2

    @cached_property
    def right(self) -> Array:
        return (self.images if self.lifted is None else self.lifted) / self.values

    @classmethod
    def of_matrix(cls, matrix: Array) -> "SingularSystem":
        left, values, right = linalg.svd(matrix, full_matrices=False)
        keep = values > EPSILON * max(matrix.shape) * values[0]
        return cls(values[keep], left[:, keep], right[keep].T * values[keep])

    @classmethod
    def of_gram(cls, adjoint: Array, lifted: Array | None = None) -> "SingularSystem":
        """From a tall Aᵀ, and N⁻¹Aᵀ. Several times faster than an SVD, and sound while t‖A‖² < 1e14."""
        values, left = data_modes(adjoint.T @ (adjoint if lifted is None else lifted))
        return cls(values, left, adjoint @ left, None if lifted is None else lifted @ left)

    @classmethod
    def of_operator(cls, operator: LinearOperator, rank: int) -> "SingularSystem":
        """The leading `rank` modes, from products with the operator and its adjoint alone."""
        start = np.random.default_rng(0).standard_normal(min(operator.shape))
        left, values, right = svds(operator, k=rank, v0=start)
        order = np.argsort(-values)
        keep = order[values[order] > EPSILON * max(operator.shape) * values.max()]
        return cls(values[keep], left[:, keep], right[keep].T * values[keep])

    def split(self, data: Array) -> tuple[Array, float]:
        """The coordinates of `data` in the range of A, and the squared norm of the rest."""
        return split(self.left, data)


def data_modes(gram: Array) -> tuple[Array, Array]:
    """The singular values and the left singular vectors, from AA*."""
    rates, left = np.linalg.eigh(gram)
    keep = np.flatnonzero(rates > max(4 * EPSILON * rates.max(initial=0), _TINY))[::-1]
    return np.sqrt(rates[keep]), left[:, keep]


def split(basis: Array, data: Array) -> tuple[Array, float]:
    """The coordinates of `data` in an orthonormal basis, and the squared norm of the rest."""
    coordinates = data @ basis
    return coordinates, float(np.sum((data - basis @ coordinates) ** 2))
