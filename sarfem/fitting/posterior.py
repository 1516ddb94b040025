"""The joint posterior of parameters and random amounts, to first order around a fit.

From it come score tests for what the model lacks, the evidence for what it has, and the standard deviations of its
random effects. All allow for the parameters giving way, so these are the estimates of restricted maximum likelihood.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..instrument.effect import Effect, FixedEffect, RandomEffect
from .covariance import flat
from .likelihood import Fit, damped
from .model import Model

_FAINTEST = 0.02  # of a term that the data determine; a deviation that fell to nothing could not recover
_TRIAL_STRENGTHS = np.geomspace(0.1, 1e9, 21)[:, None]  # of a new random effect, over the noise


class Posterior:
    def __init__(self, fit: Fit) -> None:
        """The shared terms and the parameters, G = [H, J], are solved for together."""
        self.fit, covariance = fit, fit.covariance
        self._shared = covariance.shared.shape[2]
        joint = np.concatenate([covariance.shared, fit.jacobian], axis=2)
        self._taken = covariance.own_amounts(joint)
        self._reduced = joint - covariance.own @ self._taken
        precision = flat(self._reduced).T @ flat(self._reduced) + flat(self._taken).T @ flat(self._taken)
        precision += np.diag(np.arange(len(precision)) < self._shared)
        self._joint = np.linalg.inv(damped(precision, 1e-11))
        self.of_parameters = self._joint[self._shared :, self._shared :]

    @cached_property
    def _noise(self) -> Array:
        """As it would be at the optimum of the parameters."""
        return self.fit.noise[:, :, 0] - self._reduced @ (self._joint[:, self._shared :] @ self.fit.descent)

    def gradient(self, columns: Array, shared: bool) -> tuple[Array, Array]:
        """For each standardised column xᵀRr and xᵀRx, where R is the precision that the model leaves."""
        covariance = self.fit.covariance
        gradient, squares = (self._noise[:, None] @ columns)[:, 0], np.einsum("crj,crj->cj", columns, columns)
        own = covariance.own.transpose(0, 2, 1) @ columns
        norms = squares - np.einsum("ckj,ckj->cj", own, covariance.own_posterior @ own)
        if shared:
            gradient, norms, squares = gradient.sum(axis=0), norms.sum(axis=0), squares.sum(axis=0)
            overlap = flat(self._reduced).T @ flat(columns)
        else:
            overlap = self._reduced.transpose(0, 2, 1) @ columns
        return gradient, np.maximum(
            norms - np.sum(overlap * (self._joint @ overlap), axis=-2), 1e-10 * squares + 1e-200
        )

    def gradient_and_gram(self, columns: Array) -> tuple[Array, Array]:
        """XᵀRr and XᵀRX, for standardised columns that all curves share."""
        overlap = flat(self._reduced).T @ flat(columns)
        gram = flat(columns).T @ flat(self.fit.covariance.reduced(columns)) - overlap.T @ self._joint @ overlap
        return self._noise.ravel() @ flat(columns), gram

    def squared_gram(self, columns: Array) -> float:
        """‖XᵀRX‖², for standardised columns of which each curve has its own. That matrix is too large to form."""
        overlap = self._reduced.transpose(0, 2, 1) @ columns
        weighted = self._joint @ overlap
        absorbed = overlap.transpose(0, 2, 1) @ weighted
        within = columns.transpose(0, 2, 1) @ self.fit.covariance.reduced(columns) - absorbed
        linking = np.sum(weighted @ overlap.transpose(0, 2, 1), axis=0)
        return float(np.sum(within**2) + max(np.sum(linking * linking.T) - np.sum(absorbed**2), 0))

    def score_test(self, columns: Array) -> tuple[Array, Array]:
        """For each column, if it joined the signal: its amplitude, and the fall in deviance."""
        gradient, norms = self.gradient(self.fit.standardised(columns), True)
        return gradient / norms, gradient**2 / norms

    def effect_test(self, effect: Effect) -> tuple[float, float]:
        """The score test for an effect: roughly the fall in deviance, and the value or deviation that gives it."""
        fit = self.fit
        if isinstance(effect, FixedEffect):
            start, (low, high) = effect.start(fit.observations.timeline), effect.bounds(fit.observations.timeline)
            # A sample on the edge of an instant response only moves when the edge moves one way.
            tests = []
            for step in (start, -start) if fit.is_instant and low < 0 else (start,):
                (slope,), (norm,) = self.gradient(fit.change(effect, step), True)
                value = float(np.clip(slope / norm * step, low / 2, high / 2))
                tests.append((float(slope**2 / norm) * bool(slope > 0 or low < 0), value))
            return max(tests)
        assert isinstance(effect, RandomEffect)
        gradient, norms = map(np.ravel, self.gradient(fit.terms(effect) / fit.covariance.deviation, effect.shared))
        variances = _TRIAL_STRENGTHS / max(norms.max(), 1e-200)
        strengths = variances * norms.clip(0)
        gains = np.sum(variances * gradient**2 / (1 + strengths) - np.log1p(strengths), axis=1)
        return float(gains.max()), min(variances[gains.argmax(), 0] ** 0.5, effect.largest(fit.observations.timeline))

    def _links(self, effect: RandomEffect) -> tuple[Array, Array]:
        """For each amount the share of its variance that goes if G is known, and how it follows G."""
        covariance = self.fit.covariance
        place = covariance.places[effect]
        if effect.shared:
            return np.ones(place.stop - place.start), np.eye(len(self._joint))[place]
        return 1 - np.einsum("cii->ci", covariance.own_posterior)[:, place].ravel(), flat(self._taken[:, place])

    @cached_property
    def _determined(self) -> dict[RandomEffect, Array]:
        """For each amount, the share of its prior variance that the data remove."""
        links = {effect: self._links(effect) for effect in self.fit.model.standard_deviations}
        return {
            effect: (known - np.sum(link @ self._joint * link, axis=1)).clip(0, 1 - 1e-12)
            for effect, (known, link) in links.items()
        }

    @property
    def spent(self) -> float:
        """The degrees of freedom that the fit has used."""
        return len(self.of_parameters) + float(sum(shares.sum() for shares in self._determined.values()))

    def evidence(self, effect: Effect) -> float:
        """For an effect in the model: roughly the rise in deviance without it (the Savage-Dickey ratio)."""
        model = self.fit.model
        if isinstance(effect, FixedEffect):
            index = len(model.binding.parameters) + list(model.fixed).index(effect)
            return model.fixed[effect] ** 2 / max(float(self.of_parameters[index, index]), 1e-300)
        assert isinstance(effect, RandomEffect)
        left = 1 - self._determined[effect]
        return float(np.sum(self.fit.standard_amounts(effect).ravel() ** 2 / left + np.log(left)))

    def retuned(self) -> Model:
        """The model with MacKay's update of each standard deviation."""
        fit, sizes = self.fit, {}
        for effect, size in fit.model.standard_deviations.items():
            count = max(float(self._determined[effect].sum()), 1e-9)
            squares = max(float(np.sum(fit.standard_amounts(effect) ** 2)), min(_FAINTEST, count) * (count < 0.5))
            sizes[effect] = effect.standard_deviation(
                max(squares, 1e-4 * count) * size**2, count, fit.observations.timeline
            )
        return replace(fit.model, standard_deviations=sizes)

    def freedom(self, direction: Array) -> float:
        """Satterthwaite's degrees of freedom for direction · parameters, whose variance rests on estimated ones."""
        through = self._joint[:, self._shared :] @ direction
        variance = max(float(direction @ self.of_parameters @ direction), 1e-300)
        uncertainty = sum(
            (np.sum((self._links(effect)[1] @ through) ** 2) / variance) ** 2 / max(determined.sum(), 1)
            for effect, determined in self._determined.items()
        )
        return 1 / max(float(uncertainty), 1 / self.fit.observations.row_count)
