"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from skfem import MeshTri

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.densities import resolving
from sarfem._base.mesh.refinement import refine_within
from sarfem._base.threads import single_blas_thread
from sarfem._base.version import VERSION
from sarfem.sar.diagnosis import signed_data_warnings
from sarfem.sar.flow import Flow, Problem
from sarfem.sar.projected import ProjectedFlow

from .assembly import Discretization
from .blur import error_of
from .diagnosis import edge_warnings, mesh_warnings
from .equation import IntegralEquation
from .estimator import Estimate, own_estimate, replay_estimate
from .focus import focus
from .marking import marked_by
from .options import Options
from .reduction import Reduction
from .results import KernelResult, Level

_COARSE_PATHS = 10  # levels before the last are only looked at, so they get a rough spread


def levels(equation: IntegralEquation, **options: Any) -> Iterator[Level]:
    """Solve on one mesh after another, each only when it is asked for.

    Parameters
    ----------
    equation : IntegralEquation
    **options
        Those of `solve`.

    Yields
    ------
    Level
        With `mesh`, `mean`, `band`, `estimate`, `indicator` and the stop. You may leave the loop at any time.

    Examples
    --------
    >>> equation = sarfem.binding_equation(data)
    >>> for level in sarfem.fem.levels(equation, paths=0):
    ...     if level.estimate < 0.5:
    ...         break
    """
    checked = _checked(equation, options)
    return (stage.level(checked) for stage in _stages(equation, checked))


def solve(equation: IntegralEquation, **options: Any) -> KernelResult:
    """Solve an integral equation by SAR on adaptively refined meshes.

    Norms are L2 in x, and the plain sum of squares in y.

    Parameters
    ----------
    equation : IntegralEquation
    **options
        Any of the following.
    nonnegative : bool, default True
        Whether each step of the flow is projected onto x ≥ 0.
    scheme, stop, stop_time, delta, tau, noise, paths, seed
        As in `sarfem.solve_linear`, on each level. Uniform schemes and ``sar.Chi2()`` need ``nonnegative=False``.
    tolerance : float, default 0.05
        Refinement ends when the estimated mesh error, over the norm of the solution, is this small.
    max_nodes : int, default 2000
        Or before the mesh would have more nodes.
    max_levels : int, optional
        Or after this many meshes. 1 solves on the equation's mesh alone.
    marker : callable, default ``Dorfler(0.8)``
        ``marker(indicator)`` returns the triangles to refine, as numbers or as a mask.
    estimator : callable, optional
        ``estimator(mesh, solution, residual)`` returns your own error indicator, a number for each triangle. It is
        given the path without noise at the nodes, and y less that path's response.
    progress : callable, optional
        It is given a line of text for each level; `print` will do.

    Returns
    -------
    KernelResult
        With `mean`, `band`, `evaluate`, `fit`, `levels`, `save` and `to_paraview`.

    Examples
    --------
    >>> solved = sarfem.fem.solve(sarfem.binding_equation(data), marker=sarfem.fem.Maximum(0.5), max_levels=3)
    >>> solved.refinement_reason
    'reached max_levels = 3'
    """
    checked, found, last = _checked(equation, options), [], None
    for stage in _stages(equation, checked):
        if last:
            found.append(last.level(checked, rough=True))
        last = stage
    assert last
    level, stop = last.level(checked), last.flow.stop
    warnings = [] if stop.as_asked else [f"The flow did not stop as asked: {stop.reason}."]
    with single_blas_thread():
        warnings += mesh_warnings(level.estimate, checked.tolerance)
        if equation._judges_its_model:
            warnings += signed_data_warnings(last.flow, last.space.columns) + edge_warnings(
                last.space, level.noise_free
            )
        fit = last.reduction.expand(level.mean @ last.space.matrix.T)
    reason = _end(last, checked) or last.obstacle
    return KernelResult((*found, level), reason, tuple(warnings), equation.y, fit, checked.as_settings(), VERSION)


