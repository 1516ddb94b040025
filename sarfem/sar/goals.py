"""Where a flow on a mesh level is to stop."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..arrays import Array
from .singular import SingularSystem
from .stopping import GIVEN_TIME

_SAMPLE = 40  # new columns in a round; empirical, and it affects only the time
_ROUNDING = 1e-13  # of a product of unit vectors


@dataclass(frozen=True)
class Target:
    """A time if there is one, else a residual sum of squares."""

    time: float | None = None
    misfit: float = 0.0
    name: str = ""


class Goal(ABC):
    @abstractmethod
    def target(self, adjoint: Array, data: Array, remainder: float) -> Target: ...


@dataclass(frozen=True)
class FixedTime(Goal):
    time: float
    reason: str = GIVEN_TIME

    def target(self, adjoint: Array, data: Array, remainder: float) -> Target:
        return Target(time=self.time, name=self.reason)


@dataclass(frozen=True)
class NearFloor(Goal):
    """Stop a margin above the floor, the misfit of the best non-negative fit on this mesh.

    `variance` is that of the noise, allowing for correlation. `attainable` is a misfit that a fine mesh
    can reach: the excess over it is mesh error, and widens the margin so that coarse meshes do not overfit.
    If the true solution is `signed`, the floor is that of unconstrained least squares, and the margin
    is the noise that such a fit absorbs.
    """

    variance: float
    attainable: float
    signed: bool = False

    def target(self, adjoint: Array, data: Array, remainder: float) -> Target:
        if self.signed:
            system = SingularSystem.of_gram(adjoint)
            rank = len(system.values)
            floor = system.split(data)[1] + remainder
            margin = max((rank + 2 * np.sqrt(2 * rank)) * self.variance, 1e-8 * float(data @ data))
            return Target(misfit=floor + margin, name="the least-squares fit plus the noise margin")
        floor = nonnegative_floor(adjoint, data) + remainder
        margin = min(12 * self.variance, floor / 10) + max(floor - self.attainable, 0) / 2
        margin = max(margin, 1e-8 * float(data @ data))  # noise-free data would run for ever
        return Target(misfit=floor + margin, name="the best non-negative fit plus the noise margin")


def nonnegative_floor(adjoint: Array, data: Array) -> float:
    """min ‖Ax − y‖² over x ≥ 0.

    The best fit needs few columns. So each round fits those in use and a sample of those that would lower the misfit,
    until there are none.
    """
    norms = np.linalg.norm(adjoint, axis=1)
    seen = norms > 1e-12 * norms.max()
    size = float(np.linalg.norm(data))
    if not size or not seen.any():
        return size**2
    columns, data = adjoint[seen] / norms[seen, None], data / size
    kept, wanted, least = np.arange(0), np.arange(len(columns)), np.inf
    while len(wanted):
        tried = np.append(kept, wanted[:: math.ceil(len(wanted) / max(_SAMPLE, len(kept)))])
        amounts, norm = nnls(columns[tried].T, data, maxiter=50 * max(columns.shape))
        pulls = columns @ (data - amounts @ columns[tried])
        pulls[tried] = 0
        # Columns leave only while the misfit falls, so that rounding cannot make the rounds cycle.
        kept, least = (tried[amounts > 0], norm) if norm < least else (tried, least)
        wanted = np.flatnonzero(pulls > _ROUNDING)
    return float(size * least) ** 2
