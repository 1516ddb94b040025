"""The parts of a model that earn their penalty."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..instrument.effect import FixedEffect
from .likelihood import Fit
from .model import Model
from .moves import HOPEFUL, Move, exchanged, richer, simpler
from .optimiser import optimise
from .penalties import SITE, caution, false_sites, penalised_deviance, penalty, size_penalty
from .posterior import Posterior
from .request import Request
from .stepwise import Trial, stepwise

_NEAR_TIE = 6.0  # deviance: odds of 1 to 20, as for the ends of an interval
_TIE = 0.5  # deviance; the optimiser is no more exact


def search(fit: Fit, request: Request) -> tuple[Fit, list[Fit]]:
    """The best fit by penalised deviance, and its rivals: fits with other sites or transport that nearly tie."""
    near = _NEAR_TIE * caution(fit.model)

    def trials(fit: Fit) -> Iterator[Trial[Fit]]:
        for move in _hopeful_moves(fit, request):
            yield move.name, _TIE, partial(refitted, fit, move.model, allowance=_TIE + near)

    best, lost = stepwise(fit, trials, penalised_deviance, is_far=_is_far)
    limit = penalised_deviance(best) + near
    return best, [each for each in lost if _differ(each, best) and penalised_deviance(each) < limit]


def _is_far(fit: Fit, earlier: Fit) -> bool:
    return _differ(fit, earlier) or penalised_deviance(earlier) - penalised_deviance(fit) > SITE / 2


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


def refitted(near: Fit, model: Model, to_beat: float = np.inf, allowance: float = 0.0) -> Fit:
    """The model fitted, and rid of false sites; unless it cannot come within the `allowance` of `to_beat`."""
    observations = near.observations
    to_beat += allowance - penalty(model)
    trial = optimise(observations, model, near, to_beat)
    while (false := false_sites(trial)).any():
        trial = optimise(observations, trial.model.with_sites(trial.model.binding.sites[~false]), trial, to_beat)
    return trial