@dataclass(eq=False)
class _Stage:
    """One level before its paths are drawn. `obstacle` says what kept it from being refined."""

    number: int
    reduction: Reduction
    space: Discretization
    scale: Array  # from nodal values to the flow's variable, whose Euclidean norm is the norm of x
    flow: Flow
    estimate: Estimate
    obstacle: str = ""

    @property
    def nodal(self) -> Array:
        return self.flow.solution / self.scale

    def level(self, options: Options, rough: bool = False) -> Level:
        flow, paths = self.flow, options.method.paths
        rng = np.random.default_rng([options.method.seed, self.number])
        with single_blas_thread():
            ensemble = flow.ensemble(min(paths, _COARSE_PATHS) if rough else paths, rng).scaled(1 / self.scale)
            if not rough:
                ensemble = replace(ensemble, error=self._error(ensemble.mean), nonnegative=flow.nonnegative)
        return Level(
            self.space.mesh, self.estimate.relative, flow.stop.time, flow.stop.reason, flow.sigma,
            self.estimate.indicator, self.nodal, flow.history, ensemble,
        )  # fmt: skip

    def _error(self, mean: Array) -> Array:
        if isinstance(self.flow, ProjectedFlow):
            return error_of(self.space, self.nodal, self.flow.effective_variance**0.5)
        return self.flow.error(mean * self.scale) / self.scale


def _stages(equation: IntegralEquation, options: Options) -> Iterator[_Stage]:
    mesh, stage, within_budget = equation._first_mesh(options.max_nodes), None, True
    if equation._start:
        mesh = resolving(mesh, [equation._start], max(options.max_nodes * 2 // 3, mesh.p.shape[1]))
    with single_blas_thread():
        reduction = equation._reduced(options.method)
    while True:
        with single_blas_thread():
            stage = _solved(equation, reduction, mesh, options, stage)
        if options.progress:
            error = stage.estimate.relative
            options.progress(f"level {stage.number}: {len(stage.scale)} nodes, estimated mesh error {error:.1%}")
        yield stage

        stage.obstacle = f"reached the budget of {options.max_nodes} nodes"
        if _end(stage, options) or not within_budget:
            return
        marked = marked_by(options.marker, stage.estimate.priority)
        if not len(marked):
            stage.obstacle = "the marker chose no triangle"
        mesh, within_budget = refine_within(mesh, marked, options.max_nodes)
        if mesh is stage.space.mesh:
            return


def _solved(
    equation: IntegralEquation, reduction: Reduction, mesh: MeshTri, options: Options, last: _Stage | None
) -> _Stage:
    space = Discretization.assemble(mesh, reduction.kernel, last.space if last else None)
    nodes, start, weight = len(space.mass), np.zeros(len(space.columns)), np.ones(len(space.columns))
    if equation._start:
        start = equation._start.at(space.points)
    if equation._focus and last:
        weight = focus(last.space, last.nodal, equation._focus, space.points)
    scale = np.sqrt(space.mass / weight[:nodes])
    problem = Problem.of_adjoint(
        space.matrix.T / scale[:, None], reduction.data, start[:nodes] * scale, reduction.remainder, len(equation.y),
        equation.sigma,
    )  # fmt: skip
    flow = options.method.run(problem, last.flow if last else None)

    nodal = flow.solution / scale
    fitted = space.matrix @ nodal
    if options.estimator:
        estimate = own_estimate(options.estimator, space, nodal, equation.y - reduction.expand(fitted))
    else:
        residual = float(np.linalg.norm(reduction.data - fitted)) if flow.nonnegative else None
        estimate = replay_estimate(space, nodal, weight * flow.replay(space.columns, start / weight), residual)
    return _Stage(last.number + 1 if last else 0, reduction, space, scale, flow, estimate)


def _end(stage: _Stage, options: Options) -> str:
    """Why the user wants no further level; empty if they do."""
    if stage.estimate.relative <= options.tolerance:
        return f"reached the tolerance of {options.tolerance:g}"
    return f"reached max_levels = {options.max_levels}" if stage.number + 1 == options.max_levels else ""


def _checked(equation: IntegralEquation, options: dict[str, Any]) -> Options:
    if not isinstance(equation, IntegralEquation):
        raise SarfemError(
            f"The equation is a {type(equation).__name__}; pass a fem.IntegralEquation, "
            "or what sarfem.binding_equation returns."
        )
    return Options.checked(**options)
