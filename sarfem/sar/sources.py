"""Index functions φ of the source condition x₀ − x† = φ(A*A)v."""

import math
from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array, positive


@dataclass(frozen=True)
class Holder:
    """The index function φ(λ) = λ^p of a Hölder source condition, x₀ − x† = φ(A*A)v.

    Parameters
    ----------
    p : float
        The smoothness of the true solution x†, above 0.

    Examples
    --------
    >>> float(sarfem.sar.Holder(0.5)(4))
    2.0
    """

    p: float

    def __post_init__(self) -> None:
        positive(self.p, "p")

    def __call__(self, value: float | Array) -> Array:
        return np.asarray(value, dtype=float) ** self.p


@dataclass(frozen=True)
class Logarithmic:
    """The index function φ(λ) = log(1/λ)^−μ up to λ = exp(−μ − 1), and its tangent from there on.

    Parameters
    ----------
    mu : float
        The smoothness of the true solution, above 0.

    Examples
    --------
    >>> round(float(sarfem.sar.Logarithmic(1)(np.exp(-4))), 6)
    0.25
    """

    mu: float

    def __post_init__(self) -> None:
        positive(self.mu, "mu")

    def __call__(self, value: float | Array) -> Array:
        knee = math.exp(-self.mu - 1)
        curved = (-np.log(np.clip(value, 1e-300, knee))) ** -self.mu
        return curved * (1 + self.mu / (self.mu + 1) * np.maximum(np.asarray(value) / knee - 1, 0))
