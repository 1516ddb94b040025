"""What the linear and the projected flow have in common: their problem, their stop and their interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sarfem._base.arrays import Array

from .ensemble import Ensemble
from .noise import Noise, NoiseChoice
from .posterior import Posterior
from .singular import SingularSystem

LEAST_ERROR = "reached the least estimated error"


@dataclass(frozen=True, eq=False)
class Problem:
    """Ax = y with white noise, in the singular basis of A."""

    system: SingularSystem
    start: Array  # x₀
    residual: Array  # the coordinates of y − Ax₀
    remainder: float  # the squared norm of the data that no mode reaches
    samples: int  # the entries of y, before any compression
    sigma: float | None = None  # the noise in each entry, if it is known
    coupling: Any = None  # a sparse L, if the norm is xᵀ(I − L)x; its eigenvalues lie from 0 to ¾
    smooth: bool = False  # whether the norm is one of smoothness, and so can serve as the prior
    model_error: float = 0.0  # in each mode, if that is larger than the noise

    @classmethod
    def of_system(
        cls, system: SingularSystem, data: Array, start: Array, remainder: float, samples: int, **more: Any
    ) -> "Problem":
        """From data of which a compression has left out the squared norm `remainder`."""
        coordinates, rest = system.split(data)
        return cls(system, start, coordinates - system.response(start), remainder + rest, samples, **more)

    @property
    def error_level(self) -> float | None:
        """How far the data may lie from the true solution's response in each mode, if that is known."""
        return self.model_error or self.sigma

    @property
    def data(self) -> Array:
        """The coordinates of y."""
        return self.residual + self.system.response(self.start)


@dataclass(frozen=True)
class Stop:
    time: float
    reason: str
    as_asked: bool = True  # False if the rule could not be applied as it stands

    @classmethod
    def at_start(cls, goal: str) -> "Stop":
        return cls(0.0, f"{goal} is already met at the start", as_asked=False)


class Flow(ABC):
    """dx = A*(y − Ax) dt + f(t) dB from x₀. A stop rule calls a `run_to` method; the others describe the end."""

    stop: Stop
    nonnegative = False
    converged = True  # False if an iteration ran out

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
    @abstractmethod
    def noise_is_vague(self) -> bool:
        """Whether `sigma` was estimated from too few samples."""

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

    @cached_property
    def posterior(self) -> Posterior | None:
        """None if there is nothing to explain, or no mode to explain it."""
        problem = self.problem
        if not problem.residual.any():
            return None
        values, level = problem.system.values, problem.error_level
        return Posterior(values, problem.residual, problem.remainder, problem.samples, level, problem.smooth)

    @property
    def misfit_at_stop(self) -> float:
        """‖Ax − y‖² on the path without noise."""
        problem = self.problem
        return float(np.sum((problem.data - problem.system.response(self.solution)) ** 2)) + problem.remainder
