"""A stepwise search for the parts of a model that earn their penalty."""

from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np

from ..instrument.effect import Additive
from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .model import Model
from .moves import HOPEFUL, Move, from_map, richer, simpler
from .optimiser import optimise
from .penalties import SITE, false_sites, gain, penalised_deviance, penalty, size_penalty
from .posterior import Posterior
from .request import Request

_IDLE = 2.0  # evidence for an effect that is not worth even the lowest penalty
_PLAINLY_WORSE = 2.0  # times the sum of squares; empirical: at 4, instant sites took the place of simulated steps
_TIE = 0.5  # deviance; the optimiser is no more exact


def search(fit: Fit, request: Request) -> Fit:
    """Take the first move that lowers the penalised deviance, until none does.

    A move that has failed is tried again only when the kinetics have changed, or the fit has gained half a site.
    """
    failed: set[Hashable] = set()
    anchor, barred = fit, set[Hashable]()
    while True:
        for move in (move for move in _hopeful_moves(fit, request) if move.name not in failed | barred):
            with suppress(IntegrationError):
                trial = refitted(fit, move.model, request, penalised_deviance(fit) - _TIE)
                if gain(fit, trial) > _TIE and not _loses_a_step(fit, trial):
                    break
            failed.add(move.name)
        else:
            return fit
        if fit.model.binding.count and not trial.model.binding.count:
            # The last site is judged by another measure, so its return could start a cycle.
            barred = {"site", "map", "broad map"}
        fit, has_changed = trial, len(trial.model.binding.parameters) != len(anchor.model.binding.parameters)
        if has_changed or gain(anchor, fit) > SITE / 2 * fit.observations.noise.overdispersion:
            failed, anchor = set(), fit


def _loses_a_step(fit: Fit, trial: Fit) -> bool:
    """A misfit is smooth, and cannot imitate a step. Yet the deviance discounts both alike, so the samples decide."""
    steps = {effect for effect in fit.model.effects if isinstance(effect, Additive) and effect.follows_edges}
    return bool(steps.difference(trial.model.effects)) and trial.squares > _PLAINLY_WORSE * fit.squares


def _hopeful_moves(fit: Fit, request: Request) -> Iterator[Move]:
    """An effect's size counts against adding it, but is no reason to try without one that the curves plainly show."""
    posterior, noise = Posterior(fit), fit.observations.noise
    present = penalty(fit.model, noise)
    for move in simpler(posterior, request):
        if not move.change or move.change < HOPEFUL * (present - penalty(move.model, noise)):
            yield move
    for move in richer(posterior, request.optional, request.transport is None):
        cost = penalty(move.model, noise) - present + noise.overdispersion * size_penalty(move.size)
        if HOPEFUL * move.change > cost:
            yield move
    yield from from_map(fit, request)


def refitted(near: Fit, model: Model, request: Request, to_beat: float = np.inf) -> Fit:
    """The model fitted, and rid of false sites and idle effects; unless `to_beat` is out of reach."""
    observations, optional = near.observations, [effect for effect in model.effects if effect in request.optional]
    to_beat -= penalty(model.without(*optional), observations.noise)
    trial = optimise(observations, model, near, to_beat)
    while (false := false_sites(trial)).any():
        trial = optimise(observations, trial.model.with_sites(trial.model.binding.sites[~false]), trial, to_beat)
    if not optional or trial.deviance > to_beat:
        return trial
    evidence, to_beat = Posterior(trial).evidence, penalised_deviance(trial)
    idle = sorted((effect for effect in optional if evidence(effect) < _IDLE), key=evidence)
    # Effects that can stand in for each other all look idle, and some of them have to stay.
    while idle:
        if penalised_deviance(reduced := optimise(observations, trial.model.without(*idle), trial, to_beat)) < to_beat:
            return reduced
        idle = idle[: len(idle) // 2]
    return trial
