"""A stepwise search for the parts of a model that earn their penalty."""

from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np

from ..instrument.effect import FixedEffect
from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .model import Model
from .moves import HOPEFUL, Move, exchanged, richer, simpler
from .optimiser import optimise
from .penalties import SITE, caution, false_sites, penalised_deviance, penalty, size_penalty
from .posterior import Posterior
from .request import Request

_NEAR_TIE = 6.0  # deviance: odds of 1 to 20, as for the ends of an interval
_TIE = 0.5  # deviance; the optimiser is no more exact


def search(fit: Fit, request: Request) -> tuple[Fit, list[Fit]]:
    """Take the first move that lowers the penalised deviance, until none does. Also gives the rivals: fits with other
    sites or transport that nearly tie.

    A move that has failed is tried again only when the kinetics have changed, or the fit has gained half a site.
    """
    failed: dict[Hashable, Fit | None] = {}
    anchor, near = fit, _NEAR_TIE * caution(fit.model)
    while True:
        present = penalised_deviance(fit)
        for move in (move for move in _hopeful_moves(fit, request) if move.name not in failed):
            failed[move.name] = None
            with suppress(IntegrationError):
                trial = failed[move.name] = refitted(fit, move.model, present + near)
                if penalised_deviance(trial) < present - _TIE:
                    break
        else:
            others = (each for each in failed.values() if each and _differ(each, fit))
            return fit, [each for each in others if penalised_deviance(each) < present + near]
        del failed[move.name]
        if _differ(trial, anchor) or penalised_deviance(anchor) - penalised_deviance(trial) > SITE / 2:
            failed, anchor = {}, trial
        fit = trial


def _differ(first: Fit, second: Fit) -> bool:
    return len(first.model.binding.parameters) != len(second.model.binding.parameters)


def _hopeful_moves(fit: Fit, request: Request) -> Iterator[Move]:
    """An effect's size counts against adding it, but is no reason to try without one that the curves plainly show."""
    posterior = Posterior(fit)
    present = penalty(fit.model)
    for move in simpler(posterior, request):
        if not move.change or move.change < HOPEFUL * (present - penalty(move.model)):
            yield move
    for move in richer(
        posterior, [each for each in request.optional if isinstance(each, FixedEffect)], request.transport is None
    ):
        cost = penalty(move.model) - present + size_penalty(move.size)
        if HOPEFUL * move.change > cost:
            yield move
    yield from exchanged(fit.model, request)


def refitted(near: Fit, model: Model, to_beat: float = np.inf) -> Fit:
    """The model fitted, and rid of false sites; unless `to_beat` is out of reach."""
    observations = near.observations
    to_beat -= penalty(model)
    trial = optimise(observations, model, near, to_beat)
    while (false := false_sites(trial)).any():
        trial = optimise(observations, trial.model.with_sites(trial.model.binding.sites[~false]), trial, to_beat)
    return trial
