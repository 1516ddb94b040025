"""Whether there is binding, and whether its KD is known."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ..fitting import prices
from ..fitting.likelihood import Fit
from ..fitting.model import Model
from ..fitting.optimiser import minimise, optimise
from ..instrument import EFFECTS
from ..instrument.effect import Additive
from ..instrument.settling import USUAL_PACE, Settling
from ..units import molar_text
from .estimates import is_closed
from .overall import Overall

MEASURED, BOUNDED, INCONCLUSIVE, NO_BINDING = "measured", "bounded", "inconclusive", "no binding"

_OUTWEIGHED = 2.0  # effects over binding; an error of the effects' shapes is then as large as the binding
_PACES = tuple(USUAL_PACE * 3**power for power in range(5))  # of settling; together they imitate any between


@dataclass(frozen=True)
class Verdict:
    name: str
    reason: str

    @property
    def claims_binding(self) -> bool:
        return self.name in (MEASURED, BOUNDED)


def verdict_of(fit: Fit, overall: Overall | None) -> Verdict:
    if overall is None:
        return _without_sites(fit)
    (low, high), count = overall.KD_interval, len(fit.observations.window.concentrations)
    if not (overall.kd_interval[0] or overall.ka_interval[0]):
        return Verdict(
            INCONCLUSIVE,
            "The response neither saturates nor comes off, as with non-specific sticking; higher concentrations, "
            "a longer dissociation and a reference would tell.",
        )
    if _artefacts_could_explain(fit):
        return Verdict(
            INCONCLUSIVE,
            "Steps, drift and sticking could explain the signal; a blank, a reference and higher concentrations would "
            "tell.",
        )
    if is_closed(overall.KD_interval):
        both_fast = overall.kd_interval[1] == overall.ka_interval[1] == np.inf
        steady = "; the rates are too fast to follow, so it comes from the steady state" * both_fast
        return Verdict(MEASURED, f"Binding is clear and KD has a closed interval{steady}.")
    if low:
        return Verdict(
            BOUNDED, f"Binding is clear but does not saturate, so KD is only known to be above {molar_text(low)}."
        )
    if np.isfinite(high):
        cause = "is too fast to follow" if overall.kd_interval[0] else "shows no sure dissociation"
        return Verdict(BOUNDED, f"Binding is clear but {cause}, so KD is only known to be below {molar_text(high)}.")
    if count == 1:
        return Verdict(INCONCLUSIVE, "One concentration cannot show that the response saturates; measure five or more.")
    return Verdict(INCONCLUSIVE, "The data bound KD on neither side; less noise or more concentrations would tell.")


def falls(fit: Fit) -> bool:
    """Whether the response goes down during the injections, far beyond the noise and more than it ever goes up."""
    timeline = fit.observations.timeline
    weights = timeline.phases[0].any(axis=2) * timeline.rows.weight
    means = np.sum(weights * timeline.rows.data, axis=1) / (np.sum(weights**2, axis=1) + 1e-300)
    return bool(-means.min() > max(3 * means.max(), 5 * fit.observations.noise.white**0.5))


def _without_sites(fit: Fit) -> Verdict:
    shared = [effect for effect in fit.model.sizes if effect.shared and fit.amounts(effect).sum() > 0]
    if np.linalg.norm(fit.contribution(shared)) > np.linalg.norm(fit.fitted) / 3:
        return Verdict(
            INCONCLUSIVE,
            "The response grows in proportion to the dose and does not saturate, as non-specific sticking or a bulk "
            "shift would; higher concentrations and a reference would tell.",
        )
    return Verdict(NO_BINDING, "Nothing in the curves stands out from noise, steps and drift like an interaction.")


def _artefacts_could_explain(fit: Fit) -> bool:
    """All additive effects count here, whichever corrections were asked for."""
    observations, noise = fit.observations, fit.observations.noise
    additive = [effect for effect in EFFECTS.values() if isinstance(effect, Additive)]
    in_use = fit.contribution(effect for effect in additive if effect in fit.model.sizes)
    if noise.has_misfit and np.linalg.norm(in_use) > _OUTWEIGHED * np.linalg.norm(fit.signal.value):
        return True
    to_beat = fit.deviance + prices.SITE / 2

    def null(*paces: float) -> Model:
        effects = [effect for effect in additive if not isinstance(effect, Settling)]
        effects += [Settling(pace, shared) for pace in paces for shared in (False, True)]
        return Model(settings=fit.model.settings, sizes={each: each.largest(observations.timeline) for each in effects})

    def deviance(log_pace: float) -> float:
        return optimise(observations, null(np.exp(log_pace)), fit, to_beat).deviance

    # What all paces together cannot explain, no single one can.
    if minimise(observations, null(*_PACES), fit, noise.doubt, to_beat=to_beat).misfit > to_beat:
        return False
    slowest, fastest = np.log([_PACES[0], _PACES[-1]])
    if deviance(slowest) < to_beat:
        return True
    fitted_pace = minimize_scalar(deviance, bounds=(slowest, fastest), options={"xatol": 0.02})
    # A free time constant also takes up whatever the sites misfit, and has to pay for that advantage.
    return bool(fitted_pace.fun + prices.EFFECT * noise.has_misfit < to_beat)
