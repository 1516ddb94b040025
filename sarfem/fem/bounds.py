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
_VISIBLE = 3.0  # standard deviations, by which a mode may miss after the first step
_LONGEST = 1e12  # t‖A‖², beyond which rounding governs a projected step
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

    def nearer(self, nodal: Array) -> tuple[Array, Array]:
        """At each node the nearer bound; and 1 if that is the lower, or else −1."""
        is_low = nodal - self.lower <= self.upper - nodal
        return np.where(is_low, self.lower, self.upper), np.where(is_low, 1.0, -1.0)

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

        Cutting it off changes its response, which would bias its integrals. So a projected step in the weighted L2
        norm leads back towards that response. That hardly moves x where it is small, and if a faint haze there still
        shows in the data, a step without weights follows.
        """
        system, nodal = flow.problem.system, self.cut(flow.solution)
        adjoint = reduced.adjoint @ system.left[:, system.rates * flow.stop.time > _MOVED]
        if np.linalg.norm((flow.solution - nodal) @ adjoint) > flow.sigma:
            nodal = self._step(nodal, flow, adjoint, np.sqrt(norm.space.mass) / norm.weights)
            if np.abs((flow.solution - nodal) @ adjoint).max() > _VISIBLE * (flow.problem.model_error or flow.sigma):
                nodal = self._step(nodal, flow, adjoint, np.sqrt(norm.space.mass))
        return nodal

    def _step(self, nodal: Array, flow: Flow, adjoint: Array, scale: Array) -> Array:
        """For as long as the change stands out of the noise. Each node is held by its nearer bound."""
        bound, sign = self.nearer(nodal)
        scale = sign * scale
        system = SingularSystem.of_gram(adjoint / scale[:, None])
        target, states = system.response(scale * (flow.solution - bound))[None], (scale * (nodal - bound))[None]
        lost = Posterior(system.values, (target - system.response(states))[0], 0, len(system.values), flow.sigma, True)
        dt = min(_LONGER * lost.weakest / lost.sigma**2, _LONGEST / system.rates[0])
        (state,) = projected_step(system.images, system.rates, target, states, dt, 0 * target, 1e-4).states
        return self.cut(bound + state / scale)
