"""Which sites, effects and transport the data demand: one loop over a list of moves."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ..instrument import EFFECTS
from ..instrument.effect import Additive
from ..kinetics.binding import Site
from ..kinetics.collocation import IntegrationError
from . import prices
from .likelihood import Fit
from .model import Model
from .optimiser import minimise, optimise
from .posterior import Posterior
from .prices import false_sites, price, score
from .request import Request
from .signal import Signal
from .site_moves import additions, mergers, removals, restarts
from .starts import behind_transport, without_transport

_MOST_TRIALS = 150
_HOPEFUL = 3.0  # a first-order estimate of a gain can be this much too small or too large
_IDLE = 2.0  # evidence for an effect that is not worth even its lowest price
_REDRAWN = 0.1  # of an effect, left when the sites take it over; empirical

Move = Callable[[Posterior, Request], Iterator[Model]]


def search(fit: Fit, request: Request) -> Fit:
    """Take the first move that lowers the score, until none does."""
    failed_at: dict[Move, Fit] = {}
    posterior = Posterior(fit)
    for _ in range(_MOST_TRIALS):
        move = next((move for move in MOVES if move not in failed_at or _has_changed(failed_at[move], fit)), None)
        if move is None:
            break
        if better := _first_better(fit, move(posterior, request), request):
            fit, posterior = better, Posterior(better)
        else:
            failed_at[move] = fit
    return fit


def _has_changed(before: Fit, now: Fit) -> bool:
    """Enough for a move that failed to deserve another try."""
    counts = (len(fit.model.binding.parameters) for fit in (before, now))
    return len(set(counts)) > 1 or score(now) < score(before) - prices.SITE / 2 * now.observations.noise.doubt


def _first_better(fit: Fit, candidates: Iterator[Model], request: Request) -> Fit | None:
    to_beat = score(fit) - 0.5
    with suppress(IntegrationError):
        for model in candidates:
            if score(trial := contender(fit, model, request, to_beat)) < to_beat:
                return trial
    return None


def contender(near: Fit, model: Model, request: Request, to_beat: float) -> Fit:
    """The model fitted, and rid of false sites and idle effects; unless the score `to_beat` is out of reach."""
    optional = [effect for effect in model.effects if effect in request.optional]
    deviance_to_beat = to_beat - price(model.without(*optional), near.observations.noise)
    trial = optimise(near.observations, model, near, deviance_to_beat)
    while false := false_sites(trial):
        trial = optimise(near.observations, trial.model.with_sites(without=false), trial, deviance_to_beat)
    if not optional or trial.deviance > deviance_to_beat:
        return trial
    posterior = Posterior(trial)
    idle = sorted((effect for effect in optional if posterior.evidence(effect) < _IDLE), key=posterior.evidence)
    # Effects that can stand in for each other all look idle, and some of them have to stay.
    while idle:
        reduced = optimise(near.observations, trial.model.without(*idle), trial, score(trial))
        if score(reduced) < score(trial):
            return reduced
        idle = idle[: len(idle) // 2]
    return trial


def _surcharge(posterior: Posterior, model: Model, extended: Model) -> float:
    noise = posterior.fit.observations.noise
    return price(extended, noise) - price(model, noise)


def _drop_effect(posterior: Posterior, request: Request) -> Iterator[Model]:
    model = posterior.fit.model
    for effect in sorted((e for e in model.effects if e in request.optional), key=posterior.evidence):
        reduced = model.without(effect)
        if posterior.evidence(effect) < _HOPEFUL * _surcharge(posterior, reduced, model):
            yield reduced


def _add_effect(posterior: Posterior, request: Request) -> Iterator[Model]:
    model = posterior.fit.model
    promises = {effect: posterior.promise(effect) for effect in request.optional if effect not in model.effects}
    for effect, (gain, value) in sorted(promises.items(), key=lambda item: -item[1][0]):
        extended = model.with_effects({effect: value})
        if gain > _surcharge(posterior, model, extended) / 2:
            yield extended


def _swap_setting(posterior: Posterior, request: Request) -> Iterator[Model]:
    """Sites and effects patch up the wrong one of two like settings, and then the right one promises nothing."""
    fit = posterior.fit
    for setting, value in fit.model.settings.items():
        other = EFFECTS.get(setting.resembles)
        if other and other in request.optional and value > 2 * setting.start(fit.observations.timeline):
            yield fit.model.without(setting).with_effects({other: value})


def _drop_site(posterior: Posterior, request: Request) -> Iterator[Model]:
    """Effects may take over from a site: a bulk shift from a fast one, a drift or sticking from a slow one."""
    fit = posterior.fit
    absent = [e for e in request.optional if e not in fit.model.effects and not (e.is_kinetic or e.is_costly)]
    for rank, model in enumerate(removals(fit)):
        yield model
        if not rank and fit.model.effects:
            yield model.with_effects({effect: effect.start(fit.observations.timeline) for effect in absent})


def _add_site(posterior: Posterior, request: Request) -> Iterator[Model]:
    # Random effects that have taken up a site's signal hide it from the score test, but shrink once it is there.
    fit = posterior.fit
    if fit.model.sites and fit.observations.noise.doubt > 1:
        return additions(posterior, prices.SITE * fit.observations.noise.doubt / _HOPEFUL)
    return additions(posterior, prices.SITE / (_HOPEFUL**2 if fit.model.sizes else _HOPEFUL))


def _optional_additives(fit: Fit, request: Request) -> list[Additive]:
    return [effect for effect in fit.model.sizes if isinstance(effect, Additive) and effect in request.optional]


def _site_for_effects(posterior: Posterior, request: Request) -> Iterator[Model]:
    """Large effects hide a site altogether: refraction and bulk shifts can draw any isotherm."""
    fit, timeline = posterior.fit, posterior.fit.observations.timeline
    large = [e for e in _optional_additives(fit, request) if fit.values(e).max() > e.plausible(timeline) / 2]
    if any(effect.shared for effect in large):
        bare = Posterior(Fit(fit.observations, fit.model.without(*large), fit))
        for model in islice(additions(bare, prices.SITE), 1):
            binding = minimise(fit.observations, model, fit, 1.0).model.binding
            yield replace(fit.model.without(*(effect for effect in large if effect.shared)), binding=binding)


def _binding_for_effects(posterior: Posterior, request: Request) -> Iterator[Model]:
    """A baseline for each curve can draw a slow site, and better than a model that misfits. Its evidence is then
    high, so it is never dropped; but the sites can draw it in turn, which they cannot do with a true baseline."""
    fit = posterior.fit
    implausible = [effect for effect in _optional_additives(fit, request) if fit.size_over_plausible(effect) > 1]
    if implausible and fit.model.sites:
        bare = minimise(fit.observations, fit.model.without(*implausible), fit, 1.0)
        if bare.squares - fit.squares < _REDRAWN**2 * np.sum(fit.contribution(implausible) ** 2):
            yield bare.model


def _restart_site(posterior: Posterior, request: Request) -> Iterator[Model]:
    return restarts(posterior.fit)


def _merge_sites(posterior: Posterior, request: Request) -> Iterator[Model]:
    """A broad site costs more than two sharp ones, so it takes three to be worth a try."""
    fit = posterior.fit
    return (model for _, model in mergers(fit) if len(model.parameters) < len(fit.model.parameters))


def _switch_transport(posterior: Posterior, request: Request) -> Iterator[Model]:
    fit = posterior.fit
    model, cost = fit.model, prices.TRANSPORT * fit.observations.noise.doubt
    if request.transport is not None or not model.sites:
        return
    if model.binding.fits_kt:
        index = len(model.binding.parameters) - 1
        # The evidence for 1/kt, to first order.
        if 1 / (np.log(10) ** 2 * posterior.of_parameters[index, index]) < _HOPEFUL**2 * cost:
            yield without_transport(model)
        return
    if transport_gain(posterior) > cost / _HOPEFUL:
        yield behind_transport(model, 1.0)


def transport_gain(posterior: Posterior) -> float:
    """The score test for a fit without transport."""
    fit = posterior.fit
    sharp = [Site(site.parameters[:3]) for site in fit.model.sites]
    model = Model(replace(fit.model.binding, sites=tuple(sharp)), fit.model.settings)
    try:
        faint = Signal(fit.observations, behind_transport(model, 0.01), fit.signal)
    except IntegrationError:
        return 0.0
    (amplitude,), (gain,) = posterior.score_test(faint.response.slopes[:, :, -1:])
    return float(gain) if amplitude < 0 else 0.0


MOVES: tuple[Move, ...] = (
    _restart_site,
    _swap_setting,
    _add_effect,
    _drop_site,
    _drop_effect,
    _add_site,
    _site_for_effects,
    _binding_for_effects,
    _switch_transport,
    _merge_sites,
)
