"""From observations to the best discrete model of each mechanism, and the choice among them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT, MECHANISMS, Mechanism
from . import prices
from .discrepancy import Discrepancy
from .exploration import STRUCTURED, explore
from .likelihood import Fit
from .model import Model
from .noise_model import NoiseModel
from .observations import Observations
from .optimiser import minimise
from .posterior import Posterior
from .prices import false_sites, score
from .request import Request
from .search import contender, search
from .starts import has_run_away, with_second_step, without_transport

CLEAR_WIN = prices.SITE  # by which a mechanism's score must beat another's: as sure as a site has to be

_FAR_BEHIND = 3 * CLEAR_WIN  # no change of effects will make up for more
_HOPELESS = 5.0  # times the score to beat
_MOST_ROUNDS = 3

Fits = dict[Mechanism, Fit]


@dataclass(frozen=True)
class Selection:
    """fits: the best of each mechanism that was tried. failed: those whose equations could not be integrated."""

    fit: Fit
    fits: Fits
    failed: tuple[Mechanism, ...] = ()


def select(observations: Observations, request: Request) -> Selection:
    """Models are compared under one noise and one alignment, and both come from the best model; so take turns."""
    explored = explore(observations, request)
    wanted = [request.mechanism] if request.mechanism else list(MECHANISMS.values())
    rivals = [mechanism for mechanism in wanted if mechanism is not INDEPENDENT and explored.model.sites]
    # Effects that have been sized around a wrong mechanism would hide the right one.
    fits = {INDEPENDENT: explored, **_rivals(explored, rivals if explored.excess > STRUCTURED else [])}
    leader = min(fits.values(), key=score)
    for turn in range(_MOST_ROUNDS):
        observations = _suited_to(leader, first=not turn)
        if turn and observations is leader.observations:
            break
        fits = _searched(fits, observations, request)
        if missing := [mechanism for mechanism in rivals if mechanism not in fits and not turn]:
            if not request.mechanism and _is_one_plain_site(fits[INDEPENDENT]):
                rivals = missing = []
            fits |= _searched(_rivals(fits[INDEPENDENT], missing), observations, request, fits[INDEPENDENT])
        leader = fits[request.mechanism] if request.mechanism in fits else min(fits.values(), key=score)

    if not request.mechanism and score(leader) > score(fits[INDEPENDENT]) - CLEAR_WIN * observations.noise.doubt:
        leader = fits[INDEPENDENT]
    return Selection(
        _polished(leader),
        fits,
        tuple(mechanism for mechanism in rivals if mechanism not in fits and fits[INDEPENDENT].model.sites),
    )


def _is_one_plain_site(fit: Fit) -> bool:
    """A second step would have shown as a further site, an effect or a misfit."""
    return len(fit.model.parameters) == 3 and not fit.model.sizes and not fit.observations.noise.has_misfit


def _rivals(independent: Fit, mechanisms: list[Mechanism]) -> Fits:
    fits, to_beat = {}, 2 * independent.misfit
    for mechanism in mechanisms if independent.model.sites else ():
        try:
            start = with_second_step(independent, mechanism)
            fits[mechanism] = minimise(independent.observations, start, independent, 1.0, to_beat=to_beat)
        except IntegrationError:
            continue
    return fits


def _searched(fits: Fits, observations: Observations, request: Request, leader: Fit | None = None) -> Fits:
    """The likeliest first, and the others start from its effects. One that is far behind is only fitted."""
    found: Fits = {}
    fresh = [mechanism for mechanism, fit in fits.items() if mechanism is not INDEPENDENT and not fit.model.effects]
    moved: Fits = {}
    for mechanism, fit in fits.items():
        try:
            moved[mechanism] = Fit(observations, fit.model, fit)
        except IntegrationError:
            if mechanism is INDEPENDENT:
                moved[mechanism] = minimise(observations, without_transport(fit.model), tolerance=1.0)
    for mechanism, fit in sorted(moved.items(), key=lambda item: score(item[1])):
        model, to_beat = fit.model, np.inf
        if leader and mechanism is not request.mechanism:
            model, to_beat = (
                replace(leader.model, binding=model.binding),
                score(leader) + _FAR_BEHIND * observations.noise.doubt,
            )
        if mechanism in fresh and not model.effects and score(fit) > _HOPELESS * to_beat > 0:
            found[mechanism] = fit  # it has been fitted without effects before
            continue
        fit = _challenged(fit, model, leader or fit, request, to_beat)
        if leader and has_run_away(fit.model, leader.model):
            fit = _challenged(fit, with_second_step(leader, mechanism), leader, request, to_beat)
        # Independent sites must have had every chance before another mechanism is said to beat them.
        hopeful = not leader or mechanism is request.mechanism or score(fit) < score(leader)
        hopeful |= mechanism is INDEPENDENT and (score(fit) < to_beat or observations.noise.has_misfit)
        found[mechanism] = search(fit, request) if hopeful else fit
        leader = min(leader or found[mechanism], found[mechanism], key=score)
    return found


def _challenged(fit: Fit, start: Model, near: Fit, request: Request, to_beat: float) -> Fit:
    """The better of a fit and one from another start. A fit with false sites always gives way."""
    try:
        trial = contender(near, start, request, to_beat)
    except IntegrationError:
        return fit
    return trial if false_sites(fit) else min(fit, trial, key=score)


def _suited_to(fit: Fit, first: bool) -> Observations:
    """The fit's own observations, unless its timing or its residual ask for others."""
    observations = fit.observations
    if not _is_aligned(fit):
        with suppress(IntegrationError):
            fit = minimise(observations.aligned_with(fit.signal.conditions.timing), fit.model, tolerance=1.0)
            observations = fit.observations
    discrepancy = Discrepancy(Posterior(fit))
    noise = discrepancy.noise
    if first and noise.has_misfit:
        # One part that the model still lacks may be the whole misfit. Whatever would remove half of it gets in.
        doubt = min(noise.doubt, max(discrepancy.free_waves / prices.SITE, 1))
        noise = replace(noise, misfit=max(noise.long_run / 2 - noise.white, 0), doubt=doubt)
    return observations if _alike(noise, observations) else observations.with_noise(noise)


def _alike(noise: NoiseModel, observations: Observations) -> bool:
    ratios = np.log(noise.variances(observations.timeline) / observations.deviation[:, :, 0] ** 2)
    changes = np.log([noise.long_run / observations.noise.long_run, (noise.doubt / observations.noise.doubt) ** 0.5])
    return bool(np.abs(changes).max() < 0.3 and np.abs(ratios).max() < 1)


def _is_aligned(fit: Fit) -> bool:
    timeline, timing = fit.observations.timeline, fit.signal.conditions.timing
    error = np.abs(np.subtract(timing, timeline.timing)).sum()
    return bool(error < 0.3 * max(timeline.window.interval, timing.rise, timeline.window.shortest_contact / 100))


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
            if _is_aligned(fit):
                return fit
    return min(unsettled, key=lambda each: each.squares / each.observations.norm**2, default=fit)
