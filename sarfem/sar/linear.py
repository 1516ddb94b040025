"""The linear flow in closed form."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .noise import NoiseChoice
from .schemes import Scheme


@dataclass(frozen=True, eq=False)
class LinearFlow:
    """dξ = λ(η − λξ) dt + f √q dβ, one equation for each singular value λ."""

    values: Array
    data: Array
    start: Array
    remainder: float  # the squared norm of the data that no mode reaches
    scheme: Scheme
    noise: NoiseChoice

    def mean(self, time: float) -> Array:
        rates = self.values**2
        return self.scheme.decay(rates, time) * self.start + self.scheme.gain(rates, time) * self.values * self.data

    def variance(self, time: float) -> Array:
        """The variance of the modes if the flow stops at `time`."""
        return self.noise.until(time).variance(self.values, self.scheme, 0.0, time)

    def misfit(self, time: float) -> float:
        """‖A Ex − y‖²."""
        return float(np.sum((self.values * self.mean(time) - self.data) ** 2)) + self.remainder

    def expected_misfit(self, time: float) -> float:
        """E‖Ax − y‖²."""
        return self.misfit(time) + float(self.values**2 @ self.variance(time))

    def scan(self) -> Array:
        """Times a factor 2 apart, from 0 until the slowest mode has relaxed."""
        if not len(self.values):
            return np.zeros(1)
        first, last = 1e-3 / self.values[0] ** 2, 50 / self.values[-1] ** 2
        times = first * 2.0 ** np.arange(np.ceil(np.log2(last / first)) + 1)
        return np.unique(self.scheme.snap(np.concatenate([[0.0], times])))

    def history(self, stop_time: float) -> Array:
        """Rows of time and residual norm, to a while after the stop."""
        times = self.scan()
        times = np.union1d(times[times <= max(64 * stop_time, times[:12][-1])], stop_time)
        return np.column_stack([times, np.sqrt([self.misfit(time) for time in times])])

    def trajectories(self, times: Array, stop_time: float, count: int, rng: np.random.Generator) -> Array:
        """Paths x times x modes, by exact Markov transitions from each time to the next."""
        noise, rates = self.noise.until(stop_time), self.values**2
        deviation, previous = np.zeros((count, len(rates))), 0.0
        states = []
        for time in times:
            gained = np.sqrt(noise.variance(self.values, self.scheme, previous, time))
            deviation = self.scheme.decay(rates, time - previous) * deviation
            deviation += gained * rng.standard_normal(deviation.shape)
            states.append(self.mean(time) + deviation)
            previous = time
        return np.stack(states, axis=1)
