"""When to stop the flow: the stopping time is the regularization parameter."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from .flow import Flow, Stop
from .linear import LinearFlow


class Rule(ABC):
    """What `LeastRisk`, `Chi1`, `Chi2` and `APriori` are: the type of the option `stop`.

    Examples
    --------
    >>> isinstance(sarfem.sar.Chi1(), sarfem.sar.Rule)
    True
    """

    needs_delta = True

    @abstractmethod
    def apply(self, flow: Flow, delta: float, tau: float) -> Stop: ...


@dataclass(frozen=True)
class FixedTime(Rule):
    time: float
    needs_delta = False

    def apply(self, flow: Flow, delta: float, tau: float) -> Stop:
        return flow.run_to_time(self.time, "reached the stop time that was given")


@dataclass(frozen=True)
class LeastRisk(Rule):
    """Stop where the estimated error is least. The noise level need not be known.

    The linear flow stops nearest to the posterior mean. The non-negative flow in an L2 norm stops at the misfit that
    the true solution is expected to have. This is the rule when neither `delta` nor `stop_time` is given. The result's
    `sigma` is the noise level that it found.

    Examples
    --------
    >>> A = np.tril(np.ones((200, 200))) / 200  # integration
    >>> y = A @ np.sin(np.linspace(0, 3, 200)) + 0.01 * np.random.default_rng(0).standard_normal(200)
    >>> round(sarfem.solve_linear(A, y, stop=sarfem.sar.LeastRisk()).sigma, 2)
    0.01
    """

    needs_delta = False

    def apply(self, flow: Flow, delta: float, tau: float) -> Stop:
        return flow.run_to_least_risk()


@dataclass(frozen=True)
class Chi1(Rule):
    """The discrepancy principle for the mean: stop when ‖A Ex − y‖ < τδ.

    This is the rule when `delta` is given. For the non-negative flow, the path without noise stands for Ex.

    Examples
    --------
    >>> result = sarfem.solve_linear(np.diag([1, 0.1]), [1, 1], delta=0.1, tau=1.2, stop=sarfem.sar.Chi1())
    >>> round(result.residual_norm, 3)
    0.12
    """

    def apply(self, flow: Flow, delta: float, tau: float) -> Stop:
        return flow.run_to_misfit((tau * delta) ** 2, "the discrepancy χ1")


@dataclass(frozen=True)
class Chi2(Rule):
    """The discrepancy principle in mean square: stop when E‖Ax − y‖² < τδ². For the linear flow only.

    Examples
    --------
    >>> sarfem.solve_linear(np.diag([1, 0.1]), [1, 1], delta=0.1, stop=sarfem.sar.Chi2()).stop_reason
    'reached the discrepancy χ2'
    """

    def apply(self, flow: Flow, delta: float, tau: float) -> Stop:
        assert isinstance(flow, LinearFlow)
        return flow.first_crossing(flow.expected_misfit, tau * delta**2, "the discrepancy χ2")


@dataclass(frozen=True)
class APriori(Rule):
    """Stop at t* = Θ⁻¹(δ), where Θ(t) = φ(1/t)/√t.

    Parameters
    ----------
    source : callable
        The index function φ of the source condition, such as ``Holder(p)`` or ``Logarithmic(mu)``.

    Examples
    --------
    >>> rule = sarfem.sar.APriori(sarfem.sar.Holder(1))
    >>> round(sarfem.solve_linear(np.diag([1, 0.1]), [1, 1], delta=1e-3, stop=rule).stop_time)
    100
    """

    source: Callable[[float], float | Array]

    def apply(self, flow: Flow, delta: float, tau: float) -> Stop:
        def excess(log_time: float) -> float:
            with np.errstate(over="ignore"):
                theta = float(self.source(math.exp(-log_time))) * math.exp(-log_time / 2)
            return math.log(min(max(theta, 1e-300), 1e300) / delta)

        if not excess(-100) > 0 > excess(200):
            raise SarfemError(f"Θ(t) never equals delta = {delta:g}; the source must rise from φ(0) = 0.")
        return flow.run_to_time(math.exp(brentq(excess, -100, 200, xtol=1e-12)), "reached the a priori time Θ⁻¹(δ)")
