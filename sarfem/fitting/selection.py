"""From observations to the best discrete model of each mechanism, and the choice among them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..errors import SarfemError
from ..instrument import EFFECTS
from ..instrument.delay import early_edges
from ..instrument.effect import Additive, Effect, FixedEffect, RandomEffect
from ..instrument.rounding import Rounding
from ..kinetics.binding import RMAX
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT, MECHANISMS, Mechanism
from .discrepancy import Discrepancy
from .likelihood import Fit
from .model import Model
from .moves import MOST_COUPLED, STRUCTURED
from .observations import Observations
from .optimiser import minimise
from .penalties import SITE, penalised_deviance, penalty
from .posterior import Posterior
from .request import Request
from .rough_map import needless_effects
from .search import grown, refitted, search
from .starts import as_one_site, at_peaks, behind_transport, with_mechanism

CLEAR_WIN = SITE  # by which a mechanism must beat another: as sure as a site has to be
FEW_SITES = 3  # as many as one run can fix, so more of them without dips are a quadrature of something smooth

_FAR_BEHIND = 3 * CLEAR_WIN  # no change of effects will make up for more
_MOST_ROUNDS = 3
_RUNAWAY = 30.0  # growth of the misfit from one round to the next; empirical
_BEYOND_DOUBT = 0.5  # of the misfit without transport; no effect imitates it that well
_SEVERE, _NEGLIGIBLE = 3.0, 0.1  # Damköhler numbers


@dataclass(frozen=True)
class Selection:
    """fits: the best of each mechanism that was tried. failed: those whose equations could not be integrated."""

    fit: Fit
    fits: dict[Mechanism, Fit]
    failed: tuple[Mechanism, ...]


def select(observations: Observations, request: Request) -> Selection:
    """Models are compared under one noise and one alignment, and both come from the best model; so take turns."""
    wanted = [request.mechanism] if request.mechanism else MECHANISMS.values()
    rivals = [mechanism for mechanism in wanted if mechanism is not INDEPENDENT]
    fits = _first_fits(observations, request, rivals)
    leader = best = min(fits.values(), key=penalised_deviance)
    compared = fits
    for turn in range(_MOST_ROUNDS):
        observations = _with_noise_and_timing_of(leader)
        if turn and (observations is leader.observations or _draws_a_cloud(leader)):
            break
        fits = _compared(fits, leader, observations, request, rivals)
        # A mechanism that was forced gets the noise of its own misfit, and under that nothing could beat it.
        if leader is best:
            compared, best = fits, min(fits.values(), key=penalised_deviance)
        leader = fits.get(request.mechanism, best) if request.mechanism else best

    default = fits[INDEPENDENT]
    lead = (penalised_deviance(default) - penalised_deviance(leader)) / observations.noise.overdispersion
    failed = () if _needs_no_rival(default, request) else tuple(each for each in rivals if each not in fits)
    return Selection(_polished(leader if request.mechanism or lead > CLEAR_WIN else default), compared, failed)


def _first_fits(observations: Observations, request: Request, rivals: list[Mechanism]) -> dict[Mechanism, Fit]:
    """Beside every random effect with room to spare. Effects that were sized around a wrong mechanism would hide the
    right one, so where independent sites misfit the rivals start now."""
    named, timeline = request.corrections is not None, observations.timeline
    effects: dict[Effect, float] = {
        effect: effect.start(timeline)
        for effect in request.allowed
        if isinstance(effect, RandomEffect) or (named and isinstance(effect, FixedEffect))
    }
    if EFFECTS["delay"] in request.allowed and (delay := early_edges(timeline, observations.noise.white)):
        observations, effects[EFFECTS["delay"]] = (
            observations.aligned_with(timeline.timing._replace(delay=delay)),
            delay,
        )
    empty = Fit(observations, Model().with_effects(effects))
    first = minimise(observations, at_peaks(empty), empty, 1.0)
    fit = grown(first, request)
    if not fit.model.binding.count:
        return {INDEPENDENT: fit}
    fits: dict[Mechanism, Fit] = {}
    fits[INDEPENDENT] = _or_behind_transport(fit, first if first.model.binding.count else fit, request)
    for mechanism in rivals if fits[INDEPENDENT].excess > STRUCTURED else ():
        with suppress(IntegrationError):
            start = with_mechanism(fits[INDEPENDENT], mechanism)
            fits[mechanism] = minimise(observations, start, fit, 1.0, to_beat=fits[INDEPENDENT].misfit)
    return fits


def _or_behind_transport(free: Fit, first: Fit, request: Request) -> Fit:
    """Severe transport limitation is taken for other things, which then leave no first-order trace of it.

    So it starts from the `first` fit's sites, which have not yet grown to imitate it.
    """
    suspicious = (free.excess > STRUCTURED or free.model.fixed) and not free.model.binding.fits_kt
    if not (suspicious if request.transport is None else request.transport):
        return free
    imitations = [effect for effect in free.model.fixed if isinstance(effect, Rounding) and effect in request.optional]
    known_kt = None if isinstance(request.transport, bool) else request.transport
    start = behind_transport(
        free.model.with_binding(as_one_site(first).binding).without(*imitations), _SEVERE, known_kt
    )
    try:
        # Effects that follow the signal change their shape with it, which stalls a fit that has far to go.
        following = [effect for effect in start.standard_deviations if not isinstance(effect, Additive)]
        rough = minimise(free.observations, start.without(*following), first, 1.0).model.binding
        hindered = minimise(free.observations, start.with_binding(rough), first, 1.0)
    except IntegrationError:
        if request.transport:
            raise SarfemError(
                "The equations cannot be integrated with this kt; check its unit, response/(M s)."
            ) from None
        return free
    if request.transport or hindered.model.binding.damkohler > _NEGLIGIBLE:
        hindered = grown(hindered, replace(request, corrections=()))
    if hindered.misfit < _BEYOND_DOUBT * free.misfit:
        hindered = grown(hindered, replace(request, corrections=()), most_coupled=MOST_COUPLED)
    excess, noise = min(free.excess, hindered.excess), free.observations.noise
    return (
        hindered
        if request.transport
        else min(free, hindered, key=lambda fit: fit.misfit / excess + penalty(fit.model, noise))
    )


def _compared(
    earlier: dict[Mechanism, Fit], leader: Fit, observations: Observations, request: Request, rivals: list[Mechanism]
) -> dict[Mechanism, Fit]:
    """Independent sites always get a search, and another mechanism if it leads; else it gets their effects."""

    def moved(fit: Fit) -> Fit:
        try:
            return Fit(observations, fit.model, fit)
        except IntegrationError:
            return Fit(observations, fit.model.with_binding(fit.model.binding.without_transport()))

    default = moved(earlier[INDEPENDENT])
    default = search(refitted(default, default.model, request), request)
    if (
        default.model.binding.count > 1
        and not observations.noise.has_misfit
        and (idle := needless_effects(default, request))
    ):
        # With none left, nothing speaks for any other effect either.
        fewer = replace(request, ruled_out=idle if len(idle) < len(default.model.effects) else tuple(request.optional))
        plainer = search(refitted(default, default.model.without(*idle), fewer), fewer)
        default = plainer if plainer.excess < STRUCTURED else default
    fits: dict[Mechanism, Fit] = {INDEPENDENT: default}
    allowance = _FAR_BEHIND * observations.noise.overdispersion
    for mechanism in () if _needs_no_rival(default, request) else rivals:
        with suppress(IntegrationError):
            forced, best = mechanism is request.mechanism, min(map(penalised_deviance, fits.values()))
            if mechanism is leader.model.binding.mechanism:
                start = leader.model
            elif mechanism in earlier and earlier[INDEPENDENT].observations.noise.has_misfit:
                start = default.model.with_binding(earlier[mechanism].model.binding)
            else:
                start = with_mechanism(default, mechanism)
            fit = refitted(default, start, request, np.inf if forced else best + allowance)
            fits[mechanism] = search(fit, request) if forced or penalised_deviance(fit) < best else fit
    return fits


def _draws_a_cloud(fit: Fit) -> bool:
    """Many sites that reach white noise stand for a broad population. They leave their coarseness, and no misfit."""
    noise = fit.observations.noise
    return fit.model.binding.count > FEW_SITES and noise.long_run == noise.white and fit.excess < STRUCTURED


def _needs_no_rival(fit: Fit, request: Request) -> bool:
    """Another mechanism would have shown as a further site, an effect or a misfit."""
    plain = len(fit.model.parameters) == RMAX + 1 and not fit.model.effects and not fit.observations.noise.has_misfit
    return not fit.model.binding.count or (plain and not request.mechanism)


def _with_noise_and_timing_of(fit: Fit) -> Observations:
    """The fit's own observations, unless its timing or its residual ask for others."""
    if not fit.is_aligned:
        with suppress(IntegrationError):
            fit = minimise(fit.observations.aligned_with(fit.signal.conditions.timing), fit.model, tolerance=1.0)
    observations, noise = fit.observations, Discrepancy(Posterior(fit)).noise
    # Such a misfit is that of the parts that the search has dropped. Taken for noise, it would have more dropped.
    has_grown = observations.noise.has_misfit and noise.long_run > _RUNAWAY * observations.noise.long_run
    is_settled = (has_grown and fit.model.binding.count) or noise.is_like(observations.noise, observations.timeline)
    return observations if is_settled else observations.with_noise(noise)


def _polished(fit: Fit) -> Fit:
    """On rows that are cut where its own edges are. An instant edge may move past a sample unseen by those rows, to
    and fro; then the samples themselves decide."""
    unsettled = []
    with suppress(IntegrationError):
        for _ in range(_MOST_ROUNDS):
            observations, timing = fit.observations, fit.signal.conditions.timing
            if timing != observations.timeline.timing:
                observations = observations.aligned_with(timing)
            unsettled.append(Fit(observations, fit.model, fit))
            fit = minimise(observations, fit.model, unsettled[-1], 1e-3)
            if fit.is_aligned:
                return fit
    return min(unsettled, key=lambda each: each.squares / each.observations.norm**2, default=fit)
