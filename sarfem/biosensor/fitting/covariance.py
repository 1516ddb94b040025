"""The covariance of the compressed rows around the signal: each row's noise, and the terms of the random effects."""

from collections.abc import Mapping, Sequence

import numpy as np

from sarfem import sar
from sarfem._base.arrays import Array

from ..instrument.effect import RandomEffect


def flat(columns: Array) -> Array:
    """From curves x rows x columns to a matrix."""
    return columns.reshape(columns.shape[0] * columns.shape[1], columns.shape[2])


def products(column: Array, terms: Array, shared: bool) -> Array:
    """Of one column with each term: a row for each curve, or one for all."""
    by_curve = (column.transpose(0, 2, 1) @ terms)[:, 0]
    return by_curve.sum(axis=0, keepdims=True) if shared else by_curve


class Covariance(sar.Covariance):
    """Each curve is a group. `terms` are curves x rows x count, and include their standard deviation.

    `within` each curve and `between` them are the disturbances: a covariance, and shared terms.
    """

    def __init__(
        self,
        deviation: Array,
        terms: Mapping[RandomEffect, Array],
        within: "Array | Covariance | None" = None,
        between: Sequence[Array] = (),
    ) -> None:
        own, shared = ([terms[effect] for effect in terms if effect.shared == side] for side in (False, True))
        blocks, columns = (np.concatenate([deviation[:, :, :0], *each], axis=2) for each in (own, [*shared, *between]))
        super().__init__(deviation.ravel(), flat(columns), blocks=blocks, within=within)
        self.deviation, self.terms, self.between = deviation, terms, between
        self.within: Array | None = within.within if isinstance(within, Covariance) else within

    def transposed(self, white: Array) -> Array:
        """As curves x rows x columns."""
        return super().transposed(white).reshape(*self.deviation.shape[:2], -1)
