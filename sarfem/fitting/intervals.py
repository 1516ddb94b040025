"""95% intervals from the discrete fit: by the curvature where the deviance is near quadratic, else by its profile."""

import math

import numpy as np
from scipy.special import stdtrit

from ..arrays import Array
from .likelihood import Fit, damped
from .model import KA, KD, RMAX
from .optimiser import Pin, bounds, minimise
from .search import noise_variance

QUANTITIES = {"ka": {KA: 1}, "kd": {KD: 1}, "KD": {KD: 1, KA: -1}, "rmax": {RMAX: 1}}

_NEAR_QUADRATIC = 0.08  # half width in decades
_FARTHEST = 3.0  # decades; a profile that is still flat there is open


class Intervals:
    def __init__(self, fit: Fit) -> None:
        variance = max(fit.variance, noise_variance(fit))
        self._fit = fit
        # The priors keep their weight against the data, so the optimum stays and only the threshold moves.
        freedom = max(fit.scatter.independent_samples - len(fit.model.parameters), 3)
        self._critical = float(stdtrit(freedom, 0.975)) * math.sqrt(variance / fit.variance)
        self._covariance = fit.variance * np.linalg.inv(damped(fit.curvature, 1e-12))
        self._lower, self._upper = bounds(fit.observations, fit.model)

    def bound(self, site: int, quantity: str, side: int) -> float:
        """log10 of the lower (side −1) or upper (side +1) bound; infinite if the data leave it open."""
        parameters = self._fit.model.parameters
        direction = np.zeros(len(parameters))
        for index, sign in QUANTITIES[quantity].items():
            direction[self._fit.model.offsets[site] + index] = side * sign
        centre = float(direction @ parameters)
        half = self._critical * math.sqrt(max(float(direction @ self._covariance @ direction), 0))
        room = float(np.maximum(direction * self._lower, direction * self._upper).sum()) - centre
        if not 0 < half < min(_NEAR_QUADRATIC, room):
            half = self._profile(direction, centre, half, min(room, _FARTHEST), site)
        return side * (centre + half)

    def _profile(self, direction: Array, centre: float, guess: float, room: float, site: int) -> float:
        """How far direction · parameters can rise before the root of the profile deviance is critical."""
        best, start = self._fit, self._fit.model
        inner, outer = (0.0, 0.0), None
        valley = self._covariance @ direction
        valley /= max(float(direction @ valley), 1e-300)
        distance = min(guess or 0.3, 0.3, room)
        for _ in range(12):
            if distance <= 1e-6:
                return math.inf
            pin = Pin(direction, centre + distance, 100 * self._critical / distance)
            ahead = start.with_parameters(start.parameters + (valley * (distance - inner[0])).clip(-0.3, 0.3))
            trial = minimise(best.observations, ahead, best.variance, 0.05, pin)
            root = math.sqrt(max(trial.misfit - best.misfit, 0) / best.variance)
            if root < self._critical:
                inner, start = (distance, root), trial.model
            else:
                outer = distance, root
            if abs(root / self._critical - 1) < 0.05:
                return math.inf if self._held_by_domain(trial, site) else distance * self._critical / root
            if outer is None:
                if distance >= room or self._held_by_domain(trial, site):
                    return math.inf
                distance = min(distance * min(1.02 * self._critical / max(root, 1e-9), 3), room)
            else:
                part = (self._critical - inner[1]) / (outer[1] - inner[1])
                distance = inner[0] + (outer[0] - inner[0]) * min(max(part, 0.15), 0.95)
        return math.inf if outer is None else outer[0]

    def _held_by_domain(self, trial: Fit, site: int) -> bool:
        """A profile that rises only because the site has run into the domain's edge shows no bound."""
        rates = self._fit.model.offsets[site] + np.array([KD, KA])

        def at_edge(fit: Fit) -> Array:
            values = fit.model.parameters[rates]
            # A dissociation that is flat stays flat beyond the edge, so a low kd holds nothing back.
            return (values <= self._lower[rates]) & (rates != rates[0]) | (values >= self._upper[rates])

        return bool((at_edge(trial) & ~at_edge(self._fit)).any())
