"""The choices that make one SAR method, checked once for matrices and for meshes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import positive, whole
from sarfem._base.errors import SarfemError

from .flow import Flow, Problem
from .linear import LinearFlow
from .noise import Noise
from .projected import ProjectedFlow
from .schemes import Exact, Scheme
from .stopping import Chi1, Chi2, FixedTime, LeastRisk, Rule


@dataclass(frozen=True)
class Method:
    nonnegative: bool
    scheme: Scheme
    rule: Rule
    delta: float | None
    tau: float
    noise: Noise | None
    paths: int
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        nonnegative: bool,
        scheme: Scheme | None = None,
        stop: Rule | None = None,
        stop_time: float | None = None,
        delta: float | None = None,
        tau: float = 1.1,
        noise: Noise | None = None,
        paths: int = 100,
        seed: int = 0,
    ) -> "Method":
        if not isinstance(nonnegative, bool | np.bool_):
            raise SarfemError(f"nonnegative is {nonnegative!r}; pass True or False.")
        scheme = Exact() if scheme is None else scheme
        if not isinstance(scheme, Scheme):
            raise SarfemError(f"scheme is {scheme!r}; pass sar.Exact(), sar.Euler(dt) or sar.ExponentialEuler(dt).")
        if not (noise is None or isinstance(noise, Noise)):
            raise SarfemError(f"noise is {noise!r}; pass None or a sarfem.sar.Noise.")
        limits.PATHS.check(whole(paths, "paths"), "paths")
        delta = None if delta is None else positive(delta, "delta", or_zero=stop_time is not None)
        rule = _rule(stop, stop_time, delta)
        if rule.needs_delta and positive(tau, "tau") < 1:
            raise SarfemError(f"tau is {tau:g}, which would fit the noise; pass 1 or more, such as 1.1.")
        if nonnegative and scheme.step:
            raise SarfemError(
                f"{scheme} is a scheme of the linear flow, and the non-negative flow chooses its own steps; "
                "pass nonnegative=False, or leave scheme out."
            )
        if nonnegative and isinstance(rule, Chi2):
            raise SarfemError(
                "χ2 needs the expected misfit, which only the linear flow has in closed form; "
                "pass nonnegative=False, or stop=sar.Chi1()."
            )
        return cls(bool(nonnegative), scheme, rule, delta, tau, noise, int(paths), whole(seed, "seed"))

    @property
    def is_automatic(self) -> bool:
        """Whether the data alone decide the stop, with none of the paper's choices made."""
        return isinstance(self.rule, LeastRisk) and self.delta is None and not self.scheme.step

    @property
    def stop_time(self) -> float | None:
        return self.rule.time if isinstance(self.rule, FixedTime) else None

    def run(self, problem: Problem, coarser: Flow | None = None) -> Flow:
        """The stopped flow. That of a `coarser` mesh only saves time."""
        if self.delta is not None:
            problem = replace(problem, sigma=self.delta / math.sqrt(problem.samples))
        flow: Flow
        if self.nonnegative:
            flow = ProjectedFlow(problem, self.noise, coarser if isinstance(coarser, ProjectedFlow) else None)
        else:
            flow = LinearFlow(problem, self.noise, self.scheme)
        flow.stop = self.rule.apply(flow, self.delta or 0.0, self.tau)
        return flow


def _rule(stop: Rule | None, time: float | None, delta: float | None) -> Rule:
    if time is not None:
        if stop is not None:
            raise SarfemError("Both stop and stop_time were given; pass one of them.")
        return FixedTime(positive(time, "stop_time", or_zero=True))
    if stop is None:
        return LeastRisk() if delta is None else Chi1()
    if not isinstance(stop, Rule):
        raise SarfemError(f"stop is {stop!r}; pass sar.LeastRisk(), sar.Chi1(), sar.Chi2() or sar.APriori(source).")
    if stop.needs_delta and delta is None:
        raise SarfemError(
            f"Without delta, {type(stop).__name__} does not know when to stop; pass delta, the norm of the noise in y, "
            "or stop=sar.LeastRisk()."
        )
    return stop
