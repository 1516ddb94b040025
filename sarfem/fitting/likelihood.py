"""A model held against the observations, with its random effects integrated out.

With the departure r of the data from the signal, and its covariance C,

    misfit = rᵀC⁻¹r,    deviance = misfit + log det C,

where the deviance is −2 log of the marginal likelihood, up to a constant of the observations.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..instrument.effect import Additive, Conditions, Effect, FixedEffect, Gain, RandomEffect
from ..kinetics.binding import KD
from ..kinetics.protocol import Clock
from ..kinetics.supply import Steps
from .covariance import Covariance, flat
from .model import Model
from .observations import Observations, Shapes
from .signal import Signal

_STEP = 1e-3  # of a fixed effect's small starting value
_ALIGNED = 0.3  # of the width of an edge; a smaller shift moves hardly a sample across it


class Fit:
    def __init__(self, observations: Observations, model: Model, near: "Fit | None" = None) -> None:
        """What a fit `near` this one has in common with it is not computed again.

        If it has the very same standard deviations, this is a step of the optimiser, and at sharp edges the shapes
        of effects stay too: they would jump from sample to sample with the delay.
        """
        self.observations, self.model = observations, model
        if near is None or near.observations.rows is not observations.rows:
            self.signal, near = Signal(observations, model), None
        elif near.model.binding is model.binding and near.model.fixed == model.fixed:
            self.signal = near.signal
        else:
            self.signal = Signal(observations, model, near.signal)
        self._gains = [effect for effect in model.standard_deviations if isinstance(effect, Gain)]
        stepping = (
            near and near.observations is observations and near.model.standard_deviations is model.standard_deviations
        )
        timing, same = self.signal.conditions.timing, near if stepping else None
        self._shapes: Shapes = same._shapes if same and not timing.rise else observations.shapes(timing)
        reusable = same and same._shapes is self._shapes and not self._gains
        self.covariance: Covariance = (
            same.covariance if same and reusable else self.covariance_of(model.standard_deviations)
        )

        departure = (observations.rows.data - self.signal.value)[:, :, None] / self.covariance.deviation
        self.noise, self._own, self._shared = self.covariance.split(departure)
        self.misfit = sum(float(np.vdot(part, part)) for part in (self.noise, self._own, self._shared))

    def terms(self, effect: RandomEffect) -> Array:
        """At unit amounts, as curves x rows x terms."""
        if isinstance(effect, Gain):
            return effect.shape(self.signal.response)[:, :, None]
        assert isinstance(effect, Additive)
        return (self._shapes if effect.follows_edges else self.observations.aligned_shapes)[effect]

    def covariance_of(self, effects: Iterable[RandomEffect]) -> Covariance:
        terms = {effect: self.terms(effect) * self.model.standard_deviations[effect] for effect in effects}
        return Covariance(self.observations.deviation, terms)

    @property
    def deviance(self) -> float:
        return self.misfit + self.covariance.log_determinant

    @property
    def excess(self) -> float:
        """The misfit over what it would be if the model were right."""
        return max(self.misfit / self.observations.row_count, 1.0)

    def standard_amounts(self, effect: RandomEffect) -> Array:
        """In standard deviations: a row for each curve, or one for all."""
        place = self.covariance.places[effect]
        return self._shared[place].T if effect.shared else self._own[:, place, 0]

    def amounts(self, effect: RandomEffect) -> Array:
        return self.standard_amounts(effect) * self.model.standard_deviations[effect]

    def values(self, effect: Effect) -> Array:
        """A fixed effect's value or a random effect's amounts."""
        if isinstance(effect, FixedEffect):
            return np.array([[self.model.fixed[effect]]])
        assert isinstance(effect, RandomEffect)
        return self.amounts(effect)

    def size_over_plausible(self, effect: Effect) -> float:
        return float(np.abs(self.values(effect)).max() / effect.plausible(self.observations.timeline))

    def contribution(self, effects: Iterable[RandomEffect]) -> Array:
        """Of these effects to the rows."""
        parts = (np.sum(self.terms(effect) * self.amounts(effect)[:, None], axis=2) for effect in effects)
        return sum(parts, np.zeros_like(self.signal.value))

    @cached_property
    def fitted(self) -> Array:
        """The signal with its corrections."""
        return self.signal.value + self.contribution(self.model.standard_deviations)

    @property
    def squares(self) -> float:
        """The plain residual sum of squares over the samples."""
        rows = self.observations.rows
        return float(np.sum((rows.data - self.fitted) ** 2)) + rows.remainder

    def calibrated(self, conditions: Conditions) -> Conditions:
        """With each curve's fitted gains."""
        for effect in self._gains:
            conditions = effect.applied(conditions, self.amounts(effect))
        return conditions

    @cached_property
    def scales(self) -> Array:
        """The factor on each curve's signal, as curves x 1."""
        gain = self.calibrated(Conditions()).gain
        return gain * np.ones((len(self.noise), 1))

    @property
    def is_instant(self) -> bool:
        """Whether a site settles between two samples."""
        return bool((10 ** self.model.binding.sites[:, KD] * self.observations.window.interval > 1).any())

    @property
    def is_aligned(self) -> bool:
        """Whether the rows are cut where this fit has its edges."""
        timeline, timing = self.observations.timeline, self.signal.conditions.timing
        sharpness = max(timeline.window.interval, timing.rise, timeline.window.shortest_contact / 100)
        return bool(np.abs(np.subtract(timing, timeline.timing)).sum() < _ALIGNED * sharpness)

    @cached_property
    def shares(self) -> Array:
        """Each site's part of the response, summed over the samples in use."""
        totals = np.einsum("cr,crs->s", self.observations.rows.weight * self.scales, self.signal.response.by_site)
        return np.abs(totals) / (np.abs(totals).sum() or 1)

    def columns(self, points: Array) -> Array:
        """The response of unit capacity at `points`, under this fit's timing and supply; as curves x rows x points."""
        observations, conditions, supply = self.observations, self.signal.conditions, self.signal.trajectory
        gain = np.asarray(conditions.gain)[..., None]
        if supply and self.model.binding.log_kt is not None:
            kernel: Clock | Steps = Steps(supply, observations.rows.time - conditions.timing.delay)
        elif points is observations.probe_points:
            return observations.lagging(observations.probes * gain, conditions.lag)
        else:
            kernel = observations.kernel(conditions.timing)
        return observations.lagging(
            kernel.occupancy(points) * (observations.rows.weight[:, :, None] * gain), conditions.lag
        )

    @cached_property
    def probes(self) -> Array:
        """The columns on a grid over the domain."""
        return self.columns(self.observations.probe_points)

    def standardised(self, columns: Array) -> Array:
        """Changes of the signal, with each curve's scale and in units of the rows' noise."""
        return columns * (self.scales[:, :, None] / self.covariance.deviation)

    def change(self, fixed: FixedEffect, step: float) -> Array:
        """What a step in a fixed effect, which may be new to the model, does to the rows; as curves x rows x 1."""
        moved = self.model.with_effects({fixed: self.model.fixed.get(fixed, 0.0) + step})
        conditions = moved.conditions(self.observations.timeline)
        change = (self.signal.under(conditions) - self.signal.value) * self.scales
        if conditions.timing.rise:
            shapes = self.observations.shapes(conditions.timing)
            for effect in self.model.standard_deviations:
                if isinstance(effect, Additive) and effect.follows_edges:
                    change += np.sum((shapes[effect] - self._shapes[effect]) * self.amounts(effect)[:, None], axis=2)
        return change[:, :, None] / self.covariance.deviation

    @cached_property
    def jacobian(self) -> Array:
        """Standardised, as curves x rows x parameters."""
        steps = {fixed: _STEP * fixed.start(self.observations.timeline) for fixed in self.model.fixed}
        slopes = (self.change(fixed, step) / step for fixed, step in steps.items())
        return np.concatenate([self.standardised(self.signal.response.slopes), *slopes], axis=2)

    @cached_property
    def curvature(self) -> Array:
        """The Gauss-Newton Hessian of half the misfit."""
        noise, own, shared = self.covariance.split(self.jacobian)
        return flat(noise).T @ flat(noise) + flat(own).T @ flat(own) + shared.T @ shared

    @cached_property
    def descent(self) -> Array:
        """Minus the gradient of half the misfit."""
        return self.noise.ravel() @ flat(self.jacobian)


def damped(curvature: Array, damping: float) -> Array:
    """Marquardt's damping, kept regular where a parameter has no effect."""
    return curvature + np.diag(damping * (np.abs(curvature.diagonal()) + 1) + 1e-200)
