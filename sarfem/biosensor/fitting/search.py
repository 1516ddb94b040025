"""A stepwise search for the parts of a model that earn their penalty."""

from collections.abc import Hashable, Iterator
from contextlib import suppress

import numpy as np

from ..instrument.effect import FixedEffect
from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .model import Model
from .moves import HOPEFUL, Move, richer, simpler
from .optimiser import optimise
from .penalties import SITE, false_sites, penalised_deviance, penalty, size_penalty
from .posterior import Posterior
from .request import Request

_TIE = 0.5  # deviance; the optimiser is no more exact


def search(fit: Fit, request: Request) -> Fit:
    """Take the first move that lowers the penalised deviance, until none does.

    A move that has failed is tried again only when the kinetics have changed, or the fit has gained half a site.
    """
    failed: set[Hashable] = set()
    anchor = fit
    while True:
        for move in (move for move in _hopeful_moves(fit, request) if move.name not in failed):
            with suppress(IntegrationError):
                trial = refitted(fit, move.model, penalised_deviance(fit) - _TIE)
                if penalised_deviance(trial) < penalised_deviance(fit) - _TIE:
                    break
            failed.add(move.name)
        else:
            return fit
        fit, has_changed = trial, len(trial.model.binding.parameters) != len(anchor.model.binding.parameters)
        if has_changed or penalised_deviance(anchor) - penalised_deviance(fit) > SITE / 2:
            failed, anchor = set(), fit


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


def refitted(near: Fit, model: Model, to_beat: float = np.inf) -> Fit:
    """The model fitted, and rid of false sites; unless `to_beat` is out of reach."""
    observations = near.observations
    to_beat -= penalty(model)
    trial = optimise(observations, model, near, to_beat)
    while (false := false_sites(trial)).any():
        trial = optimise(observations, trial.model.with_sites(trial.model.binding.sites[~false]), trial, to_beat)
    return trial
