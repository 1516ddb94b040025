"""What the linear and the projected flow have in common: their problem, their stop and their interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .ensemble import Ensemble
from .noise import Noise, NoiseChoice
from .singular import SingularSystem


@dataclass(frozen=True, eq=False)
class Problem:
    """Ax = y with Euclidean norms, in the singular basis of A."""

    system: SingularSystem
    start: Array  # x₀
    residual: Array  # the coordinates of y − Ax₀
    remainder: float  # the squared norm of the data that no mode reaches
    samples: int  # the entries of y, before any compression
    sigma: float | None = None  # the noise in each entry, if it is known
    unseen: int = 0  # the modes that matter although they give no data

    @classmethod
    def of_adjoint(
        cls, adjoint: Array, data: Array, start: Array, remainder: float, samples: int, sigma: float | None
    ) -> "Problem":
        """From a tall A*, and data of which a compression has left out the squared norm `remainder`."""
        system = SingularSystem.of_gram(adjoint)
        residual, rest = system.split(data - start @ adjoint)
        return cls(system, start, residual, remainder + rest, samples, sigma)

    @property
    def data(self) -> Array:
        """The coordinates of y."""
        return self.residual + self.system.values * (self.start @ self.system.right)


@dataclass(frozen=True)
class Stop:
    time: float
    reason: str
    as_asked: bool = True  # False if the rule could not be applied as it stands

    @classmethod
    def at_start(cls, goal: str) -> "Stop":
        return cls(0.0, f"{goal} is already met at the start", as_asked=False)


class Flow(ABC):
    """dx = A*(y − Ax) dt + f(t) dB from x₀. A stop rule calls one of the `run_to` methods; the rest describe the end."""

    stop: Stop
    nonnegative = False

    def __init__(self, problem: Problem, own_noise: Noise | None) -> None:
        self.problem, self._own_noise = problem, own_noise

    @abstractmethod
    def run_to_time(self, time: float, reason: str) -> Stop: ...

    @abstractmethod
    def run_to_misfit(self, target: float, goal: str) -> Stop:
        """Until ‖Ax − y‖² is `target`, on the path without noise."""

    @abstractmethod
    def run_to_least_risk(self) -> Stop: ...

    @property
    @abstractmethod
    def sigma(self) -> float:
        """The noise in each entry of y: as given, or as the data show it."""

    @property
    def noise(self) -> NoiseChoice:
        return NoiseChoice(self._own_noise, self.sigma)

    @property
    @abstractmethod
    def solution(self) -> Array:
        """The end of the path without noise."""

    @property
    @abstractmethod
    def history(self) -> Array:
        """Rows of time and residual norm."""

    @abstractmethod
    def replay(self, columns: Array, start: Array) -> Array:
        """The path's end at any points, given their columns of the kernel as rows and x₀ there."""

    @abstractmethod
    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble: ...

    @abstractmethod
    def error(self, mean: Array, scale: Array) -> Array:
        """The root mean square distance of the true solution from `mean`, entry by entry.

        The unknowns are `scale` times the values of the solution, as with the roots of quadrature weights.
        """

    def distribution(self, paths: int, rng: np.random.Generator, scale: Array) -> Ensemble:
        """The ensemble with its error, in the values of the solution."""
        ensemble = self.ensemble(paths, rng)
        complete = replace(ensemble, error=self.error(ensemble.mean, scale), nonnegative=self.nonnegative)
        return complete.scaled(1 / scale)
