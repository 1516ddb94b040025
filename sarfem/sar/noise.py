"""The stochastic term f(t) dB, where B is a Q-Wiener process and Q commutes with A*A."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array, floats, positive
from sarfem._base.errors import SarfemError

from .schemes import Exact, Scheme
from .sources import Holder, Logarithmic

# Fractions of an interval, 2% apart in their distance from the nearer end:
# f varies fastest at the start, the memory of the modes at the end.
_HALF = np.concatenate([[0.0], np.geomspace(1e-14, 0.5, 1600)])
_GRADED = np.concatenate([_HALF, 1 - _HALF[-2::-1]])
_MOST_SUMMED_STEPS = 4096


def _summable(values: Array) -> Array:
    """q_j = (λ_j/j)², for which tr Q(A*A)⁻¹ < π²/6 on every operator."""
    return (values / np.arange(1, len(values) + 1)) ** 2


@dataclass(frozen=True)
class Noise:
    """A stochastic term f(t) dB of your own, where B is a Q-Wiener process.

    Parameters
    ----------
    f : callable
        From an array of flow times to f(t).
    q : callable, optional
        From the singular values λ of A to the eigenvalues of Q, which so commutes with A*A. By default (λ_j/j)².

    Examples
    --------
    >>> steady = sarfem.sar.Noise(np.ones_like, np.ones_like)
    >>> sarfem.solve_linear([[1.0]], [1.0], stop_time=50, noise=steady).variance.round(3).tolist()
    [0.5]
    """

    f: Callable[[Array], ArrayLike]
    q: Callable[[Array], ArrayLike] = _summable

    def __post_init__(self) -> None:
        if not (callable(self.f) and callable(self.q)):
            raise SarfemError("Noise takes functions: f of an array of times, and q of the singular values.")

    @classmethod
    def holder(cls, p: float, amplitude: float = 1.0) -> "Noise":
        """f(t) = amplitude · φ(1/(1 + t)) for φ(λ) = λ^p, with q_j = (λ_j φ(λ_j²)/j)².

        Parameters
        ----------
        p : float
            The exponent of the source condition.
        amplitude : float
            f(0), in the unit of x.

        Returns
        -------
        Noise

        Examples
        --------
        >>> float(sarfem.sar.Noise.holder(1).f(3))
        0.25
        """
        return cls._fading(Holder(p), amplitude)

    @classmethod
    def logarithmic(cls, mu: float, amplitude: float = 1.0) -> "Noise":
        """The same as `holder`, for φ(λ) = log(1/λ)^−μ.

        Parameters
        ----------
        mu : float
            The exponent of the source condition.
        amplitude : float
            A factor on f.

        Returns
        -------
        Noise

        Examples
        --------
        >>> round(float(sarfem.sar.Noise.logarithmic(1).f(np.exp(4) - 1)), 6)
        0.25
        """
        return cls._fading(Logarithmic(mu), amplitude)

    @classmethod
    def _fading(cls, source: Callable[[Array], Array], amplitude: float) -> "Noise":
        positive(amplitude, "amplitude", or_zero=True)
        # Slow modes keep the noise that they got early on, so for the rates Q must be as smooth as the source.
        return cls(lambda time: amplitude * source(1 / (1 + time)), lambda v: _summable(v) * source(v**2) ** 2)

    def variance(self, values: Array, scheme: Scheme, start: float, stop: float) -> Array:
        """What each mode gains between two times: q ∫ decay(stop − s)² f(s)² ds, or the scheme's sum.

        The decay is summed exactly over blocks of steps, on each of which f counts as constant.
        """
        span = stop - start
        if scheme.step and span / scheme.step <= _MOST_SUMMED_STEPS:
            ages = scheme.step * np.arange(round(span / scheme.step) + 1)
        else:
            ages = np.unique(scheme.snap(span * _GRADED))
        # A uniform scheme takes f at the beginning of each step.
        times = np.maximum(stop - (ages[1:] + ages[:-1] + scheme.step) / 2, start)
        f, q = _evaluate(self.f, times, "f"), _evaluate(self.q, values, "q")
        if (q < 0).any():
            raise SarfemError("q returned a negative eigenvalue; a covariance operator has none.")
        return q * (np.diff(scheme.spread(values[:, None] ** 2, ages), axis=1) @ f**2)


def _evaluate(function: Callable[[Array], ArrayLike], arguments: Array, name: str) -> Array:
    result = floats(function(arguments), f"The result of {name}")
    if result.shape not in ((), arguments.shape) or not np.isfinite(result).all():
        raise SarfemError(f"{name} must return one finite number for each entry of the array it is given.")
    return np.broadcast_to(result, arguments.shape)


@dataclass(frozen=True)
class PropagatedNoise:
    """Noise whose variance at the stop is measurement noise of level σ, propagated to the solution.

    Switched on at time 0 this is q = tanh(λ²t*/2) with f² = 2σ². A later `onset` rescales q to keep that variance.
    """

    sigma: float
    stop_time: float
    onset: float = 0.0

    def variance(self, values: Array, scheme: Scheme, start: float, stop: float) -> Array:
        span = stop - max(start, self.onset)
        if span <= 0 or self.stop_time <= self.onset:
            return np.zeros_like(values)
        rates, exact = values**2, Exact()
        propagated = (self.sigma * values * exact.gain(rates, self.stop_time)) ** 2
        return propagated / exact.spread(rates, self.stop_time - self.onset) * scheme.spread(rates, span)


@dataclass(frozen=True)
class NoiseChoice:
    """The user's own noise if there is one, else measurement noise of level `sigma`."""

    own: Noise | None
    sigma: float

    def until(self, stop_time: float, onset: float = 0.0) -> Noise | PropagatedNoise:
        return self.own or PropagatedNoise(self.sigma, stop_time, onset)
