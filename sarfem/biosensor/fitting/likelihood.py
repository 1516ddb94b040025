"""A model held against the observations, with its random effects integrated out.

With the departure r of the data from the signal, and its covariance C,

    misfit = rᵀC⁻¹r,    deviance = misfit + log det C,

where the deviance is −2 log of the marginal likelihood, up to a constant of the observations.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array

from ..instrument.disturbances import MISFIT, WANDER, Disturbance
from ..instrument.effect import Additive, Conditions, Effect, FixedEffect, Gain, RandomEffect
from ..kinetics.supply import Steps
from .covariance import Covariance, products
from .model import Model
from .observations import Observations, Shapes
from .signal import Signal

_STEP = 1e-3  # of a fixed effect's small starting value, for a derivative
_ALIGNED = 0.3  # of the width of an edge; a smaller shift moves hardly a sample across it
_SHARPEST = 0.01  # of the injection; the compression follows no sharper edge


class Fit:
    def __init__(self, observations: Observations, model: Model, near: "Fit | None" = None) -> None:
        """What a fit `near` this one has in common with it is not computed again.

        If it has the very same standard deviations, this is a step of the optimiser, and at sharp edges the shapes
        of effects stay too: they would jump from sample to sample with the delay.
        """
        self.observations, self.model, deviations = observations, model, model.standard_deviations
        near = near if near and near.observations.rows is observations.rows else None
        if near and near.model.binding is model.binding and near.model.fixed == model.fixed:
            self.signal: Signal = near.signal
        else:
            self.signal = Signal(observations, model, near.signal if near else None)
        self.gains, timing = [each for each in deviations if isinstance(each, Gain)], self.signal.conditions.timing
        is_step = near and near.observations is observations and near.model.standard_deviations is deviations
        same = near if is_step and not timing.rise else None
        self._shapes: Shapes = same._shapes if same else observations.shapes(timing)
        if same and not self.gains and same.model.disturbances is model.disturbances:
            self.covariance: Covariance = same.covariance
        else:
            terms = {effect: self.terms(effect) * deviation for effect, deviation in deviations.items()}
            between = [size * self.disturbed(kind) for kind, size in model.disturbances.items() if kind.shared]
            self.covariance = Covariance(observations.deviation, terms, self._within(near), between)
        self.residual = self.covariance.whitened((observations.rows.data - self.signal.value)[:, :, None])
        self.misfit = float(np.vdot(self.residual, self.residual))
        self.deviance = self.misfit + self.covariance.log_determinant

    def disturbed(self, kind: Disturbance) -> Array:
        """Its form."""
        form, signal = self.observations.disturbed(kind), self.signal.value
        return form * signal[:, :, None] * signal[:, None] if kind.scales_with_signal else form

    def _within(self, near: "Fit | None") -> Array | Covariance | None:
        """Of each curve's own disturbances. At the same sizes those of `near` stay, and so does its signal in them."""
        sizes = self.model.own_disturbances
        if (
            near
            and near.observations.deviation.item(0) == self.observations.deviation.item(0)
            and near.model.own_disturbances == sizes
        ):
            return near.covariance
        parts = [size**2 * self.disturbed(kind) for kind, size in sizes.items()]
        return sum(parts[1:], parts[0]) if parts else None

    @property
    def excess(self) -> float:
        """The misfit over what it would be if the model were right."""
        return max(self.misfit / self.observations.row_count, 1.0)

    @cached_property
    def long_run(self) -> float:
        """σ² of the white noise that would leave a slow feature as uncertain as this fit's noise does."""
        observations, covariance = self.observations, self.covariance
        weight = observations.rows.weight
        passed = np.cumsum(weight**2, axis=1) - weight**2 / 2
        wave = weight * np.cos(2 * np.pi * passed / np.sum(weight**2, axis=1, keepdims=True))  # one in each curve
        own = 0 if covariance.within is None else np.vdot(wave[:, None] @ covariance.within, wave)
        shared = sum(np.sum((wave[:, None] @ terms) ** 2) for terms in covariance.between)
        return observations.white + observations.roughness + float((own + shared) / np.vdot(wave, wave))

    @property
    def has_misfit(self) -> bool:
        """Whether the curves leave the model alike, as noise would not."""
        return MISFIT in self.model.disturbances

    @property
    def wanders(self) -> bool:
        """Whether they leave it slowly, alike or not. If not, the residual is noise that averages out."""
        return WANDER in self.model.disturbances

    def terms(self, effect: RandomEffect) -> Array:
        """At unit amounts, as curves x rows x terms."""
        if isinstance(effect, Gain):
            return effect.shape(self.signal.response)[:, :, None]
        assert isinstance(effect, Additive)
        return (self._shapes if effect.follows_edges else self.observations.aligned_shapes)[effect]

    @cached_property
    def _weighted(self) -> Array:
        """C⁻¹r."""
        return self.covariance.transposed(self.residual)

    def amounts(self, effect: Effect) -> Array:
        """A random effect's posterior means, with a row for each curve or one for all; or a fixed effect's value."""
        if isinstance(effect, RandomEffect):
            standard = products(self._weighted, self.covariance.terms[effect], effect.shared)
            return standard * self.model.standard_deviations[effect]
        assert isinstance(effect, FixedEffect)
        return np.array([[self.model.fixed[effect]]])

    def size_over_plausible(self, effect: Effect) -> float:
        return float(np.abs(self.amounts(effect)).max() / effect.plausible(self.observations.timeline))

    def contribution(self, effects: Iterable[RandomEffect]) -> Array:
        """Of these effects to the rows."""
        parts = (np.sum(self.terms(effect) * self.amounts(effect)[:, None], axis=2) for effect in effects)
        return sum(parts, np.zeros_like(self.signal.value))

    @cached_property
    def fitted(self) -> Array:
        """The signal with its corrections."""
        return self.signal.value + self.contribution(self.model.standard_deviations)

    def suiting(self, departure: Array) -> Array:
        """The part of a departure from the data that the random effects take up by least squares.

        That is all but its noise, which is D²C⁻¹ times the departure, where C leaves out the disturbances.
        """
        covariance = Covariance(self.observations.deviation, self.covariance.terms)
        return (
            departure
            - (covariance.transposed(covariance.whitened(departure[:, :, None])) * covariance.deviation**2)[:, :, 0]
        )

    @property
    def squares(self) -> float:
        """The plain residual sum of squares over the samples."""
        return float(np.sum((self.observations.rows.data - self.fitted) ** 2)) + self.observations.rows.remainder

    @property
    def relative_residual(self) -> float:
        return float(self.squares**0.5 / (self.observations.norm or 1))

    def calibrated(self, conditions: Conditions) -> Conditions:
        """With each curve's fitted gains."""
        for effect in self.gains:
            conditions = effect.applied(conditions, self.amounts(effect))
        return conditions

    @cached_property
    def scales(self) -> Array:
        """The factor on each curve's signal, as curves x 1 x 1."""
        return np.reshape(self.calibrated(Conditions()).gain, (-1, 1, 1))

    @property
    def is_aligned(self) -> bool:
        """Whether the rows are cut where this fit has its edges."""
        timeline, timing = self.observations.timeline, self.signal.conditions.timing
        width = max(timeline.window.interval, timing.rise, _SHARPEST * timeline.window.shortest_contact)
        return bool(np.abs(np.subtract(timing, timeline.timing)).sum() < _ALIGNED * width)

    @cached_property
    def shares(self) -> Array:
        """Each site's part of the response, summed over the samples in use."""
        totals = np.einsum("cr,crs->s", self.observations.rows.weight, self.signal.response.by_site * self.scales)
        return np.abs(totals) / (np.abs(totals).sum() or 1)

    def columns(self, points: Array) -> Array:
        """The response of unit capacity at `points`, under this fit's timing and supply."""
        observations, conditions, supply = self.observations, self.signal.conditions, self.signal.trajectory
        if supply and self.model.binding.log_kt is not None:
            occupancy = Steps(supply, observations.rows.time - conditions.timing.delay).occupancy(points)
        elif points is observations.probe_points:
            occupancy = observations.probes
        else:
            occupancy = observations.kernel(conditions.timing).occupancy(points)
        return self.signal.recorded(occupancy, conditions)

    @cached_property
    def probes(self) -> Array:
        """The columns on a grid over the domain."""
        return self.columns(self.observations.probe_points)

    def change(self, fixed: FixedEffect, step: float) -> Array:
        """What a step in a fixed effect, which may be new to the model, does to the rows; as one column."""
        moved = self.model.with_effects({fixed: self.model.fixed.get(fixed, 0.0) + step})
        conditions = moved.conditions(self.observations.timeline)
        change = (self.signal.under(conditions) - self.signal.value)[:, :, None] * self.scales
        for effect in self.model.standard_deviations if conditions.timing.rise else ():
            if isinstance(effect, Additive) and effect.follows_edges:
                shapes = self.observations.shapes(conditions.timing)
                change += (shapes[effect] - self._shapes[effect]) @ self.amounts(effect)[:, :, None]
        return change

    @cached_property
    def slopes(self) -> Array:
        """Of the rows, with a column for each parameter."""
        steps = {fixed: _STEP * fixed.start(self.observations.timeline) for fixed in self.model.fixed}
        of_effects = (self.change(fixed, step) / step for fixed, step in steps.items())
        of_binding = self.model.binding.chained(self.signal.response.slopes * self.scales)
        return np.concatenate([of_binding, *of_effects], axis=2)

    @cached_property
    def jacobian(self) -> Array:
        """The slopes, whitened like the residual."""
        return self.covariance.whitened(self.slopes)
