"""SAR for any linear problem."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Array, positive, vector, whole
from ..errors import SarfemError
from .ensemble import Ensemble, Statistics
from .linear import LinearFlow
from .noise import Noise, NoiseChoice
from .schemes import Exact, Scheme
from .stopping import GIVEN_TIME, Chi1, Rule, Stop
from .weighted import WeightedProblem


@dataclass(frozen=True, eq=False)
class LinearResult(Statistics):
    """The Gaussian solution at the stop. `history` has rows of time and residual norm."""

    stop_time: float
    stop_reason: str
    residual_norm: float
    warnings: tuple[str, ...]
    history: Array = field(repr=False)
    _ensemble: Ensemble = field(repr=False)
    _problem: WeightedProblem = field(repr=False)
    _flow: LinearFlow = field(repr=False)

    @property
    def _distribution(self) -> Ensemble:
        return self._ensemble

    def trajectories(self, times: ArrayLike, *, paths: int = 1, seed: int = 0) -> Array:
        """New sample paths at rising `times`, as an array of paths x times x unknowns."""
        visited = self._flow.scheme.snap(vector(times, "times"))
        if (np.diff(visited, prepend=0) < 0).any():
            raise SarfemError("times must start at 0 or later and never fall; sort them.")
        rng = np.random.default_rng(whole(seed, "seed"))
        modes = self._flow.trajectories(visited, self.stop_time, whole(paths, "paths", 1), rng)
        return self._problem.solution(modes - self._flow.start)


def solve_linear(
    A: Any,
    y: ArrayLike,
    *,
    delta: float | None = None,
    tau: float = 1.1,
    stop: Rule | None = None,
    stop_time: float | None = None,
    scheme: Scheme | None = None,
    noise: Noise | None = None,
    x0: ArrayLike | None = None,
    x_weights: ArrayLike | None = None,
    y_weights: ArrayLike | None = None,
    rank: int | None = None,
    paths: int = 100,
    seed: int = 0,
) -> LinearResult:
    """Solve Ax = y by the flow dx = A*(y − Ax) dt + f(t) dB.

    A: a dense or sparse matrix, or a LinearOperator, of which the leading `rank` modes are used.
    delta: the norm of the noise in y. tau: the factor of the discrepancy principles.
    stop: sar.Chi1() (the default), sar.Chi2() or sar.APriori(source). stop_time: a fixed time instead.
    scheme: sar.Exact() (the default), sar.Euler(dt) or sar.ExponentialEuler(dt).
    noise: a sar.Noise. By default the variance at the stop is the noise in y, propagated to x.
    x_weights, y_weights: the w in ‖x‖² = Σ wᵢxᵢ² and in the norm of y, such as quadrature weights.
    """
    scheme = Exact() if scheme is None else scheme
    if not isinstance(scheme, Scheme):
        raise SarfemError(f"scheme is {scheme!r}; pass sar.Exact(), sar.Euler(dt) or sar.ExponentialEuler(dt).")
    limits.PATHS.check(whole(paths, "paths"), "paths")
    rng = np.random.default_rng(whole(seed, "seed"))
    level = 0.0 if delta is None else positive(delta, "delta", or_zero=stop_time is not None)

    problem = WeightedProblem.of(A, y, x0, x_weights, y_weights, rank)
    system = problem.system
    scheme.check(system.rates)
    start = problem.start @ system.right
    residual, remainder = system.split(problem.residual)
    choice = NoiseChoice(noise, level / math.sqrt(len(problem.residual)))
    flow = LinearFlow(system.values, residual + system.values * start, start, remainder, scheme, choice)

    end = _find_stop(flow, level, tau, stop, stop_time)
    warnings = [] if end.as_asked else [f"{end.reason[0].upper()}{end.reason[1:]}."]
    if problem.truncated and system.rates[-1] * end.time > 0.01:
        warnings.append(
            f"The rank {len(system.values)} is too small for the stop at t = {end.time:.3g}: "
            "modes that were left out would have moved by then. Raise rank."
        )
    if delta is None and noise is None:
        warnings.append("Without delta or noise the flow has no stochastic term, so its bands have no width.")
    deviations = system.right * np.sqrt(flow.variance(end.time)) / problem.x_scale[:, None]
    ensemble = Ensemble.of_modes(problem.solution(flow.mean(end.time) - start), deviations, paths, rng)
    norm = math.sqrt(flow.misfit(end.time))
    return LinearResult(end.time, end.reason, norm, tuple(warnings), flow.history(end.time), ensemble, problem, flow)


def _find_stop(flow: LinearFlow, delta: float, tau: float, rule: Rule | None, time: float | None) -> Stop:
    if time is not None:
        if rule is not None:
            raise SarfemError("Both stop and stop_time were given; pass one of them.")
        return Stop(float(flow.scheme.snap(positive(time, "stop_time", or_zero=True))), GIVEN_TIME)
    if not delta:
        raise SarfemError("Nothing says when to stop; pass delta, the norm of the noise in y, or stop_time.")
    if positive(tau, "tau") < 1:
        raise SarfemError(f"tau is {tau:g}, which would fit the noise; pass 1 or more, such as 1.1.")
    if rule is not None and not isinstance(rule, Rule):
        raise SarfemError(f"stop is {rule!r}; pass sar.Chi1(), sar.Chi2() or sar.APriori(source).")
    return (rule or Chi1()).apply(flow, delta, tau)
