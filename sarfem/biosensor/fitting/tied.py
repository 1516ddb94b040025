"""Several runs that share one binding. Each keeps its own fit, noise and effects.

Run r has the parameters θ + uᵣ, with uᵣ ~ N(0, T). T lets its capacity be anything, lets its stock solution be off, and
allows a spread τ of all other constants, which is learned from the runs. Each run is linearised and its uᵣ integrated
out, so a step costs one small solve and one fit for each run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from ..kinetics.binding import KA, KD, RMAX, Binding
from .likelihood import Fit
from .model import Model
from .optimiser import FAIRLY, Constraint, bounds, minimise
from .penalties import penalty
from .posterior import Posterior
from .signal import Signal

_STOCK = 0.02  # decades: 5%, by which a weighed or diluted stock is commonly off
_KT = 0.03  # decades, between flow cells
_SPREADS = np.geomspace(0.002, 1, 19)  # decades: the values of τ that are weighed
_USUAL_SPREAD = 0.02  # the scale of τ's half-Cauchy prior; empirical
_FIRST_SPREAD = 0.1
_LONGEST_STEP, _FLAT = 0.5, 10.0  # decades: of one step, and the deviation that stands for an open parameter
_MOST_STEPS, _SETTLED = 10, 1.0  # the latter in deviance


@dataclass(frozen=True, eq=False)
class Tied:
    """binding: θ, with the geometric mean of the capacities. covariance: of its parameters, the spread included.

    score: the penalised deviance of all runs. own_covariances: of each run's parameters.
    """

    binding: Binding
    fits: list[Fit]
    covariance: Array
    score: float
    own_covariances: Array

    @property
    def shares(self) -> Array:
        return np.mean([fit.shares for fit in self.fits], axis=0)

    @property
    def capacities(self) -> Array:
        """Each run's, over that of θ."""
        return 10 ** self.departures(RMAX)[0]

    def departures(self, *axes: int) -> tuple[Array, Array]:
        """By how many decades each run's sites lie off θ along an axis, or one less another; and its uncertainty."""
        direction = np.zeros(len(self.covariance))
        for axis, sign in zip(axes, (1, -1)):
            direction[axis : self.binding.sites.size : 3] = sign * self.shares
        own = np.array([fit.model.binding.parameters for fit in self.fits]) - self.binding.parameters
        return own @ direction, np.sqrt((self.own_covariances @ direction @ direction).clip(0))


def tied(binding: Binding, alone: Sequence[Fit]) -> Tied:
    """Fit all runs, from this binding and the effects of each run `alone`."""
    limits = np.array(bounds(alone[0].observations, alone[0].model.with_binding(binding)))
    limits[:, RMAX : binding.sites.size : 3] = [[-np.inf], [np.inf]]
    low, high = limits[:, : len(binding.parameters)]
    departures = np.outer([_capacity_of(fit, binding) for fit in alone], capacity_direction(binding))
    binding, departures = _moved(binding, departures.mean(axis=0)), departures - departures.mean(axis=0)
    fits, spread, best = list(alone), _FIRST_SPREAD, None
    for _ in range(_MOST_STEPS):
        fits = [_held(fit, binding, own, spread) for fit, own in zip(fits, departures)]
        found = _integrated(binding, fits)
        gain = best.score - found.score if best else np.inf
        step = found.step * min(1, _LONGEST_STEP / (np.abs(found.step).max() or 1))
        binding = binding.with_parameters((binding.parameters + step).clip(low, high))
        if not best or gain > 0:
            best = Tied(binding, fits, found.covariance, found.score, found.own_covariances)
        if min(gain, found.promise) < _SETTLED:
            break
        departures, spread = found.departures, found.spread
    assert best
    return best


def _moved(binding: Binding, step: Array) -> Binding:
    return binding.with_parameters(binding.parameters + step)


def capacity_direction(binding: Binding) -> Array:
    """The direction in which the parameters move with the logarithm of the capacity."""
    own = [parameter.per_response for parameter in binding.mechanism.parameters]
    return np.array([*np.tile(np.eye(3)[RMAX], binding.count), *own, *[0] * binding.fits_kt], dtype=float)


