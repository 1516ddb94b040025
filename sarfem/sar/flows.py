"""The two flows that run on a mesh level, behind one interface: a path, its replay and its ensemble."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from .ensemble import Ensemble
from .goals import Goal
from .linear import LinearFlow
from .noise import NoiseChoice
from .projection import projected_step
from .schemes import Exact
from .singular import SingularSystem
from .stopping import Stop, first_crossing, met_at_start

_GROWTH = 4.0
_FORGOTTEN = 1e-4  # of the stop time; empirical: the path's end hardly depends on how it got this far
_LONGEST = 1e13  # t‖A‖² beyond which rounding governs the projection
_ONSET = 1 / 3  # of the stop time; the step from there is no longer than the others
_BATCH_VALUES = 100_000  # of the paths that are stepped together; more would leave the cache
_PATH_TOLERANCE = 1e-3  # far below the spread of the paths


class Path(ABC):
    """A noise-free path from x₀. `history` has rows of time and residual norm."""

    solution: Array
    stop: Stop
    history: Array

    @abstractmethod
    def replay(self, columns: Array, start: Array) -> Array:
        """The path's end at any points, given their columns of the kernel as rows and x₀ there."""

    @abstractmethod
    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """Ax = y with Euclidean norms, given the tall A*. `remainder` is the squared norm of data left out of y."""

    adjoint: Array
    data: Array
    remainder: float
    goal: Goal
    noise: NoiseChoice
    start: Array


class LinearPath(Path):
    def __init__(self, problem: Problem) -> None:
        self._system = system = SingularSystem.of_gram(problem.adjoint)
        # The flow is linear, so x − x₀ starts at 0.
        data, rest = system.split(problem.data - problem.start @ problem.adjoint)
        self._flow = flow = LinearFlow(
            system.values, data, np.zeros_like(data), problem.remainder + rest, Exact(), problem.noise
        )
        target = problem.goal.target(problem.adjoint, problem.data, problem.remainder)
        if target.time is None:
            self.stop = first_crossing(flow, flow.misfit, target.misfit, target.name)
        else:
            self.stop = Stop(target.time, target.name)
        modes = flow.mean(self.stop.time)
        self.solution = problem.start + system.right @ modes
        self.history = flow.history(self.stop.time)
        self._combination = system.left @ (modes / system.values)

    def replay(self, columns: Array, start: Array) -> Array:
        return start + columns @ self._combination

    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble:
        deviations = self._system.right * np.sqrt(self._flow.variance(self.stop.time))
        return Ensemble.of_modes(self.solution, deviations, paths, rng)


@dataclass(frozen=True, eq=False)
class _State:
    time: float
    x: Array
    multipliers: Array  # of the step that led here
    misfit: float


class NonnegativePath(Path):
    """Projected steps between the powers of 4, the last one cut short at the stop.

    A path on a `coarser` mesh took nearly the same multipliers, and starts Newton's method. It also shows how late the
    stop is, and so how long the first step may be.
    """

    def __init__(self, problem: Problem, coarser: "NonnegativePath | None" = None) -> None:
        self._system = system = SingularSystem.of_gram(problem.adjoint)
        self._images, self._rates = system.right * system.values, system.rates
        self._data, rest = system.split(problem.data)
        self._remainder, self._noise = problem.remainder + rest, problem.noise
        self._guesses = {time: added @ system.left for time, added in coarser._added.items()} if coarser else {}
        known_stop = coarser.stop.time if coarser and coarser.stop.as_asked else 0.0
        # A noise of the caller's acts from the start, and needs every step.
        self._earliest = 0.0 if problem.noise.own else _FORGOTTEN * known_stop

        misfit = float(np.sum((self._data - problem.start @ self._images) ** 2)) + self._remainder
        self._states = [_State(0.0, problem.start, np.zeros_like(self._data), misfit)]
        target = problem.goal.target(problem.adjoint, problem.data, problem.remainder)
        if target.time is None:
            self.stop = self._run_to_misfit(target.misfit, target.name)
        else:
            self.stop = self._run_to_time(target.time, target.name)
        self.solution = self._states[-1].x
        self.history = np.array([(state.time, math.sqrt(state.misfit)) for state in self._states])
        self._added: dict[float, Array] = {state.time: system.left @ state.multipliers for state in self._states[1:]}

    def _times(self) -> Iterator[float]:
        if not len(self._rates):
            return
        time = _GROWTH ** math.ceil(math.log(max(1 / self._rates[0], self._earliest), _GROWTH))
        while time * self._rates[0] < _LONGEST:
            yield time
            time *= _GROWTH

    def _step(self, last: _State, time: float, near: _State | None = None) -> _State:
        if near is not None:
            guess = near.multipliers * (time - last.time) / (near.time - last.time)
        else:
            within = [guess for end, guess in self._guesses.items() if last.time < end <= time]
            guess = sum(within[1:], within[0]) if time in self._guesses else last.multipliers
        (x,), (multipliers,) = projected_step(
            self._images, self._rates, self._data[None], last.x[None], time - last.time, guess[None]
        )
        return _State(time, x, multipliers, float(np.sum((self._data - x @ self._images) ** 2)) + self._remainder)

    def _run_to_time(self, end: float, reason: str) -> Stop:
        for time in self._times():
            if self._states[-1].time < end:
                self._states.append(self._step(self._states[-1], min(time, end)))
        if self._states[-1].time < end:
            return Stop(self._states[-1].time, "reached the longest time that rounding allows", as_asked=False)
        return Stop(end, reason)

    def _run_to_misfit(self, target: float, goal: str) -> Stop:
        if self._states[0].misfit <= target:
            return met_at_start(goal)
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
        states = self._states if self._noise.own or not self.stop.time else self._from_onset()
        noise = self._noise.until(self.stop.time, onset=states[0].time)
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
                batch[:], _ = projected_step(self._images, self._rates, data, batch, dt, guess, _PATH_TOLERANCE)
        return Ensemble.of_samples(samples)


def _excess_misfit(part: float, path: NonnegativePath, tried: list[_State], target: float) -> float:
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
