"""A generous model, whose residual shows the noise. It starts at the map's peaks, beside every random effect.

The effects' standard deviations stay meanwhile. Otherwise they would grow to explain what is missing, and hide it.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from sarfem._base.errors import SarfemError

from ..instrument import EFFECTS
from ..instrument.delay import early_edges
from ..instrument.effect import Effect, FixedEffect, RandomEffect
from ..instrument.rounding import Rounding
from ..kinetics.collocation import IntegrationError
from ..kinetics.inflow import Timing
from .likelihood import Fit
from .model import Model
from .moves import FEW_SITES, HOPEFUL, Move, richer
from .observations import Observations
from .optimiser import ROUGHLY, Constraint, minimise
from .penalties import penalty
from .posterior import Posterior
from .request import Request
from .starts import as_one_site, at_peaks, behind_transport, with_instant_site
from .stepwise import Trial, stepwise

_STRUCTURED = 1.4  # an excess of misfit that white noise hardly gives
_CRUDE = 0.015  # of the largest column: an error at which a map is quick, and still has its main peaks
_LEAST_GAIN = 8.0  # deviance; under the penalties, so that the search decides
_NOTABLE = 1 / 6  # of the misfit beyond the noise; by smaller gains a model could grow to draw any misfit
_BEYOND_DOUBT = 0.5  # of the misfit of independent sites; no effect imitates transport that well
_SEVERE = 3.0  # a Damköhler number from which a fit finds both milder and stronger limitation
_EDGES = [EFFECTS[name] for name in ("delay", "overrun", "lag")]


def generous_fit(observations: Observations, request: Request) -> Fit:
    timeline, is_named = observations.timeline, request.corrections is not None
    effects: dict[Effect, float] = {
        effect: effect.start(timeline)
        for effect in request.allowed
        if isinstance(effect, RandomEffect) or (is_named and isinstance(effect, FixedEffect))
    }
    if EFFECTS["delay"] in request.allowed and (delay := early_edges(timeline, observations.white)):
        observations, effects[EFFECTS["delay"]] = observations.aligned_with(Timing(delay=delay)), delay
    empty = Fit(observations, Model().with_effects(effects))
    first = minimise(observations, at_peaks(empty, _CRUDE), empty, ROUGHLY)
    if first.excess > _STRUCTURED:  # short of the noise, the start matters
        first = minimise(observations, at_peaks(empty), empty, ROUGHLY)
    if not first.model.binding.count and first.excess > _STRUCTURED:
        instant = Fit(observations, with_instant_site(first))
        # Such a site and the steps beside it would carry the delay past a sample, so that is held.
        held = Constraint.freeing(instant.model, slice(len(instant.model.binding.parameters)))
        instant = minimise(observations, instant.model, instant, ROUGHLY, held)
        first = instant if instant.misfit < _BEYOND_DOUBT * first.misfit else first
    free = _grown(first, request.optional, request.transport is None)
    suspicious = (free.excess > _STRUCTURED or free.model.fixed) and not free.model.binding.fits_kt
    if not free.model.binding.count or not (suspicious if request.transport is None else request.transport):
        return free
    try:
        hindered = _behind_severe_transport(free, first if first.model.binding.count else free, request)
    except IntegrationError:
        if not request.transport:
            return free
        raise SarfemError("The equations cannot be integrated with this kt; check its unit, response/(M s).") from None
    excess, rivals = min(free.excess, hindered.excess), [hindered] if request.transport else [free, hindered]
    return min(rivals, key=lambda fit: fit.misfit / excess + penalty(fit.model))


def _behind_severe_transport(free: Fit, first: Fit, request: Request) -> Fit:
    """That is taken for further sites and rounded edges, which then leave no first-order trace of it."""
    imitations = [effect for effect in request.optional if isinstance(effect, Rounding)]
    plain = free.model.with_binding(as_one_site(first).binding).without(*imitations)
    start = behind_transport(plain, _SEVERE, request.known_kt)
    # Gains change their shape with the signal, which stalls a fit that has far to go.
    rough = minimise(free.observations, start.without(*free.gains), first, ROUGHLY).model.binding
    fit = _grown(minimise(free.observations, start.with_binding(rough), first, ROUGHLY))
    return _grown(fit, most_coupled=FEW_SITES) if fit.misfit < _BEYOND_DOUBT * free.misfit else fit


def _grown(
    fit: Fit, effects: Sequence[FixedEffect | RandomEffect] = (), transport: bool = False, most_coupled: int = 2
) -> Fit:
    """With every part that removes a notable share of the misfit, the best one first. Near the noise, only sites.

    Behind transport, three sites and a few effects can draw any misfit, and slowly; hence `most_coupled`.
    """

    def trials(fit: Fit) -> Iterator[Trial[Fit]]:
        structured, model, timeline = fit.excess > _STRUCTURED, fit.model, fit.observations.timeline
        least = max(_LEAST_GAIN * fit.excess, _NOTABLE * (fit.misfit - fit.observations.row_count))
        absent = [effect for effect in effects if structured and effect not in model.effects]
        moves = list(richer(Posterior(fit), absent, transport and structured, most_coupled))
        # A lag looks like a delay to first order, so no score test shows what the edges gain together.
        if model.binding.count and len(edges := [effect for effect in absent if effect in _EDGES]) == len(_EDGES):
            moves.append(Move("edges", least, model.with_effects({each: each.start(timeline) for each in edges})))
        moves.sort(key=lambda move: -move.change)
        for move in (move for move in moves if HOPEFUL * move.change > max(least, moves[0].change)):
            parts = max(len(move.model.effects) - len(model.effects), 1)
            yield move.name, parts * least, partial(minimise, fit.observations, move.model, fit, ROUGHLY, None)

    return stepwise(fit, trials, lambda fit: fit.misfit, suffices=lambda fit: fit.excess <= _STRUCTURED)[0]
