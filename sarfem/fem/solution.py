"""SAR on one mesh, in the norm that was asked for or that the data choose."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.nonnegative import nonnegative_fit
from sarfem.sar.ensemble import Ensemble
from sarfem.sar.flow import Flow
from sarfem.sar.linear import LinearFlow
from sarfem.sar.method import Method
from sarfem.sar.posterior import Posterior
from sarfem.sar.projected import ProjectedFlow
from sarfem.sar.stopping import FixedTime, LeastRisk

from .assembly import Space
from .norms import Norm, Smooth, Smoothness, Sourced
from .reduced import Reduced
from .smoothness import weighed

_TIE = 12.0  # deviance; empirical. Within it the smoother solution is taken
_LONG = 1 / 16  # of the domain's size; up to this, lengths beyond the linear flow's are tried
_MISFIT = 2.0  # times the squares that noise leaves
_LOWEST = -12  # halvings of the linear flow's lengths


@dataclass(frozen=True, eq=False)
class Solution:
    """A stopped flow.

    clipped: the flow is linear, and its end is projected onto x ≥ 0. linear: for a flow in a `Sourced` norm, the linear
    one that tells the noise and the error; `halvings` count from its lengths. background: a constant that was added to
    the start.
    """

    norm: Norm
    flow: Flow
    clipped: bool = False
    linear: "Solution | None" = None
    halvings: int = -2
    background: float = 0.0

    @classmethod
    def of(cls, norm: Norm, reduced: Reduced, start: Array, method: Method, near: "Solution | None") -> "Solution":
        """A solution `near` this one saves time."""
        return cls(norm, method.run(norm.problem(reduced, start), near.flow if near else None))

    @cached_property
    def nodal(self) -> Array:
        """The path without noise."""
        values = self.norm.nodal(self.flow.solution)
        return values.clip(0) if self.clipped else values

    @property
    def nonnegative(self) -> bool:
        return self.clipped or self.flow.nonnegative

    def misfit(self, reduced: Reduced) -> float:
        return float(np.sum((reduced.data - self.nodal @ reduced.adjoint) ** 2)) + reduced.remainder

    def ensemble(self, paths: int, rng: np.random.Generator) -> Ensemble:
        found = self.norm.ensemble(self.flow.ensemble(paths, rng))
        if not self.clipped:
            return found
        return Ensemble.of_samples(found.samples.clip(0)) if paths else Ensemble.certain(self.nodal)

    def refined(self, reduced: Reduced, start: Array, method: Method) -> "Solution":
        """The same flow to the same time on the uniformly refined mesh. `start` is at its nodes."""
        fixed = replace(method, nonnegative=self.flow.nonnegative, rule=FixedTime(self.flow.stop.time))
        return replace(
            Solution.of(self.norm.refined(), reduced.refined(), start + self.background, fixed, self),
            clipped=self.clipped,
        )


def smooth_solution(
    space: Space, reduced: Reduced, start: Array, method: Method, smoothness: Smoothness, halvings: int, search: bool
) -> Solution:
    """Run the flow in a norm of smoothness.

    Where the linear flow stays above 0, it is the non-negative one too. Otherwise the bound is put on the source z,
    which asks the more of x the longer the lengths are. So they are halved: −`halvings` times, or in a `search` as
    often as gives the least risk.
    """
    linear = _linear(Smooth(space, smoothness), reduced, start, replace(method, nonnegative=False))
    if not method.nonnegative:
        return linear
    assert isinstance(linear.flow, LinearFlow)
    clipped, sigma, by_risk = replace(linear, clipped=True), linear.flow.sigma, isinstance(method.rule, LeastRisk)
    if not linear.flow.posterior or clipped.misfit(reduced) <= linear.misfit(reduced) + by_risk * sigma**2:
        return clipped
    reduced, tried = (
        replace(reduced, sigma=_noise_under_the_bound(reduced, linear.flow.posterior)),
        dict[int, Solution](),
    )

    def sourced(count: int, how: Method) -> Solution:
        u, v = (length * 2.0**count for length in smoothness.lengths)
        near = next(reversed(tried.values()), None)
        return replace(Solution.of(Sourced(space, (u, v)), reduced, start, how, near), linear=linear, halvings=count)

    def risk(count: int) -> float:
        if count not in tried:
            tried[count] = sourced(count, replace(method, rule=LeastRisk()))
        flow = tried[count].flow
        assert isinstance(flow, ProjectedFlow)
        # A misfit blunts the risk, and longer lengths would hide behind it.
        misfits = tried[count].misfit(reduced) > _MISFIT * reduced.samples * flow.sigma**2
        return np.inf if count > 0 and misfits else flow.risk

    # Sharp peaks make the linear flow's lengths short, though under the bound they may bear longer ones.
    longest = max(round(np.log2(_LONG / np.sqrt(np.prod(smoothness.lengths) / space.units.prod()))), 0)
    while search and halvings < longest and np.inf > risk(halvings) + _TIE >= risk(halvings + 1):
        halvings += 1
    while search and halvings > _LOWEST and (risk(halvings) == np.inf or risk(halvings) - _TIE > risk(halvings - 1)):
        halvings -= 1
    if not by_risk:
        return sourced(halvings, method)
    own = linear.flow.problem.deviance(clipped.misfit(reduced), reduced.sigma or sigma) + linear.flow.information
    return replace(clipped, halvings=halvings) if own < risk(halvings) + _TIE else tried[halvings]


def _noise_under_the_bound(reduced: Reduced, posterior: Posterior) -> float:
    """A signed solution that can fit every sample leaves the noise open. What no x ≥ 0 can fit still shows it."""
    if not posterior.noise_is_vague:
        return posterior.sigma
    floor = nonnegative_fit(reduced.adjoint, reduced.data)
    return max(posterior.sigma, ((floor.misfit + reduced.remainder) / max(reduced.samples - floor.freedom, 1)) ** 0.5)


def _linear(norm: Smooth, reduced: Reduced, start: Array, method: Method) -> Solution:
    """Where the data decide the stop, they also decide whether the flow starts from a background."""
    problem, background = norm.problem(reduced, start), 0.0
    if isinstance(method.rule, LeastRisk):
        system = problem.system
        background = weighed(system.values, system.left, problem.residual, problem.remainder, reduced).background
        residual = problem.residual - background * system.images.sum(axis=0)
        problem = replace(problem, start=start + background, residual=residual)
    return Solution(norm, method.run(problem), background=background)
