"""The sizes of all effects and disturbances, learned from a generous fit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..instrument.disturbances import EDGES, MEMORY, MISFIT, WANDER, WARP, Disturbance
from ..kinetics.collocation import IntegrationError
from .discrepancy import roughness, strength
from .likelihood import Fit
from .optimiser import optimise
from .posterior import Posterior

_CHANCE = 0.01  # that noise passes for a wander, or for a misfit
_LONGEST_MEMORY = 10.0  # samples; no instrument smooths over more
_SLOW = WANDER, WARP
_OF_A_MISFIT = EDGES, WANDER, WARP, MISFIT


def in_noise(generous: Fit) -> Fit | None:
    """The fit with the noise that its residual shows; None if no noise explains it."""
    observations, top = generous.observations, generous.observations.timeline.top

    def with_more(fit: Fit, *kinds: Disturbance) -> Fit:
        sizes = {**fit.model.disturbances, **{kind: kind.usual * top / 3 for kind in kinds}}
        return optimise(observations, fit.model.with_disturbances(sizes), fit)

    with suppress(IntegrationError):
        wanders = strength(Posterior(generous))[0] > _LONGEST_MEMORY
        fit = with_more(generous, MEMORY, EDGES, *_SLOW * wanders)
        if not wanders and min(map(Posterior(fit).chance, _SLOW)) < _CHANCE:
            fit = with_more(fit, *_SLOW)
        is_modest = all(fit.model.disturbances.get(kind, 0) < kind.largest * top for kind in _SLOW)
        if is_modest and Posterior(fit).chance(MISFIT) > _CHANCE:
            return fit
    return None


def with_misfit(generous: Fit) -> Fit:
    """The fit with the model's own error in its covariance.

    That error is not random, so weights alone would trade large smooth misses for small sharp ones; the roughness keeps
    the fit near least squares. Effects grow from their usual sizes, so they take only what the misfit cannot. Steps
    show in the samples at an edge, and keep the size that the generous fit found.
    """
    observations, timeline = generous.observations, generous.observations.timeline
    deviations = {effect: effect.usual(timeline) for effect in generous.model.standard_deviations}
    for step in (effect for effect in deviations if effect.per_injection):
        deviations[step] = max(deviations[step], float(np.sqrt(np.mean(generous.amounts(step) ** 2))))
    model = replace(generous.model, standard_deviations=deviations)
    sizes = {kind: kind.usual * timeline.top for kind in _OF_A_MISFIT}
    posterior = Posterior(generous)
    if not observations.removes_spikes:  # those that stay in would pass for a fast site
        squares, _, spread = posterior.disturbance(EDGES, with_spread=True)
        sizes[EDGES] = max(sizes[EDGES], (squares / spread) ** 0.5)
    return optimise(observations.with_roughness(roughness(posterior)), model.with_disturbances(sizes), generous)
