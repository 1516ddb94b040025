"""The sizes of all effects and disturbances, learned from a generous fit."""

from contextlib import suppress

from ..instrument.disturbances import EDGES, MEMORY, MISFIT, WANDER, WARP, Disturbance
from ..kinetics.collocation import IntegrationError
from .discrepancy import roughness, strength
from .likelihood import Fit
from .moves import FEW_SITES, richer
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
        while all(fit.model.disturbances.get(kind, 0) < kind.largest * top for kind in _SLOW):
            if (posterior := Posterior(fit)).chance(MISFIT) > _CHANCE:
                return fit
            if fit.model.binding.count >= FEW_SITES or not (move := next(richer(posterior, (), False), None)):
                break
            fit = optimise(observations, move.model, fit)
    return None


def with_misfit(generous: Fit) -> Fit:
    observations, timeline = generous.observations, generous.observations.timeline
    model = generous.model.with_effects({e: e.usual(timeline) for e in generous.model.standard_deviations})
    sizes = {kind: kind.usual * timeline.top for kind in _OF_A_MISFIT}
    return optimise(
        observations.with_roughness(roughness(Posterior(generous))), model.with_disturbances(sizes), generous
    )


def wary(fit: Fit) -> Fit:
    if not fit.model.disturbances:
        return fit
    top, sizes = fit.observations.timeline.top, fit.model.disturbances
    raised = {
        kind: max(sizes.get(kind, 0), kind.usual * top * float(__import__("os").environ.get("WF", 1)))
        for kind in _OF_A_MISFIT
    }
    return Fit(fit.observations, fit.model.with_disturbances({**sizes, **raised}), fit)
