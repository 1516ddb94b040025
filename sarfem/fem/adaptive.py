"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from skfem import MeshTri

from .. import limits
from ..arrays import Array, positive, whole
from ..errors import SarfemError
from ..sar.ensemble import Ensemble, Statistics
from ..sar.flows import LinearPath, NonnegativePath, Path, Problem
from ..sar.goals import Goal
from ..sar.noise import NoiseChoice
from .assembly import Discretization, Kernel
from .densities import Density, resolving
from .estimator import estimate_error
from .marking import mark, refine_within

Progress = Callable[[str], object]

_BULK = 0.8
_COARSE_PATHS = 10  # levels before the last are only looked at, so they get a rough spread


@dataclass(frozen=True)
class Options:
    max_nodes: int
    tolerance: float
    nonnegative: bool
    stop_time: float | None
    paths: int
    seed: int

    @classmethod
    def checked(
        cls, max_nodes: int, tolerance: float, nonnegative: bool, stop_time: float | None, paths: int, seed: int
    ) -> "Options":
        max_nodes, paths = whole(max_nodes, "max_nodes", 4), whole(paths, "paths")
        limits.NODES.check(max_nodes, "max_nodes")
        limits.PATHS.check(paths, "paths")
        limits.PATH_VALUES.check(max_nodes * paths, "max_nodes and paths")
        if not isinstance(nonnegative, bool | np.bool_):
            raise SarfemError(f"nonnegative is {nonnegative!r}; pass True or False.")
        time = None if stop_time is None else positive(stop_time, "stop_time", or_zero=True)
        tolerance = positive(tolerance, "tolerance", or_zero=True)
        return cls(max_nodes, tolerance, bool(nonnegative), time, paths, whole(seed, "seed"))


@dataclass(frozen=True, eq=False)
class Level(Statistics):
    """SAR on one mesh.

    estimate: the estimated L2 mesh error over the map's L2 norm. indicator: its part on each triangle, absolute.
    noise_free: the path without noise, on which the estimate is taken. history: rows of time and residual norm.
    """

    mesh: MeshTri = field(repr=False)
    estimate: float
    stop_time: float
    stop_reason: str
    indicator: Array = field(repr=False)
    noise_free: Array = field(repr=False)
    history: Array = field(repr=False)
    _ensemble: Ensemble = field(repr=False)

    @property
    def _distribution(self) -> Ensemble:
        return self._ensemble


@dataclass(frozen=True, eq=False)
class AdaptiveResult(Statistics):
    """Every mesh level, coarsest first. Mesh, statistics and stop are those of the last."""

    levels: tuple[Level, ...] = field(repr=False)
    refinement_reason: str
    warnings: tuple[str, ...]

    @property
    def _distribution(self) -> Ensemble:
        return self.levels[-1]._ensemble

    @property
    def mesh(self) -> MeshTri:
        return self.levels[-1].mesh

    @property
    def stop_time(self) -> float:
        return self.levels[-1].stop_time

    @property
    def stop_reason(self) -> str:
        return self.levels[-1].stop_reason


@dataclass(frozen=True, eq=False)
class Equation:
    """∫ K(θ) x(θ) dθ = data. `remainder` is the squared norm of the data that compression left out."""

    kernel: Kernel
    data: Array
    remainder: float
    goal: Goal
    noise: NoiseChoice
    start: Density | None = None  # the flow's x₀; by default 0


def solve_adaptively(
    equation: Equation, mesh: MeshTri, options: Options, progress: Progress | None = None
) -> tuple[AdaptiveResult, Discretization]:
    """All levels, and the operator on the last."""
    levels: list[Level] = []
    space: Discretization | None = None
    path: Path | None = None
    within_budget = True
    if equation.start:
        mesh = resolving(mesh, [equation.start], max(options.max_nodes * 2 // 3, mesh.p.shape[1]))
    while True:
        space = Discretization.assemble(mesh, equation.kernel, space)
        start = equation.start.at(space.points) if equation.start else np.zeros(len(space.columns))
        scaled = start[: len(space.mass)] * np.sqrt(space.mass)
        problem = Problem(space.adjoint, equation.data, equation.remainder, equation.goal, equation.noise, scaled)
        if options.nonnegative:
            path = NonnegativePath(problem, path if isinstance(path, NonnegativePath) else None)
        else:
            path = LinearPath(problem)
        to_nodal = 1 / np.sqrt(space.mass)
        nodal = path.solution * to_nodal
        residual = (
            float(np.linalg.norm(problem.data - path.solution @ problem.adjoint)) if options.nonnegative else None
        )
        error = estimate_error(space, nodal, path.replay(space.columns, start), residual)
        indicator, estimate = error.indicator, error.relative
        if progress:
            progress(f"level {len(levels)}: {len(nodal)} nodes, estimated mesh error {estimate:.1%}")

        finer = mesh
        if within_budget and estimate > options.tolerance:
            finer, within_budget = refine_within(mesh, mark(error.priority, _BULK), options.max_nodes)
        paths = options.paths if finer is mesh else min(options.paths, _COARSE_PATHS)
        ensemble = path.ensemble(paths, np.random.default_rng([options.seed, len(levels)])).scaled(to_nodal)
        levels.append(Level(mesh, estimate, path.stop.time, path.stop.reason, indicator, nodal, path.history, ensemble))
        if finer is mesh:
            break
        mesh = finer

    if estimate <= options.tolerance:
        reason = f"reached the tolerance of {options.tolerance:g}"
    else:
        reason = f"reached the budget of {options.max_nodes} nodes"
    warnings = () if path.stop.as_asked else (f"The flow did not stop as asked: {path.stop.reason}.",)
    return AdaptiveResult(tuple(levels), reason, warnings), space
