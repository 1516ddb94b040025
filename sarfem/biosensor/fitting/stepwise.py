"""The one search. It grows a model, prunes it and joins runs; its callers give the moves and the score."""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from typing import TypeVar

from ..kinetics.collocation import IntegrationError

T = TypeVar("T")
# A move's name, the least that it must gain, and its fit, which is given the score to beat and may give up.
Trial = tuple[Hashable, float, Callable[[float], T]]


def stepwise(
    fit: T,
    trials: Callable[[T], Iterable[Trial[T]]],
    score: Callable[[T], float],
    suffices: Callable[[T], bool] = lambda fit: True,
    is_far: Callable[[T, T], bool] = lambda fit, earlier: True,
) -> tuple[T, list[T]]:
    """Move while the score falls: to the first trial that `suffices`, or else to the best. Also gives those that lost.

    A move that has lost is tried again only when the fit `is_far` from where it was.
    """
    lost: dict[Hashable, T | None] = {}
    anchor = fit
    while True:
        best = fit
        present = lowest = score(fit)
        for name, least, attempt in (each for each in trials(fit) if each[0] not in lost):
            to_beat, lost[name] = min(lowest, present - least), None
            with suppress(IntegrationError):
                trial = lost[name] = attempt(to_beat)
                if (reached := score(trial)) < to_beat:
                    del lost[name]
                    best, lowest = trial, reached
                    if suffices(best):
                        break
        if best is fit:
            return fit, [each for each in lost.values() if each]
        if is_far(fit := best, anchor):
            lost, anchor = {}, fit
