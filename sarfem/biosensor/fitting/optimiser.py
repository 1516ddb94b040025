"""Levenberg-Marquardt in a box.

A search takes hundreds of these small fits; scipy's bounded solver spends more on each step than the model does.
"""

from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array

from ..kinetics.binding import KA, KD, RMAX
from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .model import Model
from .observations import Observations
from .posterior import Posterior

ROUGHLY, FAIRLY, CLOSELY, EXACTLY = (
    1.0,
    0.2,
    0.02,
    1e-3,
)  # tolerances in deviance, from a start to a result

_DAMPING = 1e-10, 1e-5, 1e-3, 1e8  # the least, the first, the most at which a step is nearly Newton's, and the hopeless
_STIFFER = 8.0  # times the damping after a failed step; a good step divides it by as much
_MOST_STEPS, _MOST_TURNS = 60, 15  # a fit that needs more crawls along a flat valley
_LONGEST_STEP = 0.7  # decades, or quarters of an effect's range; over more, a response is far from linear
_OPTIMISM = 3.0  # times the gain that the last step, or the linearised model, promises
_PATIENCE = 10.0  # steps like the last, that a hopeless fit is credited with
_ABSORBABLE = 300.0  # misfit; larger random effects take up more only at a cost above every penalty
_HELD = 1e6  # a stiffness that no data move
_INSTANT = 5.0  # kd times the sampling interval; the next sample cannot tell it from more
_NO_DECAY = 1e-3  # kd·t; a fall that no instrument shows
_CAPACITY_ROOM, _TRANSPORT_ROOM = (-6, 6), (-2, 4)  # decades around the response, and around its product with ka


@dataclass(frozen=True, eq=False)
class Constraint:
    """The penalty ‖rows · parameters − values‖² on the deviance."""

    rows: Array
    values: Array

    @classmethod
    def freeing(cls, model: Model, free: slice) -> "Constraint":
        """All parameters but the `free` ones stay as the `model` has them."""
        rows = _HELD * np.delete(np.eye(len(model.parameters)), free, axis=0)
        return cls(rows, rows @ model.parameters)

    def excess(self, parameters: Array) -> Array:
        return self.rows @ parameters - self.values


def bounds(observations: Observations, model: Model) -> tuple[Array, Array]:
    window, timeline, binding = observations.window, observations.timeline, model.binding
    capacity = np.log10(timeline.top) + np.array(_CAPACITY_ROOM)
    of_site = np.array([*observations.domain, capacity])
    # Held at the domain's edge, a site that never lets go would need a false drift to stay flat.
    of_site[KD, 0] = min(of_site[KD, 0], np.log10(_NO_DECAY / max(window.dissociation, window.contact)))
    # Likewise one that is there at once would need a false delay.
    of_site[:RMAX, 1] += max(np.log10(_INSTANT * window.fastest_rate) - of_site[KD, 1], 0)
    rows = [np.tile(of_site, (binding.count, 1))]
    rows += [np.log10(own.limits) if own.limits else of_site[KD] for own in binding.mechanism.parameters]
    rows += [np.log10(timeline.top) + np.array(observations.domain[KA]) + _TRANSPORT_ROOM] * binding.fits_kt
    lower, upper = np.vstack([binding.limits(np.vstack(rows)), *(each.bounds(timeline) for each in model.fixed)]).T
    return lower, upper


def minimise(
    observations: Observations,
    model: Model,
    near: Fit | None = None,
    tolerance: float = CLOSELY,
    constraint: Constraint | None = None,
    to_beat: float = np.inf,
) -> Fit:
    """Fit the parameters until a step gains less than `tolerance` in deviance. The random effects stay.

    Gives up when the misfit `to_beat` is far out of reach.
    """
    lower, upper = bounds(observations, model)
    if ((model.parameters < lower) | (model.parameters > upper)).any():
        model = model.with_parameters(model.parameters.clip(lower, upper))
    fit, units, first_fixed = Fit(observations, model, near), np.ones(len(lower)), len(model.binding.parameters)
    units[first_fixed:] = upper[first_fixed:] / 4

    def cost(trial: Fit) -> float:
        return trial.misfit + (float(np.sum(constraint.excess(trial.model.parameters) ** 2)) if constraint else 0)

    def attempt(parameters: Array) -> Fit | None:
        try:
            trial = Fit(observations, model.with_parameters(parameters.clip(lower, upper)), fit)
        except IntegrationError:
            return None
        return trial if cost(trial) < cost(fit) else None

    stiff = constraint.rows.T @ constraint.rows if constraint else 0.0
    least, damping, slight, most = _DAMPING
    for iteration in range(_MOST_STEPS if len(lower) else 0):
        parameters, jacobian = fit.model.parameters, fit.jacobian
        curvature, descent = jacobian.T @ jacobian, fit.residual[:, 0] @ jacobian
        if constraint:
            descent = descent - constraint.excess(parameters) @ constraint.rows
        free = ~((parameters <= lower) & (descent < 0) | (parameters >= upper) & (descent > 0))
        step, trial = np.zeros(len(free)), None
        while trial is None:
            damped = curvature + stiff + np.diag(damping * (curvature.diagonal() + 1))
            step[free] = np.linalg.solve(damped[free][:, free], descent[free])
            if step @ descent < tolerance * fit.excess or damping > most:
                return fit
            if iteration and damping < slight and cost(fit) - _OPTIMISM * (step @ descent) > to_beat:
                return fit
            longest = np.abs(step / units).max()
            if longest < 3 * _LONGEST_STEP:
                trial = attempt(parameters + step * min(1, _LONGEST_STEP / longest))
            damping *= _STIFFER
        gain, fit, damping = cost(fit) - cost(trial), trial, max(damping / _STIFFER**2, least)
        if gain < tolerance * fit.excess or (iteration > 3 and cost(fit) - _PATIENCE * gain > to_beat):
            break
    return fit


def optimise(observations: Observations, model: Model, near: Fit | None = None, to_beat: float = np.inf) -> Fit:
    """Fit the parameters and the standard deviations, by turns; unless the deviance `to_beat` is far out of reach."""
    if not (model.standard_deviations or model.disturbances):
        return minimise(observations, model, near, FAIRLY / 2, to_beat=to_beat)
    hopeless = to_beat - near.covariance.log_determinant + _ABSORBABLE if near else np.inf
    fit = minimise(observations, model, near, ROUGHLY, to_beat=hopeless)
    if fit.misfit > hopeless:
        return fit
    for turn in range(_MOST_TURNS):
        trial = minimise(observations, Posterior(fit).retuned(), fit, ROUGHLY)
        gain, fit = fit.deviance - trial.deviance, trial
        if abs(gain) < ROUGHLY or (turn and fit.deviance - _OPTIMISM * gain > to_beat):
            break
    return fit
