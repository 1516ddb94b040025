"""The choice of the norm from the data: the lengths and the order with the greatest marginal likelihood."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem.sar.flow import Problem
from sarfem.sar.linear import LinearFlow
from sarfem.sar.posterior import evidence
from sarfem.sar.schemes import Exact

from .assembly import Space
from .norms import Norm, Smoothness
from .reduced import Reduced

_OF_A_CELL = 0.5  # the shortest length; empirical
_ORDERS, _LONGEST = (2, 3, 4), 1.0  # the longest length, in doublings of the domain's size
_PER_ORDER = 0.75  # halvings of the length, with which the next order is about as smooth; empirical
_NEAR = 0.15  # doublings; a norm that differs by less is not worth a trial
# Deviance, for each factor 2 between the lengths. Empirical: at 3, systematic errors in measured travel times stretched
# the norm towards what the rays hardly see.
_PER_STRETCH = 15.0
# Deviance, for each fitted mode, that twice the likeliest lengths may cost. Empirical: weights that were learned from
# the data take over the work of the smoothness, and the likeliest lengths then break a peak into spikes.
_PER_HALVING = 0.25
_TIE = 0.5  # deviance


class Trial(NamedTuple):
    """The equation in one norm. `deviance` is −2 log of the marginal likelihood, up to a constant."""

    norm: Norm
    reduced: Reduced
    problem: Problem
    deviance: float
    background: float  # the multiple of the norm's weights that was added to the start

    @classmethod
    def of(cls, norm: Norm, reduced: Reduced, start: Array, with_background: bool) -> "Trial":
        problem = norm.problem(reduced, start)
        if not norm.smoothness:
            return cls(norm, reduced, problem, np.inf, 0.0)
        constant = problem.system.response(norm.weights) * with_background
        deviance, background = evidence(
            problem.system.values, problem.residual, problem.remainder, problem.samples, problem.error_level, constant
        )
        start, residual = start + background * norm.weights, problem.residual - background * constant
        return cls(norm, reduced, replace(problem, start=start, residual=residual), deviance, background)

    @property
    def fitted_modes(self) -> float:
        posterior = LinearFlow(self.problem, None, Exact()).posterior
        return float(posterior.filters.sum()) if posterior else 0.0


def first_guess(space: Space) -> Smoothness:
    return _smoothness(space, 1 / 8, 3)


def _smoothness(space: Space, shares: Array | float, order: int) -> Smoothness:
    """Only a field that is smooth enough to have a slope need be continued beyond the boundary."""
    return Smoothness(tuple((shares * space.units[:, 0]).tolist()), order, continued=2 * order > space.dimensions + 2)


def likeliest(tried: Callable[[Smoothness], Trial], best: Trial, nodal: Array | None) -> Trial:
    """Descend from the `best` so far. The last solution shows where the mesh matters, and hints at a stretch."""
    space = best.norm.space
    shortest = _finest(space, nodal)

    def doublings(trial: Trial) -> Array:
        assert trial.norm.smoothness
        return np.log2(trial.norm.smoothness.lengths / space.units[:, 0])

    def cost(trial: Trial | None) -> float:
        return trial.deviance + _PER_STRETCH * np.ptp(doublings(trial)) if trial else np.inf

    def moved(step: Array | float, rise: int = 0) -> Trial | None:
        """The best, with its lengths doubled so often and its order raised. None if that is the same, or too far."""
        assert best.norm.smoothness
        logs, order = doublings(best) + step, best.norm.smoothness.order + rise
        logs += np.clip(logs.mean(), np.log2(shortest), _LONGEST) - logs.mean()
        if order not in _ORDERS or (not rise and np.abs(logs - doublings(best)).max() < _NEAR):
            return None
        return tried(_smoothness(space, 2**logs, order))

    def walk(step: Array | float, rise: int = 0) -> tuple[Trial | None, Trial | None]:
        """Go on while that is better. Returns the norms behind the best and beyond it."""
        nonlocal best
        behind = None
        while (ahead := moved(step, rise)) and cost(ahead) < cost(best) - _TIE:
            behind, best = best, ahead
        return behind, ahead

    def scale() -> None:
        """By factors of 2, and then to the vertex of a parabola."""
        nonlocal best
        shorter, longer = walk(1)
        if not shorter:
            behind, shorter = walk(-1)
            longer = behind or longer
        if shorter and longer:
            places = [np.mean(doublings(each) - doublings(best)) for each in (shorter, longer)]
            slopes = [(cost(each) - cost(best)) / place for each, place in zip((shorter, longer), places)]
            bend = (slopes[1] - slopes[0]) / (places[1] - places[0]) if places[0] < 0 < places[1] else 0
            vertex = moved(np.clip((places[0] - slopes[0] / bend) / 2, -1, 1)) if bend > _TIE else None
            if vertex and cost(vertex) < cost(best):
                best = vertex

    def shape() -> None:
        """The order, and then the ratio of the lengths."""
        if not walk(-_PER_ORDER, 1)[0]:
            walk(_PER_ORDER, -1)
        if nodal is not None:
            roughness = (space.slopes(nodal) * space.units) ** 2 @ space.volumes * 4 ** doublings(best)
            if roughness.max() > 2 * roughness.min():
                axes = np.eye(space.dimensions)
                walk((axes[roughness.argmin()] - axes[roughness.argmax()]) / 2)

    scale()
    if doublings(scaled := best).mean() > np.log2(shortest) + _NEAR:  # otherwise the mesh decides
        shape()
    if best is not scaled:
        scale()
    if best.norm.is_weighed:
        flattery = _PER_HALVING * best.fitted_modes / 2
        for _ in range(2):
            if (longer := moved(0.5)) and cost(longer) < cost(best) + flattery:
                best = longer
            else:
                break
    return best


def is_confined(smoothness: Smoothness | None, space: Space, nodal: Array) -> bool:
    """Whether the lengths are about as short as this mesh allows."""
    if not smoothness:
        return False
    return bool(np.log2(smoothness.lengths / space.units[:, 0]).mean() < np.log2(_finest(space, nodal)) + 1)


def _finest(space: Space, nodal: Array | None) -> float:
    """The shortest length that the mesh resolves where x varies, as a share of the domain's size.

    Below it the norm is about L2, and the likelihood would prefer that only to fit the errors of the mesh.
    """
    sizes = (math.factorial(space.dimensions) * space.volumes / space.volumes.sum()) ** (1 / space.dimensions)
    variation = 0 * sizes if nodal is None else np.sum((space.slopes(nodal) * space.units) ** 2, axis=0)
    weights = space.volumes * (variation if variation.any() else 1)
    return _OF_A_CELL * float(np.exp(np.average(np.log(sizes), weights=weights)))
