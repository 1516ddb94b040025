"""95% intervals from the discrete fit: by the curvature where the deviance is near quadratic, else by its profile."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from ..arrays import Array
from ..instrument.effect import Additive, Effect, FixedEffect, Gain
from ..kinetics.binding import KA, KD
from ..kinetics.collocation import IntegrationError
from .covariance import products
from .discrepancy import Discrepancy
from .likelihood import Fit
from .optimiser import Constraint, bounds, minimise
from .posterior import Posterior

_NEAR_QUADRATIC = 0.08  # decades; within this half width a logarithm is as good as linear
_FIRST_TRY = 0.3  # decades; the longest step of a profile that its start can follow
_CLOSE = 0.1  # of the critical value; the rest of the way is a straight line
_FARTHEST = 3.0  # decades; a profile that is still flat there is open
_RARELY = 10.0  # standard deviations in a plausible size, for an effect that the data do not show
_LEAST_FREEDOM = 3.0  # with fewer, the size of one effect alone would decide


class Intervals:
    def __init__(self, fit: Fit, optional: Iterable[Effect] = ()) -> None:
        """A run with some effects may have more of the `optional` ones than the data could prove."""
        self.fit, self.posterior = fit, Posterior(fit)
        self._waves = Discrepancy(self.posterior).waves if fit.observations.noise.has_misfit else None
        self._lower, self._upper = bounds(fit.observations, fit.model)
        unproven = (
            effect for effect in optional if fit.model.effects and fit.model.binding.count and not effect.is_kinetic
        )
        self._unproven = [(effect, terms) for effect in unproven if (terms := self._could_hide(effect)) is not None]

    def _could_hide(self, effect: Effect) -> Array | None:
        """An effect's terms, at the size by which the model may fall short of it."""
        fit, timeline = self.fit, self.fit.observations.timeline
        if isinstance(effect, Gain):
            # An error that a few curves happen to share leaves no trace, so here the usual size decides.
            lacking = max(effect.start(timeline) ** 2 - fit.model.standard_deviations.get(effect, 0.0) ** 2, 0)
            return fit.terms(effect) * lacking**0.5
        if effect in fit.model.effects:
            return None
        if isinstance(effect, FixedEffect):
            step = effect.start(timeline)
            terms = fit.change(effect, step) / step
        else:
            assert isinstance(effect, Additive)
            terms = fit.terms(effect)
        seen = np.mean(self.posterior.score(terms, effect.shared)[1])
        return terms / math.sqrt(seen + (_RARELY / effect.plausible(timeline)) ** 2)

    def direction(self, weights: dict[int, float]) -> Array:
        direction = np.zeros(len(self._lower))
        direction[list(weights)] = list(weights.values())
        return direction

    def _critical(self, direction: Array, variance: float) -> float:
        """The half width in standard deviations of the fit, with what the model may lack."""
        fit, posterior = self.fit, self.posterior
        influence = fit.covariance.transposed(fit.jacobian @ (posterior.of_parameters @ direction)[:, None])

        def share(terms: Array, shared: bool) -> float:
            """The variance that these terms pass on to the estimate, over the fit's."""
            return float(np.sum(products(influence, terms, shared) ** 2)) / variance

        total = max(fit.excess, 0 if self._waves is None else share(self._waves, True))
        total += sum(share(terms, effect.shared) for effect, terms in self._unproven)
        # Satterthwaite's degrees of freedom, since the effects' variances are estimates themselves.
        doubt = sum(share(z, e.shared) ** 2 / max(posterior.determined(e), 1) for e, z in fit.covariance.terms.items())
        freedom = 1 / max(doubt, 1 / fit.observations.row_count)
        return float(stdtrit(max(freedom, _LEAST_FREEDOM), 0.975)) * math.sqrt(total)

    def distance_to_bound(self, direction: Array, site: int = 0) -> float:
        """How far direction · parameters may rise, in decades; infinite if the data leave it open."""
        centre = float(direction @ self.fit.model.parameters)
        variance = float(direction @ self.posterior.of_parameters @ direction)
        critical = self._critical(direction, variance)
        half = critical * math.sqrt(variance)
        room = float(np.maximum(direction * self._lower, direction * self._upper).sum()) - centre
        if 0 < half < min(_NEAR_QUADRATIC, room):
            return half
        try:
            return self._profile(direction, centre, critical, half, min(room, _FARTHEST), site)
        except IntegrationError:
            return math.inf

    def _profile(self, direction: Array, centre: float, critical: float, guess: float, room: float, site: int) -> float:
        """The distance at which the root of the profile deviance is critical."""
        best = start = self.fit
        inner, outer = (0.0, 0.0), None
        valley = self.posterior.of_parameters @ direction
        valley /= max(float(direction @ valley), 1e-300)
        valley[len(best.model.binding.parameters) :] = 0
        distance = min(guess or _FIRST_TRY, _FIRST_TRY, room)
        for _ in range(12):
            if distance <= 1e-6:
                return math.inf
            held = Constraint(direction, centre + distance, 100 * critical / distance)
            ahead = start.model.parameters + (valley * (distance - inner[0])).clip(-_FIRST_TRY, _FIRST_TRY)
            trial = minimise(best.observations, best.model.with_parameters(ahead), start, _CLOSE * critical, held)
            root = math.sqrt(max(trial.misfit - best.misfit, 0))
            if root < critical:
                inner, start = (distance, root), trial
            else:
                outer = distance, root
            if abs(root / critical - 1) < _CLOSE:
                return math.inf if self._held_by_domain(trial, direction, site) else distance * critical / root
            if outer is None:
                if distance >= room or self._held_by_domain(trial, direction, site):
                    return math.inf
                distance = min(distance * min(1.02 * critical / max(root, 1e-9), 3), room)
            else:
                part = (critical - inner[1]) / (outer[1] - inner[1])
                distance = inner[0] + (outer[0] - inner[0]) * min(max(part, 0.15), 0.95)
        return math.inf if outer is None else outer[0]

    def _held_by_domain(self, trial: Fit, direction: Array, site: int) -> bool:
        """A profile that rises only because the site has run into the domain's edge shows no bound."""
        binding = self.fit.model.binding
        rates = 3 * site + np.array([KD, KA])
        # A flat dissociation stays flat beyond the edge. Where both rates may rise together, only they are held.
        of_one_rate = np.count_nonzero(direction[rates]) == 1
        holds = np.array([[False, True], [of_one_rate, of_one_rate or binding.log_kt is None]])

        def at_edge(fit: Fit) -> Array:
            values = fit.model.parameters[rates]
            return np.array([values <= self._lower[rates], values >= self._upper[rates]])

        return bool((holds & at_edge(trial) & ~at_edge(self.fit)).any())
