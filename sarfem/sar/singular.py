"""The singular system, in which every flow decouples into modes."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, svds

from sarfem._base.arrays import Array

EPSILON = float(np.finfo(float).eps)
_TINY = 1e-200  # a rate whose flow times and solutions would overflow


class SingularSystem:
    """A = left · imagesᵀ, and A · right = left · diag(values), with positive values in falling order.

    `left` is orthonormal, and so is `right` in the norm of the unknown.
    """

    def __init__(self, values: Array, left: Array, images: Array) -> None:
        self.values, self.left, self._images = values, left, images

    @property
    def rates(self) -> Array:
        """λ²: how fast each mode relaxes."""
        return self.values**2

    @property
    def images(self) -> Array:
        return self._images

    @cached_property
    def right(self) -> Array:
        return self.images / self.values

    def response(self, x: Array) -> Array:
        """The coordinates of Ax in `left`."""
        return x @ self.images

    def combined(self, modes: Array) -> Array:
        """The x that has these modes; a row for each row."""
        return modes @ self.right.T

    @classmethod
    def of_matrix(cls, matrix: Array) -> "SingularSystem":
        left, values, right = linalg.svd(matrix, full_matrices=False)
        keep = values > EPSILON * max(matrix.shape) * values[0]
        return cls(values[keep], left[:, keep], right[keep].T * values[keep])

    @classmethod
    def of_gram(cls, adjoint: Array) -> "SingularSystem":
        """From a tall Aᵀ. Several times faster than an SVD, and sound while t‖A‖² < 1e14."""
        values, left = data_modes(adjoint.T @ adjoint)
        return cls(values, left, adjoint @ left)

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


class LiftedSystem(SingularSystem):
    """In a norm xᵀNx, from Aᵀ and A N⁻¹Aᵀ. `lift` applies N⁻¹ to columns, and only to those that are asked for."""

    def __init__(self, adjoint: Array, gram: Array, lift: Callable[[Array], Array]) -> None:
        (self.values, self.left), self._adjoint, self._lift = data_modes(gram), adjoint, lift

    @cached_property
    def images(self) -> Array:
        return self._adjoint @ self.left

    @cached_property
    def right(self) -> Array:
        return self._lift(self.images) / self.values

    def response(self, x: Array) -> Array:
        return x @ self._adjoint @ self.left

    def combined(self, modes: Array) -> Array:
        loads = self._adjoint @ (self.left @ np.atleast_2d(modes / self.values).T)
        return self._lift(loads).T.reshape(*modes.shape[:-1], len(loads))


def data_modes(gram: Array) -> tuple[Array, Array]:
    """The singular values and the left singular vectors, from AA*."""
    rates, left = np.linalg.eigh(gram)
    keep = np.flatnonzero(rates > max(4 * EPSILON * rates.max(initial=0), _TINY))[::-1]
    return np.sqrt(rates[keep]), left[:, keep]


def split(basis: Array, data: Array) -> tuple[Array, float]:
    """The coordinates of `data` in an orthonormal basis, and the squared norm of the rest."""
    coordinates = data @ basis
    return coordinates, float(np.sum((data - basis @ coordinates) ** 2))
