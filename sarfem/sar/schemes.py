"""Time discretizations of dx = A*(y − Ax) dt + f(t) dB.

In a mode with rate λ², every scheme turns the start ξ₀ and the datum η into
decay · ξ₀ + gain · λη, and unit white noise into the variance `spread`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from sarfem._base.arrays import Array, positive
from sarfem._base.errors import SarfemError


class Scheme(ABC):
    """What `Exact`, `Euler` and `ExponentialEuler` are: the type of the option `scheme`.

    Examples
    --------
    >>> isinstance(sarfem.sar.Euler(0.1), sarfem.sar.Scheme)
    True
    """

    @abstractmethod
    def decay(self, rates: Array, time: float) -> Array: ...

    @abstractmethod
    def gain(self, rates: Array, time: float) -> Array: ...

    @abstractmethod
    def spread(self, rates: Array, time: float | Array) -> Array: ...

    @property
    def step(self) -> float:
        """The spacing of the times that the scheme visits; 0 if it can stop anywhere."""
        return 0.0

    def snap(self, time: float | Array) -> Array:
        """The first time that the scheme visits, from `time` on."""
        if not self.step:
            return np.asarray(time, dtype=float)
        return np.ceil(np.asarray(time) / self.step * (1 - 1e-15) - 1e-9).clip(0) * self.step

    def check(self, rates: Array) -> None:  # noqa: B027
        """Refuse an operator on which the scheme is unstable."""


@dataclass(frozen=True)
class Exact(Scheme):
    """Exponential Euler with drift and noise integrated exactly: x + g(Δt, A*A) A*(y − Ax) + noise.

    Here g(t, λ) = (1 − exp(−λt))/λ. It is the default, and has no step to choose.

    Examples
    --------
    >>> sarfem.solve_linear([[1.0]], [1.0], stop_time=1, scheme=sarfem.sar.Exact()).mean.round(3).tolist()
    [0.632]
    """

    def decay(self, rates: Array, time: float) -> Array:
        return np.exp(-rates * time)

    def gain(self, rates: Array, time: float) -> Array:
        return time * exprel(-rates * time)

    def spread(self, rates: Array, time: float | Array) -> Array:
        return time * exprel(-2 * rates * time)


@dataclass(frozen=True)
class _Uniform(Scheme):
    """ξ ← aξ + c(λη Δt + f ΔB). Any number of steps is one geometric series."""

    dt: float

    def __post_init__(self) -> None:
        positive(self.dt, "dt")

    @property
    def step(self) -> float:
        return self.dt

    @abstractmethod
    def _factors(self, rates: Array) -> tuple[Array, Array, Array]:
        """log|a|, the sign of a, and c. The logarithm keeps the digits of 1 − a when λ²Δt is tiny."""

    def decay(self, rates: Array, time: float) -> Array:
        log_a, sign, _ = self._factors(rates)
        steps = np.rint(time / self.dt)
        return sign ** (steps % 2) * np.exp(steps * log_a)

    def gain(self, rates: Array, time: float) -> Array:
        log_a, sign, c = self._factors(rates)
        alternating = (1 - self.decay(rates, time)) / (1 + np.exp(log_a))
        return c * self.dt * np.where(sign > 0, _geometric_sum(log_a, np.rint(time / self.dt)), alternating)

    def spread(self, rates: Array, time: float | Array) -> Array:
        log_a, _, c = self._factors(rates)
        return c**2 * self.dt * _geometric_sum(2 * log_a, np.rint(time / self.dt))


def _geometric_sum(log_ratio: Array, terms: Array) -> Array:
    return terms * exprel(terms * log_ratio) / exprel(log_ratio)


@dataclass(frozen=True)
class Euler(_Uniform):
    """x ← x + Δt A*(y − Ax) + f ΔB. Its mean is Landweber's iteration, and it needs Δt < 2/‖A‖².

    Parameters
    ----------
    dt : float
        The step, in the flow's time, whose unit is that of 1/‖A‖².

    Examples
    --------
    >>> sarfem.solve_linear([[1.0]], [1.0], stop_time=1, scheme=sarfem.sar.Euler(0.5)).mean.round(3).tolist()
    [0.75]
    """

    def _factors(self, rates: Array) -> tuple[Array, Array, Array]:
        s = rates * self.dt
        distance_from_one = np.minimum(np.minimum(s, 2 - s), 1 - 2.0**-53)
        return np.log1p(-distance_from_one), np.where(s > 1, -1.0, 1.0), np.ones_like(s)

    def check(self, rates: Array) -> None:
        if self.dt * rates.max(initial=0) >= 2:
            raise SarfemError(
                f"Euler's scheme diverges with dt = {self.dt:g}: it needs dt < 2/‖A‖² = {2 / rates.max():.6g}. "
                "Take a smaller step or an exponential scheme."
            )


@dataclass(frozen=True)
class ExponentialEuler(_Uniform):
    """x ← exp(−A*A Δt)(x + A*y Δt + f ΔB), as Zhang and Chen print it. Biased unless ‖A‖²Δt ≪ 1.

    Parameters
    ----------
    dt : float
        The step, in the flow's time, whose unit is that of 1/‖A‖².

    Examples
    --------
    >>> sarfem.solve_linear([[1.0]], [1.0], stop_time=1, scheme=sarfem.sar.ExponentialEuler(0.5)).mean.round(3).tolist()
    [0.487]
    """

    def _factors(self, rates: Array) -> tuple[Array, Array, Array]:
        s = rates * self.dt
        return -s, np.ones_like(s), np.exp(-s)
