"""SAR for any linear problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base import limits
from sarfem._base.arrays import Array, vector, whole
from sarfem._base.errors import SarfemError

from . import diagnosis
from .ensemble import Ensemble, Statistics
from .flow import Flow, Problem
from .linear import LinearFlow
from .method import Method
from .noise import Noise
from .schemes import Scheme
from .stopping import LeastRisk, Rule
from .weighted import WeightedProblem

_AT_REST = 0.01  # λ²t under which a mode has not moved
_SILENT = Noise(np.zeros_like)


@dataclass(frozen=True, eq=False, repr=False)
class LinearResult(Statistics):
    """What `solve_linear` returns: the random solution at the stop.

    Attributes
    ----------
    stop_time : float
    stop_reason : str
    residual_norm : float
        ‖Ax − y‖ on the path without noise.
    sigma : float
        The standard deviation of the noise in each entry of y, weighted by √y_weights: δ/√len(y), or as found.
    warnings : tuple of str
    history : ndarray
        Rows of time and residual norm.
    """

    stop_time: float
    stop_reason: str
    residual_norm: float
    sigma: float
    warnings: tuple[str, ...]
    history: Array
    _ensemble: Ensemble
    _flow: Flow
    _scale: Array

    @cached_property
    def _distribution(self) -> Ensemble:
        found = replace(self._ensemble, error=_error(self._flow, self._ensemble.mean)).scaled(1 / self._scale)
        return found.nonnegative() if self._flow.nonnegative else found

    @property
    def mean(self) -> Array:
        """The solution: the mean of the sample paths at the stop."""
        return self._ensemble.mean / self._scale

    def __repr__(self) -> str:
        lines = [
            f"{'Non-negative' if self._flow.nonnegative else 'Linear'} SAR solution of {len(self.mean)} unknowns",
            f"Flow   stopped at t = {self.stop_time:.3g}: {self.stop_reason}",
            f"Fit    residual norm {self.residual_norm:.3g}, noise {self.sigma:.3g} in each entry of y",
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def trajectories(self, times: ArrayLike, *, paths: int = 1, seed: int = 0) -> Array:
        """New sample paths of the linear flow.

        Parameters
        ----------
        times : array_like
            Flow times, rising.
        paths, seed : int
            The number of paths, and their seed.

        Returns
        -------
        ndarray
            Paths x times x unknowns.

        Examples
        --------
        >>> sarfem.solve_linear(np.eye(2), [1, 2], delta=0.1).trajectories([0.5, 1, 2], paths=4).shape
        (4, 3, 2)
        """
        if not isinstance(self._flow, LinearFlow):
            raise SarfemError("Only the linear flow has trajectories; solve with nonnegative=False, or use samples.")
        visited = self._flow.scheme.snap(vector(times, "times"))
        if (np.diff(visited, prepend=0) < 0).any():
            raise SarfemError("times must start at 0 or later and never fall; sort them.")
        limits.PATH_VALUES.check(whole(paths, "paths", 1) * len(visited) * len(self._scale), "The paths at all times")
        rng = np.random.default_rng(whole(seed, "seed"))
        return self._flow.trajectories(visited, paths, rng) / self._scale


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
    nonnegative: bool = False,
    x0: ArrayLike | None = None,
    x_weights: ArrayLike | None = None,
    y_weights: ArrayLike | None = None,
    rank: int | None = None,
    paths: int = 100,
    seed: int = 0,
) -> LinearResult:
    """Solve Ax = y by the flow dx = A*(y − Ax) dt + f(t) dB, stopped early.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
    y : array_like
        The data, with noise.
    delta : float, optional
        The norm of the noise in y. By default the noise is estimated from the data.
    tau : float
        The factor of the discrepancy principles.
    stop : rule, optional
        ``sar.LeastRisk()``, ``sar.Chi1()``, ``sar.Chi2()`` or ``sar.APriori(source)``. The default is the first
        without `delta`, and the second with it.
    stop_time : float, optional
        A fixed time, instead of a rule.
    scheme : optional
        ``sar.Exact()``, the default, ``sar.Euler(dt)`` or ``sar.ExponentialEuler(dt)``.
    noise : sar.Noise, optional
        The stochastic term. By default its variance at the stop is the noise in y, propagated to x.
    nonnegative : bool
        Whether each step is projected onto x ≥ 0.
    x0 : array_like, optional
        The start; 0 by default.
    x_weights, y_weights : array_like, optional
        The w in ‖x‖² = Σ wᵢxᵢ², and in the norm of y, such as quadrature weights.
    rank : int, optional
        The number of leading modes to use. The default is all of a matrix, and 100 of an operator.
    paths, seed : int
        The number of sample paths, and their seed.

    Returns
    -------
    LinearResult
        With `mean`, `std`, `band`, `sigma` and the stop.

    Examples
    --------
    >>> s = np.linspace(0, 1, 100)
    >>> A, truth = np.exp(-50 * (s[:, None] - s) ** 2) / 100, np.sin(np.pi * s) ** 2
    >>> found = sarfem.solve_linear(A, A @ truth + 1e-3 * np.random.default_rng(0).standard_normal(100))
    >>> bool(np.abs(found.mean - truth).max() < 0.05)
    True
    """
    warnings = []
    if stop_time is not None and delta is None and noise is None:
        noise = _SILENT
        warnings.append("Without delta or noise the flow has no stochastic term, so its paths have no spread.")
    method = Method.checked(
        nonnegative=nonnegative, scheme=scheme, stop=stop, stop_time=stop_time, delta=delta, tau=tau, noise=noise,
        paths=paths, seed=seed,
    )  # fmt: skip
    weighted = WeightedProblem.of(A, y, x0, x_weights, y_weights, rank)
    system, start = weighted.system, weighted.start
    limits.PATH_VALUES.check(len(start) * method.paths, "The unknowns and paths")
    if method.nonnegative and (start < 0).any():
        raise SarfemError("x0 has negative entries; start the non-negative flow at 0 or above.")
    flow = method.run(Problem(system, start, *system.split(weighted.residual), len(weighted.residual)))
    ensemble, end = flow.ensemble(method.paths, np.random.default_rng(method.seed)), flow.stop

    if weighted.truncated and system.rates[-1] * end.time > _AT_REST:
        warnings.append(
            f"The rank {len(system.values)} is too small for the stop at t = {end.time:.3g}: "
            "modes that were left out would have moved by then. Raise rank."
        )
    if not end.as_asked:
        warnings.insert(0, f"{end.reason[0].upper()}{end.reason[1:]}.")
    warnings += diagnosis.iteration_warnings(flow) + (signed := diagnosis.signed_data_warnings(flow))
    if isinstance(method.rule, LeastRisk) and not signed:
        residual = weighted.residual - system.left @ ((flow.solution - start) @ system.images)
        remedy = "y_weights, or whiten A and y"
        warnings += [diagnosis.VAGUE_NOISE] if flow.noise_is_vague else []
        warnings += diagnosis.size_warnings(residual, flow.sigma) + diagnosis.unseen_warnings(flow)
        warnings += diagnosis.correlation_warnings(residual, None, remedy) or diagnosis.tail_warnings(
            residual, flow.sigma, remedy
        )
    return LinearResult(
        end.time, end.reason, flow.misfit_at_stop**0.5, flow.sigma, tuple(warnings), flow.history, ensemble, flow,
        weighted.x_scale,
    )  # fmt: skip


def _error(flow: Flow, mean: Array) -> Array:
    """The root mean square distance of the true solution from `mean`. It makes no use of x ≥ 0.

    Each mode that gives no data at all is taken to be as large as the weakest that does.
    """
    modes, change = flow.problem.system.right, mean - flow.problem.start
    if not flow.posterior:
        return np.abs(change)
    unseen = flow.posterior.weakest * np.maximum(1 - np.sum(modes**2, axis=1), 0) * (len(modes) > modes.shape[1])
    return np.sqrt(np.sum(flow.posterior.deviations(modes, change) ** 2, axis=0) + unseen)
