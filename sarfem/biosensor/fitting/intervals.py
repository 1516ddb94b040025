"""95% intervals from the discrete fit: by the curvature where the deviance is near quadratic, else by its profile."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from sarfem._base.arrays import Array
from sarfem._base.secant import crossing

from ..instrument.disturbances import WANDER
from ..instrument.effect import Additive, Effect, FixedEffect, Gain
from ..kinetics.binding import KA, KD
from ..kinetics.collocation import IntegrationError
from .covariance import products
from .discrepancy import shared_waves
from .likelihood import Fit
from .optimiser import Constraint, bounds, minimise
from .posterior import Posterior

_QUANTILE = 0.975  # of a two-sided 95% interval
_NEAR_QUADRATIC = 0.08  # decades; within this half width a logarithm is as good as linear
_ROUGHLY_QUADRATIC = 0.16  # the same where a misfit sets the width, and so only roughly
_FIRST_TRY = 0.3  # decades; the longest step of a profile that its start can follow
_CLOSE = 0.1  # of the critical value; the rest of the way is a straight line
_STIFF = 100.0  # a held parameter gives way by less than a thousandth of its distance
_MOST_TRIES = 12  # after these, the nearest point beyond the bound stands for it
_NO_ROOM = 1e-6  # decades; the parameter is at its limit
_FARTHEST = 3.0  # decades; a profile that is still flat there is open
_RARELY = 10.0  # standard deviations in a plausible size, for an effect that the data do not show
_LEAST_FREEDOM = 3.0  # with fewer, the size of one effect alone would decide


class Intervals:
    def __init__(self, fit: Fit, optional: Iterable[Effect] = ()) -> None:
        """A run with some effects may have more of the `optional` ones than the data could prove."""
        self.fit, self.posterior = fit, Posterior(fit)
        self._waves = shared_waves(self.posterior) if fit.observations.roughness and not fit.has_misfit else None
        self._limits = np.array(bounds(fit.observations, fit.model))
        unproven = (
            effect for effect in optional if fit.model.effects and fit.model.binding.count and not effect.is_kinetic
        )
        self._unproven = [(effect, terms) for effect in unproven if (terms := self._could_hide(effect)) is not None]
        self._wander = self._hidden_wander() if fit.model.disturbances and not fit.wanders else None

    def _hidden_wander(self) -> Array:
        """The covariance of a wander that is too faint to be proven: the score's estimate, and its standard error."""
        squares, mean, spread = self.posterior.disturbance(WANDER, with_spread=True)
        size = max(squares - mean, 0) / spread + math.sqrt(2 / spread)
        return min(size, (WANDER.largest * self.fit.observations.timeline.top) ** 2) * self.fit.disturbed(WANDER)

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
        direction = np.zeros(len(self.fit.model.parameters))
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
        if self._wander is not None:
            total += float(np.vdot(influence, self._wander @ influence)) / variance
        # Satterthwaite's degrees of freedom, since the effects' variances are estimates themselves.
        random = fit.covariance.terms.items()
        scatter = sum(share(terms, each.shared) ** 2 / max(posterior.determined(each), 1) for each, terms in random)
        freedom = 1 / max(scatter, 1 / fit.observations.row_count)
        return float(stdtrit(max(freedom, _LEAST_FREEDOM), _QUANTILE)) * math.sqrt(total)

    def half_width(self, direction: Array) -> float:
        """Of direction · parameters, by the curvature alone."""
        variance = float(direction @ self.posterior.of_parameters @ direction)
        return self._critical(direction, variance) * math.sqrt(variance) if variance > 0 else 0.0

    def distance_to_bound(self, direction: Array, site: int = 0) -> float:
        """How far direction · parameters may rise, in decades; infinite if the data leave it open."""
        variance = float(direction @ self.posterior.of_parameters @ direction)
        critical = self._critical(direction, variance)
        half = critical * math.sqrt(variance)
        room = float(np.maximum(*(direction * (self._limits - self.fit.model.parameters))).sum())
        if 0 < half < min((_NEAR_QUADRATIC if self._waves is None else _ROUGHLY_QUADRATIC), room):
            return half
        try:
            return self._profile(direction, critical, half, min(room, _FARTHEST), site)
        except IntegrationError:
            return math.inf

    def _profile(self, direction: Array, critical: float, guess: float, room: float, site: int) -> float:
        """The distance at which the root of the profile deviance is critical."""
        best = self.fit
        inner, reached, is_bracketed = best, 0.0, False  # the farthest fit within the interval, and its distance
        valley = self.posterior.of_parameters @ direction
        valley *= (np.arange(len(valley)) < len(best.model.binding.parameters)) / (direction @ valley)

        def ratio(distance: float) -> float:
            nonlocal inner, reached, is_bracketed
            stiff = _STIFF * critical / distance
            held = Constraint(stiff * direction[None], stiff * (direction[None] @ best.model.parameters + distance))
            ahead = inner.model.parameters + (valley * (distance - reached)).clip(-_FIRST_TRY, _FIRST_TRY)
            trial = minimise(best.observations, best.model.with_parameters(ahead), inner, _CLOSE * critical, held)
            value = math.sqrt(max(trial.misfit - best.misfit, 0)) / critical
            is_bracketed |= value >= 1 + _CLOSE
            if (abs(value - 1) < _CLOSE or not is_bracketed) and self._held_by_domain(trial, direction, site):
                return math.nan
            if value < 1:
                inner, reached = trial, distance
            return value

        first = min(guess, _FIRST_TRY, room)
        return crossing(ratio, first, room, _CLOSE, 3, _MOST_TRIES) if first > _NO_ROOM else math.inf

    def _held_by_domain(self, trial: Fit, direction: Array, site: int) -> bool:
        """A profile that rises only because the site has run into the domain's edge shows no bound."""
        binding = self.fit.model.binding
        rates = 3 * site + np.array([KD, KA])
        # A flat dissociation stays flat beyond the edge. Where both rates may rise together, only they are held.
        of_one_rate = np.count_nonzero(direction[rates]) == 1
        holds = np.array([[False, True], [of_one_rate, of_one_rate or binding.log_kt is None]])

        def at_edge(fit: Fit) -> Array:
            values = fit.model.parameters[rates]
            return np.array([values <= self._limits[0, rates], values >= self._limits[1, rates]])

        return bool((holds & at_edge(trial) & ~at_edge(self.fit)).any())
