"""The flow projected onto x ≥ 0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from sarfem._base.arrays import Array
from sarfem._base.nonnegative import NonnegativeFit, nonnegative_fit

from .ensemble import Ensemble
from .flow import Flow, Problem, Stop
from .noise import Noise
from .projection import projected_step
from .schemes import Exact

_GROWTH = 4.0
_FORGOTTEN = 1e-4  # of the stop time; empirical: the path's end hardly depends on how it got this far
_LONGEST = 1e13  # t‖A‖² beyond which rounding governs the projection
_ONSET = 1 / 3  # of the stop time; the step from there is no longer than the others
_BATCH_VALUES = 100_000  # of the paths that are stepped together; more would leave the cache
_PATH_TOLERANCE = 1e-3  # far below the spread of the paths
_ABSORBED = 0.75  # of the absorbed noise; empirical: at the true solution's own misfit the flow smooths too much
_LEAST_FREEDOM = 12  # empirical: a few sharp peaks use fewer columns, but the mesh has moved to suit them
_ENOUGH = 10  # degrees of freedom, for a usable variance
_EXACT = 1e-8  # of ‖y‖²; the least margin, since noise-free data would run for ever


@dataclass(frozen=True, eq=False)
class _State:
    time: float
    x: Array
    multipliers: Array  # of the step that led here
    misfit: float


class ProjectedFlow(Flow):
    """Projected steps that grow fourfold, the last one cut short at the stop.

    A path on a `coarser` mesh took nearly the same multipliers, and starts Newton's method. It also shows how late the
    stop is, and so how long the first step may be.
    """

    nonnegative = True

    def __init__(self, problem: Problem, own_noise: Noise | None, coarser: "ProjectedFlow | None" = None) -> None:
        super().__init__(problem, own_noise)
        self._system = system = problem.system
        self._images, self._rates = system.images, system.rates
        self._data, self._remainder = problem.data, problem.remainder
        # The coordinates of the data may have grown since.
        added = coarser._added if coarser else {}
        self._guesses = {time: each @ system.left[: len(each)] for time, each in added.items()}
        self._unit: float = coarser._unit if coarser and added else 1 / self._rates.max(initial=1e-300)
        known_stop = coarser.stop.time if coarser and coarser.stop.as_asked else 0.0
        # A noise of the caller's acts from the start, and needs every step.
        self._earliest = 0.0 if own_noise else _FORGOTTEN * known_stop
        misfit = float(problem.residual @ problem.residual) + self._remainder
        self._states = [_State(0.0, problem.start, np.zeros_like(self._data), misfit)]

    @cached_property
    def floor(self) -> NonnegativeFit:
        """The best non-negative fit within the range of A, so without the remainder."""
        return nonnegative_fit(self._images, self._data)

    @cached_property
    def sigma(self) -> float:
        problem = self.problem
        if problem.sigma is not None:
            return problem.sigma
        if (beyond_range := problem.samples - len(self._rates)) >= _ENOUGH:
            return math.sqrt(self._remainder / beyond_range)
        return math.sqrt((self.floor.misfit + self._remainder) / max(problem.samples - self.floor.freedom, 1))

    @property
    def noise_is_vague(self) -> bool:
        problem = self.problem
        if problem.sigma is not None or problem.samples - len(self._rates) >= _ENOUGH or not problem.data.any():
            return False
        return problem.samples - self.floor.freedom < _ENOUGH

    @property
    def effective_variance(self) -> float:
        """σ², or what the best fit leaves in each mode if more: a coarse mesh or a wrong kernel acts as noise."""
        return max(self.sigma**2, self.floor.misfit / max(len(self._rates) - self.floor.freedom, _ENOUGH))

    def run_to_least_risk(self) -> Stop:
        """A fit with k degrees of freedom absorbs kσ² of the noise, so the true solution misfits by that much more."""
        margin = max(_ABSORBED * self.floor.freedom, _LEAST_FREEDOM) * self.effective_variance
        target = self._remainder + self.floor.misfit + max(margin, _EXACT * float(self._data @ self._data))
        return self.run_to_misfit(target, "the best non-negative fit plus the noise that it absorbs")

    @property
    def solution(self) -> Array:
        return self._states[-1].x

    @property
    def history(self) -> Array:
        return np.array([(state.time, math.sqrt(state.misfit)) for state in self._states])

    @cached_property
    def _added(self) -> dict[float, Array]:
        """For each step, the combination of kernel functions that it added."""
        return {state.time: self._system.left @ state.multipliers for state in self._states[1:]}

    def _times(self) -> Iterator[float]:
        if not len(self._rates):
            return
        first = max(0.5 / self._rates[0], self._earliest)
        time = self._unit * _GROWTH ** math.ceil(math.log(first / self._unit, _GROWTH))
        while time * self._rates[0] < _LONGEST:
            yield time
            time *= _GROWTH

    def _step(self, last: _State, time: float, near: _State | None = None) -> _State:
        if near is not None:
            guess = near.multipliers * (time - last.time) / (near.time - last.time)
        else:
            within = [guess for end, guess in self._guesses.items() if last.time < end <= time]
            guess = sum(within[1:], within[0]) if time in self._guesses else last.multipliers
        (x,), (multipliers,) = self._stepped(self._data[None], last.x[None], time - last.time, guess[None])
        return _State(time, x, multipliers, float(np.sum((self._data - x @ self._images) ** 2)) + self._remainder)

    def _stepped(self, data: Array, states: Array, dt: float, guess: Array, **more: float) -> tuple[Array, Array]:
        step = projected_step(
            self._images, self._rates, data, states, dt, guess, coupling=self.problem.coupling, **more
        )
        self.converged &= step.converged
        return step.states, step.multipliers

    def run_to_time(self, time: float, reason: str) -> Stop:
        for end in self._times():
            if self._states[-1].time < time:
                self._states.append(self._step(self._states[-1], min(time, end)))
        if self._states[-1].time < time:
            return Stop(self._states[-1].time, "reached the longest time that rounding allows", as_asked=False)
        return Stop(time, reason)

    def run_to_misfit(self, target: float, goal: str) -> Stop:
        if self._states[0].misfit <= target:
            return Stop.at_start(goal)
        for time in self._times():
            state = self._step(self._states[-1], time)
            if state.misfit <= target:
                self._states.append(self._cut_short(state, target))
                return Stop(self._states[-1].time, f"reached {goal}")
            self._states.append(state)
        return Stop(self._states[-1].time, f"{goal} is unreachable; ran as long as rounding allows", as_asked=False)

    def _cut_short(self, full: _State, target: float) -> _State:
        last, tried = self._states[-1], [full]
        # brentq leaves its function in a reference cycle: a bound method would keep every level's flow in memory.
        arguments, least = (self, tried, target), 0.04 * last.time / full.time + 1e-300
        brentq(_excess_misfit, 0, 1, args=arguments, xtol=least, rtol=0.002, disp=False)  # the time to about 2%
        return min((state for state in tried if state.misfit <= target), key=lambda state: state.time)

    def replay(self, columns: Array, start: Array) -> Array:
        values = start.copy()
        if self._added:
            for increment in np.array(list(self._added.values())) @ columns.T:
                np.maximum(values + increment, 0, out=values)
        return values

    def _from_onset(self) -> list[_State]:
        """Propagated noise acts in one last step; until then all paths are the noise-free one."""
        time = _ONSET * self.stop.time
        passed = sum(state.time < time for state in self._states)
        onset = self._step(self._states[passed - 1], time, self._states[passed])
        rest = sum(state.multipliers for state in self._states[passed:]) - onset.multipliers
        return [onset, replace(self._states[-1], multipliers=rest)]

    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble:
        if not paths:
            return Ensemble.certain(self.solution)
        states = self._states if self._own_noise or not self.stop.time else self._from_onset()
        noise = self.noise.until(self.stop.time, onset=states[0].time)
        values, exact = self._system.values, Exact()
        samples, together = np.tile(states[0].x, (paths, 1)), max(_BATCH_VALUES // len(self.solution), 25)
        for before, after in zip(states, states[1:]):  # noqa: RUF007
            dt = after.time - before.time
            # Adding ζ to a mode of the linear step is the same as adding ζ/(gλ) to its datum.
            size = np.sqrt(noise.variance(values, exact, before.time, after.time))
            size /= exact.gain(self._rates, dt) * values
            for batch in np.split(samples, range(together, paths, together)):
                data = self._data + size * rng.standard_normal((len(batch), len(values)))
                guess = np.broadcast_to(after.multipliers, data.shape)
                batch[:], _ = self._stepped(data, batch, dt, guess, tolerance=_PATH_TOLERANCE)
        return Ensemble.of_samples(samples)


def _excess_misfit(part: float, path: ProjectedFlow, tried: list[_State], target: float) -> float:
    """After this part of the path's next step. The shorter step joins those `tried`, which start Newton's method.

    The part is measured in 1/t, in which the misfit is nearly linear.
    """
    last, share = path._states[-1], part / (_GROWTH - (_GROWTH - 1) * part)
    time = (1 - share) * last.time + share * tried[0].time
    state = last if time == last.time else min(tried, key=lambda state: abs(state.time - time))
    if state.time != time:
        state = path._step(last, time, near=state)
        tried.append(state)
    return state.misfit - target
