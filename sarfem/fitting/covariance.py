"""The covariance of the compressed rows around the signal, C = D² + ZZᵀ + HHᵀ.

D is diagonal. Z holds the terms of each curve's own random effects, and H those that all curves share, each times its
standard deviation. Here both are divided by D, and the block diagonal part is called B = I + ZZᵀ. Everything
goes through the small matrices I + ZᵀZ and I + HᵀB⁻¹H, so the cost is linear in the number of curves.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..instrument.effect import RandomEffect


def flat(columns: Array) -> Array:
    """From curves x rows x columns to a matrix."""
    return columns.reshape(columns.shape[0] * columns.shape[1], columns.shape[2])


class Covariance:
    def __init__(self, deviation: Array, terms: Mapping[RandomEffect, Array]) -> None:
        """`deviation` is curves x rows x 1, and `terms` are curves x rows x terms, times the standard deviation."""
        self.deviation = deviation
        self.places: dict[RandomEffect, slice] = {}
        self.own, self.shared = (self._gathered(terms, shared) for shared in (False, True))
        self._own_precision = self.own.transpose(0, 2, 1) @ self.own + np.eye(self.own.shape[2])
        self.own_posterior = np.linalg.inv(self._own_precision) if self.own.size else self._own_precision
        self._reduced_shared = flat(self.reduced(self.shared))
        self._shared_precision = flat(self.shared).T @ self._reduced_shared + np.eye(self.shared.shape[2])
        self._shared_posterior = np.linalg.inv(self._shared_precision) if self.shared.size else self._shared_precision

    def _gathered(self, terms: Mapping[RandomEffect, Array], shared: bool) -> Array:
        blocks, count = [self.deviation[:, :, :0]], 0
        for effect, columns in terms.items():
            if effect.shared == shared:
                self.places[effect] = slice(count, count := count + columns.shape[2])
                blocks.append(columns)
        return np.concatenate(blocks, axis=2) / self.deviation

    @cached_property
    def log_determinant(self) -> float:
        """Without that of D."""
        precisions = self._own_precision, self._shared_precision
        return float(sum(np.linalg.slogdet(precision)[1].sum() for precision in precisions if precision.size))

    def own_amounts(self, columns: Array) -> Array:
        """(I + ZᵀZ)⁻¹Zᵀ times the columns: how much of each curve's terms explains them."""
        return self.own_posterior @ (self.own.transpose(0, 2, 1) @ columns)

    def reduced(self, columns: Array) -> Array:
        """B⁻¹ times the columns."""
        return columns - self.own @ self.own_amounts(columns) if self.own.size and columns.size else columns

    def shared_amounts(self, columns: Array) -> Array:
        return self._shared_posterior @ (self._reduced_shared.T @ flat(columns))

    def split(self, columns: Array) -> tuple[Array, Array, Array]:
        """Columns, already divided by D, as standard normal noise and amounts of the own and the shared terms.

        The three sums of squares add up to xᵀC⁻¹x, with errors of second order only.
        """
        shared = self.shared_amounts(columns)
        rest = columns - self.shared @ shared if self.shared.size else columns
        own = self.own_amounts(rest)
        return rest - self.own @ own if self.own.size else rest, own, shared


@dataclass(frozen=True, eq=False)
class Whitening:
    """W with WᵀW = C⁻¹: division by D, then B^−½, then the same root for the shared terms as those two leave them."""

    deviation: Array
    own: tuple[Array, Array]
    shared: tuple[Array, Array]

    @classmethod
    def of(cls, covariance: Covariance) -> "Whitening":
        own = _inverse_root(covariance.own)
        return cls(covariance.deviation, own, _inverse_root(flat(_shrunk(own, covariance.shared))))

    def __call__(self, columns: Array) -> Array:
        return _shrunk(self.shared, flat(_shrunk(self.own, columns / self.deviation))).reshape(columns.shape)

    def transposed(self, columns: Array) -> Array:
        return _shrunk(self.own, _shrunk(self.shared, flat(columns)).reshape(columns.shape)) / self.deviation


def _inverse_root(terms: Array) -> tuple[Array, Array]:
    """U and s in (I + ZZᵀ)^−½ = I − U diag(s) Uᵀ."""
    directions, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return directions, 1 - 1 / np.hypot(1, sizes[..., None])


def _shrunk(root: tuple[Array, Array], columns: Array) -> Array:
    directions, shrinkage = root
    return columns - directions @ (shrinkage * (directions.swapaxes(-1, -2) @ columns)) if shrinkage.size else columns
