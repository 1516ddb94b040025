"""The linear flow in closed form: dξ = λ(η − λξ) dt + f √q dβ, one equation for each singular value λ."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from sarfem._base.arrays import Array

from .ensemble import Ensemble
from .flow import LEAST_ERROR, Flow, Problem, Stop
from .noise import Noise
from .posterior import Posterior
from .schemes import Scheme

_NEAR_LEAST = 1.1  # times the least residual: where to stop if the discrepancy cannot be reached
_UNSEEN = 0.05  # of the largest spread of a mode; the later ones are rough, and so smaller still at a point


class LinearFlow(Flow):
    def __init__(self, problem: Problem, own_noise: Noise | None, scheme: Scheme) -> None:
        super().__init__(problem, own_noise)
        self.scheme, self._values, self._rates = scheme, problem.system.values, problem.system.rates
        self._start, self._data = problem.system.response(problem.start) / self._values, problem.data
        scheme.check(self._rates)

    def change(self, time: float) -> Array:
        """The modes of Ex − x₀."""
        gained = self.scheme.gain(self._rates, time) * self._values * self._data
        return (self.scheme.decay(self._rates, time) - 1) * self._start + gained

    def variance(self, time: float) -> Array:
        """The variance of the modes if the flow stops at `time`."""
        return self.noise.until(time).variance(self._values, self.scheme, 0.0, time)

    def misfit(self, time: float) -> float:
        """‖A Ex − y‖²."""
        return float(np.sum((self._values * self.change(time) - self.problem.residual) ** 2)) + self.problem.remainder

    def expected_misfit(self, time: float) -> float:
        """E‖Ax − y‖²."""
        return self.misfit(time) + float(self._rates @ self.variance(time))

    def _scan(self) -> Array:
        """Times a factor 2 apart, from 0 until the slowest mode has relaxed."""
        if not len(self._values):
            return np.zeros(1)
        first, last = 1e-3 / self._rates[0], 50 / self._rates[-1]
        times = first * 2.0 ** np.arange(np.ceil(np.log2(last / first)) + 1)
        return np.unique(self.scheme.snap(np.concatenate([[0.0], times])))

    def run_to_time(self, time: float, reason: str) -> Stop:
        return Stop(float(self.scheme.snap(time)), reason)

    def run_to_misfit(self, target: float, goal: str) -> Stop:
        return self.first_crossing(self.misfit, target, goal)

    def first_crossing(self, misfit: Callable[[float], float], target: float, goal: str) -> Stop:
        """The first time at which `misfit` is at or under `target`.

        If there is none, running on would only amplify noise: stop near the least residual, and say so.
        """
        times, seen = self._scan(), []
        for time in times:
            seen.append(misfit(time))
            if seen[-1] <= target:
                break
        reachable, reason = seen[-1] <= target, f"reached {goal}"
        if not reachable:
            reason = (
                f"{goal} is unreachable: the residual never falls under {math.sqrt(min(seen)):.4g}, and "
                f"{math.sqrt(target):.4g} was asked for; stopped within 10% of that least residual"
            )
            target = _NEAR_LEAST**2 * min(seen)
        after = int(np.argmax(np.array(seen) <= target))
        if after == 0:
            return Stop.at_start(goal) if reachable else Stop(0.0, reason, as_asked=False)

        early, late = float(times[after - 1]), float(times[after])
        while late - early > 1e-10 * late:
            middle = float(self.scheme.snap((early + late) / 2))
            if middle >= late:
                break
            early, late = (early, middle) if misfit(middle) <= target else (middle, late)
        return Stop(late, reason, reachable)

    def run_to_least_risk(self) -> Stop:
        """E‖Ex − x†‖² is least where the flow's mean is nearest to the posterior mean."""
        if not (posterior := self.posterior):
            return Stop.at_start("the least estimated error")

        def distance(time: float) -> float:
            return float(np.sum((self.change(float(self.scheme.snap(time))) - posterior.mean) ** 2))

        times = self._scan()
        best = int(np.argmin([distance(time) for time in times]))
        early, late = times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)]
        share = minimize_scalar(lambda part: distance(part * late), bounds=(early / late, 1), options={"xatol": 1e-3}).x
        return Stop(float(self.scheme.snap(min(times[best], share * late, key=distance))), LEAST_ERROR)

    @property
    def noise_is_vague(self) -> bool:
        return bool(self.posterior and self.posterior.noise_is_vague)

    @cached_property
    def sigma(self) -> float:
        problem = self.problem
        if problem.sigma is not None:
            return problem.sigma
        if problem.model_error and self.posterior:
            return Posterior(self._values, problem.residual, problem.remainder, problem.samples, None, True).sigma
        return self.posterior.sigma if self.posterior else math.sqrt(problem.remainder / problem.samples)

    @cached_property
    def solution(self) -> Array:
        return self.problem.start + self.problem.system.combined(self.change(self.stop.time))

    @property
    def history(self) -> Array:
        """To a while after the stop."""
        times = self._scan()
        times = np.union1d(times[times <= max(64 * self.stop.time, times[:12][-1])], self.stop.time)
        return np.column_stack([times, np.sqrt([self.misfit(time) for time in times])])

    def replay(self, columns: Array, start: Array) -> Array:
        return start + columns @ (self.problem.system.left @ (self.change(self.stop.time) / self._values))

    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble:
        system, spread = self.problem.system, np.sqrt(self.variance(self.stop.time))
        if self.problem.smooth:  # each mode costs a solve
            deviations = system.combined(np.diag(spread)[spread > _UNSEEN * spread.max(initial=0)]).T
        else:
            deviations = system.right * spread
        return Ensemble.of_modes(self.solution, deviations, paths, rng)

    def trajectories(self, times: Array, count: int, rng: np.random.Generator) -> Array:
        """Paths x times x unknowns, by exact Markov transitions from each time to the next."""
        noise, deviation, previous = self.noise.until(self.stop.time), np.zeros((count, len(self._rates))), 0.0
        states = []
        for time in times:
            gained = np.sqrt(noise.variance(self._values, self.scheme, previous, time))
            deviation = self.scheme.decay(self._rates, time - previous) * deviation
            deviation += gained * rng.standard_normal(deviation.shape)
            states.append(self.change(time) + deviation)
            previous = time
        return self.problem.start + np.stack(states, axis=1) @ self.problem.system.right.T
