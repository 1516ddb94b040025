"""Index functions φ of the source condition x₀ − x† = φ(A*A)v."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, positive


@dataclass(frozen=True)
class Holder:
    """φ(λ) = λ^p."""

    p: float

    def __post_init__(self) -> None:
        positive(self.p, "p")

    def __call__(self, value: float | Array) -> Array:
        return np.asarray(value, dtype=float) ** self.p


@dataclass(frozen=True)
class Logarithmic:
    """φ(λ) = log(1/λ)^−μ up to λ = exp(−μ − 1), and its tangent from there on."""

    mu: float

    def __post_init__(self) -> None:
        positive(self.mu, "mu")

    def __call__(self, value: float | Array) -> Array:
        knee = math.exp(-self.mu - 1)
        curved = (-np.log(np.clip(value, 1e-300, knee))) ** -self.mu
        return curved * (1 + self.mu / (self.mu + 1) * np.maximum(np.asarray(value) / knee - 1, 0))
