"""When to stop the flow: the stopping time is the regularization parameter."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from ..errors import SarfemError
from .linear import LinearFlow

GIVEN_TIME = "reached the stop time that was given"


@dataclass(frozen=True)
class Stop:
    time: float
    reason: str
    as_asked: bool = True  # False if the rule could not be applied as it stands


def met_at_start(goal: str) -> Stop:
    return Stop(0.0, f"{goal} is already met at the start", as_asked=False)


class Rule(ABC):
    @abstractmethod
    def apply(self, flow: LinearFlow, delta: float, tau: float) -> Stop: ...


@dataclass(frozen=True)
class Chi1(Rule):
    """The discrepancy principle for the mean: stop when ‖A Ex − y‖ < τδ."""

    def apply(self, flow: LinearFlow, delta: float, tau: float) -> Stop:
        return first_crossing(flow, flow.misfit, (tau * delta) ** 2, "the discrepancy χ1")


@dataclass(frozen=True)
class Chi2(Rule):
    """The discrepancy principle in mean square: stop when E‖Ax − y‖² < τδ²."""

    def apply(self, flow: LinearFlow, delta: float, tau: float) -> Stop:
        return first_crossing(flow, flow.expected_misfit, tau * delta**2, "the discrepancy χ2")


@dataclass(frozen=True)
class APriori(Rule):
    """t* = Θ⁻¹(δ) with Θ(t) = φ(1/t)/√t, for an index function `source` such as Holder(p)."""

    source: Callable[[float], float | Array]

    def apply(self, flow: LinearFlow, delta: float, tau: float) -> Stop:
        def excess(log_time: float) -> float:
            with np.errstate(over="ignore"):
                theta = float(self.source(math.exp(-log_time))) * math.exp(-log_time / 2)
            return math.log(min(max(theta, 1e-300), 1e300) / delta)

        if not excess(-100) > 0 > excess(200):
            raise SarfemError(f"Θ(t) never equals delta = {delta:g}; the source must rise from φ(0) = 0.")
        time = math.exp(brentq(excess, -100, 200, xtol=1e-12))
        return Stop(float(flow.scheme.snap(time)), "reached the a priori time Θ⁻¹(δ)")


def first_crossing(flow: LinearFlow, misfit: Callable[[float], float], target: float, goal: str) -> Stop:
    """The first time at which `misfit` is at or under `target`.

    If there is none, running on would only amplify noise: stop within 10% of the least residual, and say so.
    """
    times, seen = flow.scan(), []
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
        target = 1.1**2 * min(seen)
    after = int(np.argmax(np.array(seen) <= target))
    if after == 0:
        return met_at_start(goal) if reachable else Stop(0.0, reason, as_asked=False)

    early, late = float(times[after - 1]), float(times[after])
    while late - early > 1e-10 * late:
        middle = float(flow.scheme.snap((early + late) / 2))
        if middle >= late:
            break
        early, late = (early, middle) if misfit(middle) <= target else (middle, late)
    return Stop(late, reason, reachable)
