"""Which sites, effects and transport the data demand: a rough search, then a penalised one."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..instrument.effect import RandomEffect
from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .model import Model
from .moves import NOTABLE, STRUCTURED, Move, from_map, richer, simpler
from .optimiser import minimise, optimise
from .penalties import SITE, false_sites, penalised_deviance, penalty
from .posterior import Posterior
from .request import Request

_LEAST_GAIN = 8.0  # deviance, in the rough search; under every penalty, so that the search proper decides
_HOPEFUL = 3.0  # a first-order estimate of a change can be this much too small or too large
_IDLE = 2.0  # evidence for an effect that is not worth even the lowest penalty
_TIE = 0.5  # deviance; the optimiser is no more exact


def grown(fit: Fit, request: Request, most_coupled: int = 2) -> Fit:
    """With every site, fixed effect and transport that removes a notable part of the misfit, the best one first.

    The standard deviations stay meanwhile. Otherwise they would grow to explain what is still missing, and hide it.
    Behind transport, more than two sites and a few effects can draw any misfit, and slowly; hence `most_coupled`.
    """
    while True:
        least = max(_LEAST_GAIN * fit.excess, NOTABLE * (fit.misfit - fit.observations.row_count))
        only_sites = replace(request, corrections=(), transport=False)
        moves = list(richer(Posterior(fit), request if fit.excess > STRUCTURED else only_sites))
        moves = [move for move in moves if not getattr(move.name, "is_kinetic", False)]
        moves = [m for m in moves if m.model.binding.log_kt is None or m.model.binding.count <= most_coupled]
        promising = max([least, *(move.change for move in moves)]) / _HOPEFUL
        best = fit
        for move in sorted((move for move in moves if move.change > promising), key=lambda move: -move.change):
            if best.excess > STRUCTURED or best is fit:
                parts = max(len(move.model.effects) - len(fit.model.effects), 1)
                to_beat = min(best.misfit, fit.misfit - parts * least)
                with suppress(IntegrationError):
                    trial = minimise(fit.observations, move.model, fit, 1.0, to_beat=to_beat)
                    best = trial if trial.misfit < to_beat else best
        if best is fit:
            return fit
        fit = best


def search(fit: Fit, request: Request) -> Fit:
    """Take the first move that lowers the penalised deviance, until none does.

    A move that has failed is tried again only when the fit has changed much.
    """
    failed: set[Hashable] = set()
    anchor = fit
    while True:
        to_beat = penalised_deviance(fit) - _TIE
        for move in _hopeful_moves(fit, request, failed):
            with suppress(IntegrationError):
                if penalised_deviance(trial := refitted(fit, move.model, request, to_beat)) < to_beat:
                    break
            failed.add(move.name)
        else:
            return fit
        fit = trial
        gain = (penalised_deviance(anchor) - penalised_deviance(fit)) / fit.observations.noise.overdispersion
        if gain > SITE / 2 or len(fit.model.binding.parameters) != len(anchor.model.binding.parameters):
            failed, anchor = set(), fit


def _hopeful_moves(fit: Fit, request: Request, failed: set[Hashable]) -> Iterator[Move]:
    posterior, noise = Posterior(fit), fit.observations.noise
    present = penalty(fit.model, noise)
    for move in simpler(posterior, request):
        if move.name not in failed and (
            not move.change or move.change < _HOPEFUL * (present - penalty(move.model, noise))
        ):
            yield move
    for move in richer(posterior, request):
        # Random effects that have taken up a site's signal hide it from the score test, but shrink once it is there.
        hidden = move.name in ("site", "split") and fit.model.standard_deviations and not noise.has_misfit
        hope = 2 if isinstance(move.name, RandomEffect) else _HOPEFUL**2 if hidden else _HOPEFUL
        if move.name not in failed and hope * move.change > penalty(move.model, noise) - present:
            yield move
    if "map" not in failed:
        yield from from_map(fit, request)


def refitted(near: Fit, model: Model, request: Request, to_beat: float = np.inf) -> Fit:
    """The model fitted, and rid of false sites and idle effects; unless `to_beat` is out of reach."""
    observations, optional = near.observations, [effect for effect in model.effects if effect in request.optional]
    deviance_to_beat = to_beat - penalty(model.without(*optional), observations.noise)
    trial = optimise(observations, model, near, deviance_to_beat)
    while (false := false_sites(trial)).any():
        trial = optimise(
            observations, trial.model.with_sites(trial.model.binding.sites[~false]), trial, deviance_to_beat
        )
    if not optional or trial.deviance > deviance_to_beat:
        return trial
    posterior = Posterior(trial)
    idle = sorted((effect for effect in optional if posterior.evidence(effect) < _IDLE), key=posterior.evidence)
    # Effects that can stand in for each other all look idle, and some of them have to stay.
    while idle:
        reduced = optimise(observations, trial.model.without(*idle), trial, penalised_deviance(trial))
        if penalised_deviance(reduced) < penalised_deviance(trial):
            return reduced
        idle = idle[: len(idle) // 2]
    return trial
