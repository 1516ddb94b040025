"""The posterior around a fit, to first order: tests for what the model lacks and for what it has.

All of them let the parameters give way, as restricted maximum likelihood does. With an orthonormal basis Q of the
whitened Jacobian, the precision that the model leaves is R = Wᵀ(I − QQᵀ)W. A column x then has the gradient xᵀRr and
the information xᵀRx.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from sarfem._base.arrays import Array

from ..instrument.disturbances import MISFIT, Disturbance
from ..instrument.effect import Effect, FixedEffect, RandomEffect
from .likelihood import Fit
from .model import Model

_RIDGE = 1e-11  # relative; keeps the covariance finite where a parameter has no effect
_ROUNDING = 1e-10  # relative; a smaller remainder of a sum of squares is its rounding error
# An effect's usual size counts as so many more curves; empirical. A misfit would otherwise pass for large effects.
_USUAL_WEIGHTS = {False: 0.25, True: 4.0}
_STEEPEST = 1e-4  # the most by which one update lowers a variance
_TRIAL_STRENGTHS = np.geomspace(0.1, 1e9, 21)[:, None]  # of a new random effect, over the noise


class Posterior:
    def __init__(self, fit: Fit) -> None:
        self.fit, jacobian, shared = fit, fit.jacobian, fit.covariance.shared
        ridge = np.diag(np.sqrt(_RIDGE * (np.sum(jacobian**2, axis=0) + 1)))
        basis, triangle = np.linalg.qr(np.vstack([jacobian, ridge]))
        basis, root = basis[: len(jacobian)], np.linalg.inv(triangle)
        self.of_parameters = root @ root.T
        # The residual at the optimum, then all that can absorb a column: of the whole run, and of a single curve.
        self._of_run = np.hstack([fit.residual - basis @ (basis.T @ fit.residual), basis])
        of_curves = np.hstack([shared(self._of_run), shared.directions * np.sqrt(1 - shared.kept.T**2)])
        self._of_curves = of_curves.reshape(*fit.signal.value.shape, -1)

    def _projected(self, columns: Array, shared: bool) -> tuple[Array, Array, Array]:
        """The gradients, and A and B in XᵀRX = AᵀA − BᵀB. The first axis is for the curves that have their own."""
        covariance = self.fit.covariance
        white = covariance.whitened(columns)[None] if shared else covariance.within_blocks(columns)
        products = (self._of_run[None] if shared else self._of_curves).transpose(0, 2, 1) @ white
        return products[:, 0], white, products[:, 1:]

    def score(self, columns: Array, shared: bool = True) -> tuple[Array, Array]:
        """The gradient and the information of each column, or of each curve's part of it."""
        gradient, white, absorbed = self._projected(columns, shared)
        squares, lost = (np.einsum("crj,crj->cj", part, part).ravel() for part in (white, absorbed))
        return gradient.ravel(), np.maximum(squares - lost, _ROUNDING * squares + 1e-200)

    def moments(self, columns: Array, shared: bool) -> tuple[float, float, float]:
        """The gradients' sum of squares, and its mean and half its variance under noise alone: tr XᵀRX and ‖XᵀRX‖²."""
        gradient, white, absorbed = self._projected(columns, shared)
        lost = absorbed.transpose(0, 2, 1) @ absorbed
        within = white.transpose(0, 2, 1) @ white - lost
        between = np.sum(np.sum(absorbed @ absorbed.transpose(0, 2, 1), axis=0) ** 2) - np.sum(lost**2)
        mean, spread = np.einsum("cii", within).sum(), np.sum(within**2) + max(between, 0)
        return float(np.sum(gradient**2)), max(float(mean), 1e-100), max(float(spread), 1e-200)

    def score_test(self, columns: Array) -> tuple[Array, Array]:
        """For each column, if it joined the signal: its amplitude, and the fall in deviance."""
        gradient, information = self.score(columns * self.fit.scales)
        return gradient / information, gradient**2 / information

    def effect_test(self, effect: FixedEffect | RandomEffect) -> tuple[float, float]:
        """The score test for an effect: roughly the fall in deviance, and the value or deviation that gives it."""
        timeline = self.fit.observations.timeline
        if isinstance(effect, FixedEffect):
            step, (low, high) = effect.start(timeline), effect.bounds(timeline)
            (slope,), (norm,) = self.score(self.fit.change(effect, step) / step)
            return slope**2 / norm * bool(slope > 0 or low < 0), float(np.clip(slope / norm, low / 2, high / 2))
        gradient, information = self.score(self.fit.terms(effect), effect.shared)
        variances = _TRIAL_STRENGTHS / information.max()
        strengths = variances * information
        gains = np.sum(variances * gradient**2 / (1 + strengths) - np.log1p(strengths), axis=1)
        return float(gains.max()), min(variances[gains.argmax(), 0] ** 0.5, effect.largest(timeline))

    @cached_property
    def _random(self) -> dict[RandomEffect, tuple[Array, Array]]:
        """Each amount in standard deviations, and the share of its prior variance that the data remove."""
        return {effect: self.score(terms, effect.shared) for effect, terms in self.fit.covariance.terms.items()}

    @cached_property
    def _within_curves(self) -> tuple[Array, Array]:
        """Rr, and the blocks of R on its diagonal."""
        curves, rows = self.fit.signal.value.shape
        gradient, white, absorbed = self._projected(np.broadcast_to(np.eye(rows), (curves, rows, rows)), shared=False)
        return gradient, white.swapaxes(1, 2) @ white - absorbed.swapaxes(1, 2) @ absorbed

    def disturbance(self, kind: Disturbance, with_spread: bool = False) -> tuple[float, float, float]:
        """As `moments`, for its covariance K at unit size: rᵀRKRr, tr RK, and if it is asked for, tr RKRK."""
        form = self.fit.disturbed(kind)
        if kind.shared:
            return self.moments(form, shared=True)
        gradient, precision = self._within_curves
        spread = float(np.vdot(product := precision @ form, product.swapaxes(1, 2))) if with_spread else 0.0
        squares, mean = np.vdot(gradient[:, None] @ form, gradient), np.vdot(precision, form)
        return max(float(squares), 0), max(float(mean), 1e-100), max(spread, 1e-200)

    def chance(self, kind: Disturbance) -> float:
        """That the present noise alone gives a residual with as much of this kind (Satterthwaite's χ²)."""
        squares, mean, spread = self.disturbance(kind, with_spread=True)
        freedom = max(mean**2 / spread, 1.0)
        return float(chdtrc(freedom, freedom * squares / mean))

    def determined(self, effect: RandomEffect) -> float:
        """The degrees of freedom that an effect uses."""
        return float(self._random[effect][1].sum())

    def evidence(self, effect: Effect) -> float:
        """For an effect in the model: roughly the rise in deviance without it (the Savage-Dickey ratio)."""
        model = self.fit.model
        if isinstance(effect, FixedEffect):
            index = len(model.binding.parameters) + list(model.fixed).index(effect)
            return model.fixed[effect] ** 2 / float(self.of_parameters[index, index])
        assert isinstance(effect, RandomEffect)
        amounts, removed = self._random[effect]
        left = np.maximum(1 - removed, _ROUNDING)
        return float(np.sum(amounts**2 / left + np.log(left)))

    def retuned(self) -> Model:
        """The model with MacKay's update of each standard deviation."""
        model, timeline, deviations = self.fit.model, self.fit.observations.timeline, {}
        weight = _USUAL_WEIGHTS[self.fit.has_misfit]
        for effect, deviation in model.standard_deviations.items():
            squares = float(np.sum(self._random[effect][0] ** 2)) * deviation**2 + weight * effect.usual(timeline) ** 2
            deviations[effect] = min((squares / (self.determined(effect) + weight)) ** 0.5, effect.largest(timeline))
            if self.fit.has_misfit and effect.per_injection:
                deviations[effect] = deviation  # a step shows in the samples at the edge, which the roughness hides
            if effect.only_adds and self._random[effect][0].sum() < 0:
                deviations[effect] = _STEEPEST * effect.usual(timeline)  # from where it can grow again
        top, sizes = timeline.top, dict(model.disturbances)
        for kind in [MISFIT] if self.fit.has_misfit else model.disturbances:
            squares, mean, _ = self.disturbance(kind)
            size = sizes[kind] * max(squares / mean, _STEEPEST) ** 0.5
            sizes[kind] = float(np.clip(size, kind.usual * top * kind.shared, kind.largest * top))
        return replace(model, standard_deviations=deviations, disturbances=sizes)
