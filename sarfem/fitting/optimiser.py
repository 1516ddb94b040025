"""Levenberg-Marquardt in a box.

A search takes hundreds of these small fits; scipy's bounded solver spends more on each step than the model does.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .likelihood import Fit, damped
from .model import KD, WIDEST, Model
from .observations import Observations

_LONGEST_STEP = 0.7  # decades
_OPTIMISM = 3.0  # times the gain that the linearised model promises
_NO_DECAY = 1e-3  # kd·t


@dataclass(frozen=True, eq=False)
class Pin:
    """The penalty (stiffness · (direction · parameters − value))² on the deviance."""

    direction: Array
    value: float
    stiffness: float

    def excess(self, parameters: Array) -> float:
        return self.stiffness * float(self.direction @ parameters - self.value)


def longest_delay(observations: Observations) -> float:
    contact = observations.window.shortest_contact
    return min(max(0.1 * contact, 5.0), 0.25 * contact)


def bounds(observations: Observations, model: Model) -> tuple[Array, Array]:
    window = observations.window
    capacity = np.log10(observations.top) + np.array([-6, 6])
    of_site = np.array([*observations.domain, capacity, *[(-WIDEST, WIDEST)] * 3])
    # Held at the domain's edge, a site that never lets go would need a false drift to stay flat.
    of_site[KD, 0] = min(of_site[KD, 0], np.log10(_NO_DECAY / max(window.dissociation, window.contact)))
    rows = [np.empty((0, 2)), *(of_site[: len(site.parameters)] for site in model.sites)]
    if model.delay is not None:
        rows.append(longest_delay(observations) * np.array([[-1, 1]]))
    lower, upper = np.vstack(rows).T
    return lower, upper


def minimise(
    observations: Observations,
    model: Model,
    variance: float,
    tolerance: float = 0.02,
    pin: Pin | None = None,
    to_beat: float = np.inf,
) -> Fit:
    """Fit sites and delay until a step promises less than `tolerance` in deviance. The priors stay.

    Gives up when the deviance `to_beat` is far out of reach.
    """
    lower, upper = bounds(observations, model)
    fit = Fit(observations, model.with_parameters(model.parameters.clip(lower, upper)), variance)
    units = np.ones(len(lower))
    if model.delay is not None:
        units[-1] = upper[-1] / 4

    def cost(trial: Fit) -> float:
        return trial.misfit / variance + (pin.excess(trial.model.parameters) ** 2 if pin else 0)

    damping = 1e-5
    for iteration in range(60 if len(lower) else 0):
        parameters, curvature, descent = fit.model.parameters, fit.curvature / variance, fit.descent / variance
        stiff = np.zeros_like(curvature)
        if pin:
            stiff = pin.stiffness**2 * np.outer(pin.direction, pin.direction)
            descent = descent - pin.stiffness * pin.excess(parameters) * pin.direction
        free = ~((parameters <= lower) & (descent < 0) | (parameters >= upper) & (descent > 0))
        block, step = np.ix_(free, free), np.zeros(len(free))
        while True:
            step[free] = np.linalg.solve((damped(curvature, damping) + stiff)[block], descent[free])
            if step @ descent < tolerance or damping > 1e8:
                return fit
            if iteration and damping < 1e-3 and cost(fit) - _OPTIMISM * (step @ descent) > to_beat:
                return fit
            longest = np.abs(step / units).max()
            if longest < 3 * _LONGEST_STEP:
                moved = (parameters + step * min(1, _LONGEST_STEP / longest)).clip(lower, upper)
                trial = Fit(observations, model.with_parameters(moved), variance)
                if cost(trial) < cost(fit):
                    break
            damping *= 8
        gain, fit, damping = cost(fit) - cost(trial), trial, max(damping / 8, 1e-10)
        if gain < tolerance:
            break
    return fit


def settle(observations: Observations, model: Model, variance: float, to_beat: float = np.inf) -> Fit:
    """Fit sites, delay and priors, by turns."""
    fit = minimise(observations, model, variance, 0.1, to_beat=to_beat)
    for _ in range(8):
        tuned = fit.retuned()
        ratios = [tuned.priors[name] / prior for name, prior in fit.model.priors.items()]
        # Narrower priors only raise the misfit, which is a lower bound on the deviance.
        if all(0.8 < ratio < 1.25 for ratio in ratios) or (max(ratios) < 1.25 and fit.misfit / variance > to_beat):
            break
        fit = minimise(observations, tuned, variance, 0.1, to_beat=to_beat)
    return fit
