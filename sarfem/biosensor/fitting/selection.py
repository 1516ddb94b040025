"""From observations to a discrete model: grow a generous one, then take turns at the noise and the search.

Models are compared under one noise and one alignment of the rows, and both come from the best model so far.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sarfem._base.mesh.starting import grid_points
from sarfem._base.nonnegative import nonnegative_fit

from ..kinetics.binding import RMAX
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT, Mechanism
from .discrepancy import Discrepancy
from .growth import generous_fit, or_generous_rival
from .likelihood import Fit
from .moves import FEW_SITES
from .observations import Observations
from .optimiser import EXACTLY, ROUGHLY, minimise
from .penalties import SITE, penalised_deviance, penalty
from .posterior import Posterior
from .request import Request
from .search import refitted, search
from .starts import reduced_to_range, with_mechanism

CLEAR_WIN = SITE  # by which a mechanism must beat another: as sure as a site has to be

_FAR_BEHIND = 3 * CLEAR_WIN  # no change of effects will make up for more
_AROUND = grid_points(((-0.45, 0.45),) * 2, (7, 7))  # decades: room for a site to spread, but not to become another
_MOST_ROUNDS = 3  # empirical: with fewer, measured runs keep rows that their replicates lack


@dataclass(frozen=True)
class Selection:
    """fits: the best of each mechanism that was tried. failed: those whose equations could not be integrated.

    evidence: by how much each is behind the leader in penalised deviance, over the overdispersion; 0 or less.
    """

    fit: Fit
    fits: dict[Mechanism, Fit]
    evidence: dict[Mechanism, float]
    failed: list[Mechanism]


def select(observations: Observations, request: Request) -> Selection:
    default = generous_fit(observations, request)
    leader = or_generous_rival(default, request)
    for turn in range(_MOST_ROUNDS):
        observations = _with_noise_and_timing_of(leader)
        if turn and observations is leader.observations:
            break
        default = _searched(default, observations, request)
        if plain := _without_needless_effects(default, request):
            request = replace(request, corrections=())
            default = leader = _searched(plain, observations, request)
        found = _with_rivals(default, leader, request)
        leader = found.fit
        # Many sites that reach white noise draw a broad population. They leave their coarseness, and no misfit.
        if leader.model.binding.count > FEW_SITES and observations.noise.long_run == observations.noise.white:
            break
    if (forced := request.mechanism) and forced in found.fits and found.evidence[forced] < 0:
        # One that was forced and lost is judged by its own misfit.
        chosen = _searched(found.fits[forced], _with_noise_and_timing_of(found.fits[forced]), request)
    else:
        chosen = leader if forced or found.evidence[INDEPENDENT] < -CLEAR_WIN else default
    return replace(found, fit=_polished(chosen))


def _searched(fit: Fit, observations: Observations, request: Request) -> Fit:
    try:
        start = Fit(observations, fit.model, fit)
    except IntegrationError:
        start = Fit(observations, fit.model.with_binding(fit.model.binding.without_transport()))
    return search(refitted(start, start.model, request), request)


def _without_needless_effects(fit: Fit, request: Request) -> Fit | None:
    """A few sharp sites draw a broad population roughly, and effects take up what they miss. So they are needless
    if a map around the sites fits as well without them."""
    model, observations = fit.model, fit.observations
    if model.binding.count < 2 or not (model.effects and request.optional) or observations.noise.has_misfit:
        return None
    plain = Fit(observations, model.without(*model.effects), fit)
    around = (model.binding.positions[:, :, None] + _AROUND[:, None]).reshape(2, -1)
    matrix, data, remainder = reduced_to_range(plain, plain.columns(around))
    saved = penalty(model, observations.noise) - penalty(plain.model, observations.noise)
    return plain if nonnegative_fit(matrix.T, data).misfit + remainder < fit.deviance + saved else None


def _with_rivals(default: Fit, leader: Fit, request: Request) -> Selection:
    """Another mechanism takes the effects of the independent sites, and gets a search of its own if it then leads."""
    model, noise = default.model, default.observations.noise
    fits: dict[Mechanism, Fit] = {INDEPENDENT: default}
    deviances: dict[Mechanism, float] = {INDEPENDENT: penalised_deviance(default)}
    # Beside one plain site it would have shown as a further site, an effect or a misfit.
    is_plain = len(model.parameters) == RMAX + 1 and not (model.effects or noise.has_misfit or request.mechanism)
    for mechanism in (rivals := request.rivals if model.binding.count and not is_plain else []):
        to_beat, allowance = min(deviances.values()), np.inf if request.mechanism else _FAR_BEHIND
        start = leader.model if mechanism is leader.model.binding.mechanism else with_mechanism(default, mechanism)
        with suppress(IntegrationError):
            fit = refitted(default, start, request, to_beat + allowance * noise.overdispersion)
            fits[mechanism] = search(fit, request) if penalised_deviance(fit, default) < to_beat else fit
            deviances[mechanism] = penalised_deviance(fits[mechanism], default)
    best = min(deviances, key=deviances.__getitem__)
    evidence = {each: (deviances[best] - deviances[each]) / noise.overdispersion for each in fits}
    return Selection(fits[best], fits, evidence, [each for each in rivals if each not in fits])


def _with_noise_and_timing_of(fit: Fit) -> Observations:
    """The fit's own observations, unless its timing or its residual ask for others."""
    if not fit.is_aligned:
        with suppress(IntegrationError):
            fit = minimise(fit.observations.aligned_with(fit.signal.conditions.timing), fit.model, tolerance=ROUGHLY)
    observations, noise = fit.observations, Discrepancy(Posterior(fit)).noise()
    return observations if noise.is_like(observations.noise, observations.timeline) else observations.with_noise(noise)


def _polished(fit: Fit) -> Fit:
    """On rows that are cut where its own edges are. An instant edge may move past a sample unseen by those rows, to
    and fro; then the samples themselves decide."""
    unsettled = []
    with suppress(IntegrationError):
        for _ in range(_MOST_ROUNDS):
            unsettled.append(Fit(fit.observations.aligned_with(fit.signal.conditions.timing), fit.model, fit))
            fit = minimise(unsettled[-1].observations, fit.model, unsettled[-1], EXACTLY)
            if fit.is_aligned:
                return fit
    return min(unsettled, key=lambda each: each.squares / each.observations.norm**2, default=fit)
