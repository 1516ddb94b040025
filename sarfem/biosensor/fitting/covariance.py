"""The covariance of the compressed rows around the signal, C = D² + ZZᵀ + HHᵀ, held as a root W with WᵀW = C⁻¹.

D is diagonal. Z holds the terms of each curve's own random effects, and H those that all curves share, each times its
standard deviation. W divides by D, shrinks each curve along Z, and then all of them along H. So its cost is linear in
the number of curves. Columns are curves x rows x columns.
"""

from collections.abc import Mapping

import numpy as np

from sarfem._base.arrays import Array

from ..instrument.effect import RandomEffect


def flat(columns: Array) -> Array:
    """From curves x rows x columns to a matrix."""
    return columns.reshape(columns.shape[0] * columns.shape[1], columns.shape[2])


def products(column: Array, terms: Array, shared: bool) -> Array:
    """Of one column with each term: a row for each curve, or one for all."""
    by_curve = (column.transpose(0, 2, 1) @ terms)[:, 0]
    return by_curve.sum(axis=0, keepdims=True) if shared else by_curve


class Shrinkage:
    """(I + ZZᵀ)^−½ = I − U diag(s) Uᵀ, for a matrix of terms Z or a stack of them."""

    def __init__(self, terms: Array) -> None:
        none = terms, terms[..., 0, :], None
        self.directions, sizes, _ = np.linalg.svd(terms, full_matrices=False) if terms.size else none
        self.kept = 1 / np.hypot(1, sizes[..., None])
        self.log_determinant = float(np.log1p(sizes**2).sum())

    def __call__(self, columns: Array) -> Array:
        if not self.kept.size:
            return columns
        return columns - self.directions @ ((1 - self.kept) * (self.directions.swapaxes(-1, -2) @ columns))


class Covariance:
    def __init__(self, deviation: Array, terms: Mapping[RandomEffect, Array]) -> None:
        own, shared = (
            np.concatenate([deviation[:, :, :0], *(terms[effect] for effect in terms if effect.shared == side)], axis=2)
            for side in (False, True)
        )
        self.deviation, self.terms, self.own = deviation, terms, Shrinkage(own / deviation)
        self.shared = Shrinkage(flat(self.within_curves(shared)))
        self.log_determinant = self.own.log_determinant + self.shared.log_determinant  # without that of D

    def within_curves(self, columns: Array) -> Array:
        """The first two factors of W, which do not mix the curves."""
        return self.own(columns / self.deviation)

    def whitened(self, columns: Array) -> Array:
        """W times the columns, as a matrix."""
        return self.shared(flat(self.within_curves(columns)))

    def transposed(self, white: Array) -> Array:
        """Wᵀ times a matrix, as columns."""
        return self.own(self.shared(white).reshape(*self.deviation.shape[:2], -1)) / self.deviation
