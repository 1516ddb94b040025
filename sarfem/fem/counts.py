"""Weights for Poisson counts, whose variance is their mean.

Weighing by the counts themselves would favour those that fell short. With the fitted means, the fixed point is that of
the Poisson likelihood.
"""

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

_LEAST = 0.25  # counts; a fit is seldom sure of a smaller mean, and one stray count would then govern it


def are_counts(y: Array) -> bool:
    return bool(((y >= 0) & (y == np.round(y))).all())


def typical_variance(y: Array) -> float:
    """That of a sample whose weight is 1."""
    if not are_counts(y):
        raise SarfemError(
            "counts=True needs whole numbers of 0 or more in y. Pass the counts as they were recorded, and put any "
            "gain, exposure or background into the operator or the nuisance terms."
        )
    return max(float(y.mean()), 1 / len(y))


def weights_for(y: Array, fit: Array | None) -> Array:
    """Before there is a `fit`, each count stands halfway between itself and the mean of all."""
    typical = typical_variance(y)
    return typical / np.maximum((y + typical) / 2 if fit is None else fit, min(_LEAST, typical))
