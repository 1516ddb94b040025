"""Bounds on x, as weights of the norm.

Above a bound at 0, x = z² for a smooth z; between 0 and 1, x = sin² z. With W = ½ dx/dz at the last solution, the
linear flow in the weighted norm finds the next. So x varies freely where it is far from its bounds, and hardly at all
where it lies on them. That keeps a peak sharp and its surroundings calm.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem.sar.flow import Flow
from sarfem.sar.posterior import Posterior
from sarfem.sar.projection import projected_step
from sarfem.sar.singular import SingularSystem

from .fields import field_at
from .norms import Norm
from .reduced import Reduced

_LEAST = 0.001  # of the largest weight, so that x can leave a bound again; empirical
_LONGER = 4.0  # times the linear flow's time, since the bounds block some of its ways; empirical
_MOST_STEPS, _GROWTH, _VISIBLE = 4, 8.0, 3.0  # they go on while a mode misses by so many standard deviations
_MOVED = 0.001  # λ²t; slower modes have not moved by the stop


@dataclass(frozen=True, eq=False)
class Bounds:
    """At the nodes. An open side is infinite at all of them."""

    lower: Array
    upper: Array

    @classmethod
    def at(cls, given: tuple[Any, Any], points: Array) -> "Bounds":
        lower, upper = (
            np.full(points.shape[1], far) if side is None else field_at(side, points, "Each of the bounds")
            for side, far in zip(given, (-np.inf, np.inf))
        )
        if (lower > upper).any() or (lower == upper).all():
            place = points[:, np.argmax(lower - upper)].tolist()
            raise SarfemError(f"The bounds leave no room for x at {place}; pass bounds=(lower, upper), in that order.")
        return cls(lower, upper)

    def cut(self, values: Array) -> Array:
        return np.clip(values, self.lower, self.upper)

    def hold(self, values: Array) -> bool:
        return bool((self.cut(values) == values).all())

    def weighing(self, nodal: Array, start: Array) -> tuple[Array | None, Array]:
        """W at this solution, and the x₀ from which the flow must start so that z starts where x is `start`."""
        (weights, latent), (_, first) = self._link(nodal), self._link(start)
        if not weights.any():
            return None, start
        return np.hypot(weights / weights.max(), _LEAST), nodal - weights * (latent - first)

    def _link(self, nodal: Array) -> tuple[Array, Array]:
        """W and z."""
        above, below = np.sqrt(nodal - self.lower), np.sqrt(self.upper - nodal)
        if np.isinf(below[0]):
            return above, above
        if np.isinf(above[0]):
            return below, -below
        return above * below, np.arctan2(above, below)

    def projected(self, norm: Norm, flow: Flow, reduced: Reduced) -> Array:
        """The end of a linear flow, brought within the bounds.

        Cutting it off changes its response, which would bias its integrals. So projected steps in the weighted L2
        norm lead back towards that response, for as long as the change stands out of the noise. In those steps each
        node is held by its nearer bound.
        """
        system, cut = flow.problem.system, self.cut(flow.solution)
        moved = system.rates * flow.stop.time > _MOVED
        if np.sum(system.response(flow.solution - cut)[moved] ** 2) <= flow.sigma**2:
            return cut
        is_low = cut - self.lower <= self.upper - cut
        bound = np.where(is_low, self.lower, self.upper)
        scale = np.where(is_low, 1, -1) * np.sqrt(norm.space.mass) / norm.weights
        step = SingularSystem.of_gram(reduced.adjoint @ system.left[:, moved] / scale[:, None])
        target, states = step.response(scale * (flow.solution - bound))[None], (scale * (cut - bound))[None]
        lost = Posterior(step.values, (target - step.response(states))[0], 0, len(step.values), flow.sigma, smooth=True)
        dt = _LONGER * lost.weakest / lost.sigma**2
        for length in dt * _GROWTH ** np.arange(1 if flow.problem.model_error else _MOST_STEPS):
            states = projected_step(step.images, step.rates, target, states, length, 0 * target, 1e-4).states
            if np.abs(step.left @ (target - step.response(states))[0]).max() <= _VISIBLE * flow.sigma:
                break
        return self.cut(bound + states[0] / scale)
