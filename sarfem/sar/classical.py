"""The deterministic methods that SAR is compared with."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sarfem._base.arrays import Array, positive, whole
from sarfem._base.errors import SarfemError

from .matrices import solve_linear
from .schemes import Euler
from .weighted import WeightedProblem


def landweber(
    A: Any, y: ArrayLike, *, dt: float, steps: int | None = None, delta: float | None = None, tau: float = 1.1
) -> Array:
    """Landweber's iteration x ← x + Δt A*(y − Ax) from 0, for comparison.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
    y : array_like
    dt : float
        The step, under 2/‖A‖².
    steps : int, optional
        Their number.
    delta, tau : float, optional
        The norm of the noise in y, and a factor: stop when ‖Ax − y‖ ≤ τδ instead.

    Returns
    -------
    ndarray
        x.

    Examples
    --------
    >>> sarfem.sar.landweber([[1.0]], [1.0], dt=0.5, steps=2).round(6).tolist()
    [0.75]
    """
    if (steps is None) == (delta is None):
        raise SarfemError("Pass either steps or delta, to say when Landweber's iteration stops.")
    time = None if steps is None else whole(steps, "steps") * dt
    result = solve_linear(A, y, delta=delta, tau=tau, stop_time=time, scheme=Euler(dt), paths=0)
    if delta is not None and result.residual_norm > tau * delta:
        raise _unreachable(tau * delta)
    return result.mean


def tikhonov(
    A: Any, y: ArrayLike, *, alpha: float | None = None, delta: float | None = None, tau: float = 1.1
) -> Array:
    """The minimiser of ‖Ax − y‖² + α‖x‖², for comparison.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
    y : array_like
    alpha : float, optional
        The weight α.
    delta, tau : float, optional
        The norm of the noise in y, and a factor: take the α at which ‖Ax − y‖ = τδ instead.

    Returns
    -------
    ndarray
        x.

    Examples
    --------
    >>> sarfem.sar.tikhonov([[1.0]], [1.0], alpha=1).round(6).tolist()
    [0.5]
    """
    if (alpha is None) == (delta is None):
        raise SarfemError("Pass either alpha or delta, to set the weight of Tikhonov's penalty.")
    problem = WeightedProblem.of(A, y)
    rates = problem.system.rates
    data, remainder = problem.system.split(problem.residual)
    if alpha is None:
        target = positive(tau, "tau") * positive(delta, "delta")

        def excess(log_alpha: float) -> float:
            return float(np.sum((data / (1 + rates * math.exp(-log_alpha))) ** 2)) + remainder - target**2

        if excess(300) <= 0:
            return problem.solution(np.zeros_like(data))
        if excess(-300) >= 0:
            raise _unreachable(target)
        alpha = math.exp(brentq(excess, -300, 300))
    return problem.solution(problem.system.values * data / (rates + positive(alpha, "alpha")))


def _unreachable(target: float) -> SarfemError:
    return SarfemError(f"The discrepancy τδ = {target:.4g} is unreachable: no x fits y that well. Raise delta.")