def _capacity_of(fit: Fit, binding: Binding) -> float:
    """The logarithm of the factor that brings this binding to the height of the run's own signal."""
    signal = Signal(fit.observations, fit.model.with_binding(binding.without_transport())).value
    return float(np.log10(np.linalg.norm(fit.signal.value) / np.linalg.norm(signal)))


def _between_runs(binding: Binding, spread: float) -> Array:
    """T. All kd may shift together, and so may all ka; each constant also moves on its own by half as much."""
    capacity, size = capacity_direction(binding), len(binding.parameters)
    kd, ka = (np.pad(np.tile(np.eye(3)[axis], binding.count), (0, size - binding.sites.size)) for axis in (KD, KA))
    own = np.full(size, spread**2 / 4)
    own[size - binding.fits_kt :] += _KT**2
    together = spread**2 * np.outer(kd, kd) + (spread**2 + _STOCK**2) * np.outer(ka, ka)
    return np.outer(capacity, capacity) + together + np.diag(own)


def _held(fit: Fit, binding: Binding, departure: Array, spread: float) -> Fit:
    """One run fitted again under its prior, with its effects' sizes updated."""
    root = np.linalg.inv(np.linalg.cholesky(_between_runs(binding, spread)))
    prior = Constraint(np.pad(root, ((0, 0), (0, len(fit.model.fixed)))), root @ binding.parameters)
    model = Posterior(fit).retuned() if fit.model.standard_deviations or fit.model.disturbances else fit.model
    return minimise(fit.observations, model.with_binding(_moved(binding, departure)), fit, FAIRLY, prior)


class _Step(NamedTuple):
    step: Array  # of θ
    departures: Array  # uᵣ after it
    spread: float
    covariance: Array
    own_covariances: Array
    score: float  # before it
    promise: float  # by how much it should lower that


def _integrated(binding: Binding, fits: Sequence[Fit]) -> _Step:
    """Newton's step for θ at the likeliest τ, and the covariance over all τ."""
    constants, gradients, curvatures = map(np.array, zip(*(_quadratic(fit, binding) for fit in fits)))
    unit, steps, scores = np.eye(len(binding.parameters)), [], []
    for spread in _SPREADS:
        between = _between_runs(binding, spread)
        yielding = unit + curvatures @ between
        curvature, gradient = np.linalg.solve(yielding, curvatures), np.linalg.solve(yielding, gradients[:, :, None])
        total, pull = curvature.sum(axis=0), gradient.sum(axis=0)[:, 0]
        step = np.linalg.solve(total + unit / _LONGEST_STEP**2, pull)
        covariance = np.linalg.inv(total + unit / _FLAT**2)
        promise = float(step @ (2 * pull - total @ step))
        score = constants.sum() - np.sum(gradients @ between * gradient[:, :, 0])
        score += np.linalg.slogdet(yielding)[1].sum() + 2 * np.log(spread / _USUAL_SPREAD + _USUAL_SPREAD / spread)
        departures = (gradient[:, :, 0] - curvature @ step) @ between
        own = between - between @ curvature @ between
        steps.append(_Step(step, departures, spread, covariance, own, score, promise))
        scores.append(score - promise - np.linalg.slogdet(covariance)[1])  # restricted: θ is estimated too
    weights, best = np.exp((min(scores) - np.array(scores)) / 2), steps[int(np.argmin(scores))]
    around = [each.covariance + np.outer(each.step - best.step, each.step - best.step) for each in steps]
    price = penalty(Model(binding))
    return best._replace(covariance=np.average(around, axis=0, weights=weights), score=float(best.score + price))


def _quadratic(fit: Fit, binding: Binding) -> tuple[float, Array, Array]:
    """A run's deviance as c − 2bᵀδ + δᵀHδ in the departure δ from θ, with its fixed effects giving way."""
    size, jacobian = len(binding.parameters), fit.jacobian
    effects = np.linalg.qr(jacobian[:, size:])[0]
    slopes = jacobian[:, :size] - effects @ (effects.T @ jacobian[:, :size])
    residual = fit.residual[:, 0] + slopes @ (fit.model.binding.parameters - binding.parameters)
    return residual @ residual + fit.covariance.log_determinant, residual @ slopes, slopes.T @ slopes
