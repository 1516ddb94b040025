"""Whether there is binding, and whether its KD is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ..data.cells import inline, is_closed
from ..data.notes import Note
from ..data.units import molar_text
from ..fitting import penalties
from ..fitting.likelihood import Fit
from ..fitting.model import Model
from ..fitting.optimiser import ROUGHLY, minimise, optimise
from ..fitting.signal import Signal
from ..fitting.starts import at_peaks
from ..instrument import EFFECTS
from ..instrument.effect import Additive, Effect, RandomEffect
from ..instrument.scale import Scale
from ..instrument.settling import USUAL_PACE, Settling
from ..instrument.sticking import Sticking
from ..kinetics.binding import Binding
from .constants import Overall
from .flags import falls_visibly
from .interactions import Interaction
from .phases import contradiction
from .quality import disagreement, misfit_of

MEASURED, BOUNDED, INCONCLUSIVE, NO_BINDING = "measured", "bounded", "inconclusive", "no binding"
FITTED = "fitted"  # stands for the verdict of a specified fit, which does not judge whether there is binding

_PACES = tuple(USUAL_PACE * 3**power for power in range(5))  # of settling; together they imitate any between
_PACE_TOLERANCE = 0.02  # in its logarithm; a drift beside it makes up for the rest
_CONVINCING = penalties.SITE / 2  # deviance; binding has paid for its site once already
_APART, _UNDESCRIBED = 0.08, 0.2  # of the signal, beyond its noise; empirical: measured series stay under these
_STAYS = 0.2  # kd times the dissociation time: a fall that drift could give
_MOSTLY = 1 / 3  # of the response: a part that anyone sees in the curves
# These can make a rise seem to follow the dose.
_IMITATING = [each for each in EFFECTS.values() if isinstance(each, Scale | Sticking)]
_CLOSE_DOSES = 3.0  # a factor; the loading of two sensors can differ by as much
_STEP_LIKE = 5.0  # kd times the contact time; a faster response is a rounded step, as a change of buffer makes one
_PLAIN_DOSE = 0.3  # of the signal; if the dose changes more than this, scatter between the curves cannot imitate it


@dataclass(frozen=True)
class Verdict:
    name: str
    fact: str
    advice: str = ""

    @property
    def reason(self) -> Note:
        return Note.of("verdict", self.fact, self.advice)

    @property
    def claims_binding(self) -> bool:
        return self.name in (MEASURED, BOUNDED)


def verdict_of(fit: Fit, rows: tuple[Interaction, ...], overall: Overall | None) -> Verdict:
    if breach := contradiction(fit):
        return Verdict(
            INCONCLUSIVE,
            f"The curves {breach}, which binding cannot do.",
            "Check the injection times, and cut off any regeneration.",
        )
    if overall is None:
        return _without_sites(fit)
    return _why_not_binding(fit, rows) or known_of(fit, rows, overall)


def undescribed(drawn: Sequence[Fit]) -> Verdict | None:
    """Curves or runs that one model cannot describe may be of several molecules, so they have no KD."""
    advice = "They may be of different molecules: solve them apart, or leave out those that failed."
    if (gap := max(map(disagreement, drawn))) > _APART:
        return Verdict(INCONCLUSIVE, f"Curves at the same concentration differ in shape by {gap:.0%}.", advice)
    if (misfit := float(np.mean([misfit_of(each, each.squares) ** 2 for each in drawn])) ** 0.5) > _UNDESCRIBED:
        return Verdict(INCONCLUSIVE, f"One model cannot describe these curves: it misses by {misfit:.0%}.", advice)
    return None


def known_of(fit: Fit, rows: tuple[Interaction, ...], overall: Overall) -> Verdict:
    """Where binding is clear."""
    (low, high), closed = overall.KD_interval, sum(is_closed(row.KD_interval) for row in rows)
    if not (closed or low or np.isfinite(high)):
        if is_closed(overall.kd_interval):
            known = f"kd is {inline(overall.kd, overall.kd_interval, '1/s')}"
            return Verdict(BOUNDED, f"Binding is clear and {known}, but KD is open.", "More concentrations would tell.")
        return Verdict(
            INCONCLUSIVE, "The data bound KD on neither side.", "Less noise or more concentrations would tell."
        )
    doses = len(fit.observations.window.concentrations)
    assumed = " It rests on one concentration, and so on the model of one site." * (doses == 1)
    if len(rows) > 1:
        which = "each row" if closed == len(rows) else f"{closed or 'none'} of the {len(rows)}"
        name = MEASURED if closed and is_closed(overall.KD_interval) else BOUNDED
        apparent = ", but not for the whole response" * (bool(closed) and name == BOUNDED)
        return Verdict(name, f"Binding is clear, and KD has a closed interval for {which}{apparent}.{assumed}")
    if is_closed(overall.KD_interval):
        both_fast = overall.kd_interval[1] == overall.ka_interval[1] == np.inf
        behind = " behind transport" * (fit.model.binding.log_kt is not None)
        steady = f"; the rates are too fast to follow{behind}, so it comes from the steady state" * both_fast
        return Verdict(MEASURED, f"Binding is clear and KD has a closed interval{steady}.{assumed}")
    if low:
        bound = f"does not saturate, so KD is only known to be above {molar_text(low)}"
        known = f" kd is {inline(overall.kd, overall.kd_interval, '1/s')}." * is_closed(overall.kd_interval)
        return Verdict(BOUNDED, f"Binding is clear but {bound}.{known}{assumed}")
    slow = "drift could explain the fall of the curves" if falls_visibly(fit) else "shows no sure dissociation"
    bound = f"{'is too fast to follow' if overall.kd_interval[0] else slow}, so KD is only known to be below"
    return Verdict(BOUNDED, f"Binding is clear but {bound} {molar_text(high)}.{assumed}")


def _without_sites(fit: Fit) -> Verdict:
    shared = [effect for effect in fit.model.standard_deviations if effect.shared and fit.amounts(effect).sum() > 0]
    if np.linalg.norm(fit.contribution(shared)) > _MOSTLY * np.linalg.norm(fit.fitted):
        return Verdict(
            INCONCLUSIVE,
            "The response grows in proportion to the dose and does not saturate, as non-specific sticking or a bulk "
            "shift would.",
            "Higher concentrations and a reference would tell.",
        )
    return Verdict(NO_BINDING, "Nothing in the curves stands out from noise, steps and drift like an interaction.")


def _why_not_binding(fit: Fit, rows: tuple[Interaction, ...]) -> Verdict | None:
    """What else could have made the signal."""
    window = fit.observations.window
    comes_off = any(row.kd_interval[0] and row.kd * window.dissociation > _STAYS for row in rows)
    doses = len(window.concentrations)
    if not any(row.kd_interval[0] or row.ka_interval[0] for row in rows):
        return Verdict(
            INCONCLUSIVE,
            "The response does not saturate and its dissociation is not sure, as with non-specific sticking.",
            "Higher concentrations, a longer dissociation and a reference would tell.",
        )
    if _artefacts_could_explain(fit):
        advice = "A blank, a reference and higher concentrations would tell."
        return Verdict(INCONCLUSIVE, "Steps, drift and sticking could explain the signal.", advice)
    if doses == 1 and not (comes_off and falls_visibly(fit)):
        return Verdict(
            INCONCLUSIVE,
            "One concentration cannot tell a rise that stays from drift or sticking.",
            "Measure five or more.",
        )
    # Doses this close are no more than one, so a gradual rise and fall must do, as it does there.
    is_one_dose = window.concentrations[-1] < _CLOSE_DOSES * window.concentrations[0]
    is_gradual = any(row.kd_interval[0] and row.kd * window.contact < _STEP_LIKE for row in rows)
    if doses > 1 and not (is_one_dose and is_gradual and falls_visibly(fit)) and _same_at_any_dose(fit):
        return Verdict(
            INCONCLUSIVE,
            "The curves fit as well if the concentration is taken to play no part and each has its own height, and "
            "binding depends on the dose.",
            "A blank, a reference and a wider range of concentrations would tell.",
        )
    return None


def _same_at_any_dose(fit: Fit) -> bool:
    """Whether the curves fit about as well if all injections are taken to be alike."""
    observations, model = fit.observations.at_one_concentration(), fit.model
    sites = model.binding.without_transport().with_sites(model.binding.sites)
    same = Signal(observations, model.with_binding(sites)).value
    signals = fit.signal.value, fit.signal.value + fit.contribution(fit.gains)  # the gains may undo what the dose does
    if all(np.vdot(same, own) ** 2 < (1 - _PLAIN_DOSE**2) * np.vdot(same, same) * np.vdot(own, own) for own in signals):
        return False
    further: dict[Effect, float] = {e: e.start(observations.timeline) for e in _IMITATING if e not in model.effects}
    empty = Fit(observations, model.with_binding(Binding()).with_effects(further))
    to_beat = fit.deviance + _CONVINCING
    return optimise(observations, at_peaks(empty), empty, to_beat).deviance < to_beat


def _artefacts_could_explain(fit: Fit) -> bool:
    """All additive effects count here, whichever corrections were asked for."""
    observations = fit.observations
    additive = [effect for effect in EFFECTS.values() if isinstance(effect, Additive)]
    to_beat = fit.deviance + _CONVINCING

    def null(*paces: float) -> Model:
        effects = [effect for effect in additive if not isinstance(effect, Settling)]
        effects += [Settling(pace, shared) for pace in paces for shared in (False, True)]
        sizes: dict[RandomEffect, float] = {effect: effect.largest(observations.timeline) for effect in effects}
        # Under a misfit the sizes of steps are not learned again.
        steps = {e: size for e, size in fit.model.standard_deviations.items() if e.per_injection and fit.has_misfit}
        return Model(Binding(), fit.model.fixed, {**sizes, **steps}, fit.model.disturbances)

    def deviance(log_pace: float) -> float:
        return optimise(observations, null(np.exp(log_pace)), fit, to_beat).deviance

    # What all paces together cannot explain, no single one can.
    if minimise(observations, null(*_PACES), fit, ROUGHLY, to_beat=to_beat).misfit > to_beat:
        return False
    slowest, fastest = np.log([_PACES[0], _PACES[-1]])
    if deviance(slowest) < to_beat:
        return True
    fitted_pace = minimize_scalar(deviance, bounds=(slowest, fastest), options={"xatol": _PACE_TOLERANCE})
    # A free time constant also takes up whatever the sites misfit, and pays for that.
    return bool(fitted_pace.fun + penalties.EFFECT * fit.wanders < to_beat)
