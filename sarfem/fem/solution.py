"""One stopped flow on one mesh."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array
from sarfem.sar.ensemble import Ensemble
from sarfem.sar.flow import Flow

from .bounds import Bounds
from .norms import Norm
from .reduced import Reduced


@dataclass(frozen=True, eq=False)
class Solution:
    """`deviance` and `background` are those of the norm's `Trial`.

    `reached` stands in for the flow's end where the steps of a nonlinear equation fell short of it.
    """

    norm: Norm
    reduced: Reduced
    flow: Flow
    bounds: Bounds
    deviance: float
    background: float
    reached: Array | None = None

    @property
    def unbounded(self) -> Array:
        """The end of the path without noise."""
        return self.flow.solution / self.norm.scale

    @cached_property
    def nodal(self) -> Array:
        """That, within the bounds."""
        if self.reached is not None:
            return self.reached
        return self.bounds.projected(self.norm, self.flow, self.reduced) if self.norm.smoothness else self.unbounded

    @property
    def misfit(self) -> float:
        return self.reduced.misfit(self.nodal)

    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble:
        found = self.flow.ensemble(paths, rng).scaled(1 / self.norm.scale)
        if self.flow.nonnegative:
            return found.nonnegative()
        samples = self.bounds.cut(found.samples + (self.nodal - found.mean))
        return replace(found, mean=self.nodal, samples=samples, bounds=(self.bounds.lower, self.bounds.upper))
