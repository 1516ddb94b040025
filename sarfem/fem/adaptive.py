"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sarfem._base.errors import SarfemError
from sarfem._base.mesh.densities import resolving
from sarfem._base.mesh.geometry import CELLS, units_of
from sarfem._base.mesh.refinement import Refinement, refine_within
from sarfem._base.threads import single_blas_thread
from sarfem._base.version import VERSION

from .assembly import Space
from .diagnosis import flow_warnings, model_warnings, probing_fields
from .equation import Equation
from .level import Level
from .marking import Dorfler, Maximum, marked_by
from .options import Options
from .results import KernelResult
from .solver import Solver
from .uncertainty import errors

_WORTH_A_LEVEL = 1.03  # times the nodes; a last level with fewer would only cost time
_SMALLEST = 1e-6  # of the domain's size; on smaller cells rounding governs
_COARSE_PATHS = 10  # levels before the last are only looked at, so they get a rough spread


def levels(equation: Equation, **options: Any) -> Iterator[Level]:
    """Solve on one mesh after another, each only when it is asked for.

    Parameters
    ----------
    equation : IntegralEquation, OperatorEquation, NonlinearEquation, or what `stack` returns
    **options
        Those of `solve`.

    Yields
    ------
    Level
        With `mesh`, `mean`, `band`, `estimate`, `indicator` and the stop. You may leave the loop at any time.
        Without a `tolerance`, levels before the last get at most three rounds of weights, or nonlinear steps.

    Examples
    --------
    >>> equation = sarfem.binding_equation(data)
    >>> for level in sarfem.fem.levels(equation, paths=0):
    ...     if level.estimate < 0.5:
    ...         break
    """
    loop = _Loop(equation, options)

    def each_level() -> Iterator[Level]:
        loop.solve(None)
        yield loop.level()
        while finer := loop.refined():
            loop.solve(finer)
            yield loop.level()
        if loop.finish():  # the marker has ended the refinement, which could not be foreseen
            yield loop.level()

    return each_level()


def solve(equation: Equation, **options: Any) -> KernelResult:
    """Solve an inverse problem by SAR on adaptively refined meshes.

    Parameters
    ----------
    equation : IntegralEquation, OperatorEquation, NonlinearEquation, or what `stack` returns
    **options
        Any of the following.
    nonnegative : bool, default True
        Whether x ≥ 0. True is ``bounds=(0, None)``.
    bounds : (lower, upper), optional
        The least and the greatest x, in place of `nonnegative`. Each is a number, a function of place, or None for an
        open side. They hold for the mean, the paths and the bands.
    scheme, stop, stop_time, delta, tau, noise, paths, seed
        As in `sarfem.solve_linear`, on each level. Uniform schemes and ``sar.Chi2()`` need ``nonnegative=False``.
    smoothness : "auto", "edges", float, or a float for each axis, optional
        The flow's norm in x. "auto" chooses it from the data. "edges" is for x that is flat or gentle between jumps.
        A length ℓ gives the norm of (1 − ℓ²Δ)², and 0 the plain L2 norm. The `norm` of an earlier result will do too.
        The default is "auto", but 0 with a uniform `scheme`, `stop_time`, `delta` or `focus`.
    start : float, callable or result, optional
        The flow's x₀: a number, a function of place, or a result from other data. By default 0, or the nearest bound.
    tolerance : float, optional
        Refinement ends when the estimated mesh error, over the norm of the solution, is this small. By default that
        is 0.4 of the spread that the noise causes anyway.
    max_nodes : int, optional
        Or before the mesh would have more nodes. The default is 2000, and 5400 for a `NonlinearEquation`.
    max_levels : int, optional
        Or after this many meshes. 1 solves on the equation's mesh alone.
    marker : callable, default ``Dorfler(0.8)``
        ``marker(indicator)`` returns the cells to refine, as numbers or as a mask.
    estimator : callable, optional
        ``estimator(mesh, solution, residual)`` returns your own error indicator, a number for each cell. It is
        given the path without noise at the nodes, and y less that path's response.
    focus : float, optional
        For sharp peaks: weigh the L2 norm so that the flow prefers the places within this distance of the last level's
        response.
    diagnose : bool, default True
        False leaves out the warnings about the mesh and the model, and the intervals of integrals. It is for programs
        that judge the fit themselves.
    progress : callable, optional
        It is given a line of text for each level; `print` will do.

    Returns
    -------
    KernelResult
        With `mean`, `band`, `evaluate`, `integral`, `fit`, `levels`, `save` and `to_paraview`.

    Examples
    --------
    >>> solved = sarfem.fem.solve(sarfem.binding_equation(data), marker=sarfem.fem.Maximum(0.5), max_levels=3)
    >>> solved.refinement_reason
    'reached max_levels = 3'
    """
    loop, found = _Loop(equation, options), []
    loop.solve(None)
    while finer := loop.refined():
        found.append(loop.level(rough=True))
        loop.solve(finer)
    loop.finish()
    level, solver, sets = loop.level(), loop.solver, loop.solver.data.sets
    with single_blas_thread():
        # One pass over a kernel serves the fit and the diagnosis.
        fields = np.column_stack([level.mean, *(probing_fields(solver.solution) if solver.options.diagnose else ())])
        responses = [each.responses(fields) for each in sets]
        fits, nuisance = zip(*(each.fitted(each.exact(level.mean, own[:, 0])) for each, own in zip(sets, responses)))
        warnings = flow_warnings(solver)
        if solver.options.diagnose:
            assert level.error is not None
            warnings += model_warnings(solver, [own[:, 1:] for own in responses], level.error, loop.budget)
    firsts = np.cumsum([0, *(len(each.y) for each in sets)])
    return KernelResult(
        (*found, level), loop.reason, tuple(warnings), equation.y, np.concatenate(fits),
        solver.options.as_settings(len(level.mesh.p)), VERSION, np.concatenate(nuisance),
        solver.data.levels(solver.solution.flow),
        tuple(int(first + index) for first, each in zip(firsts, sets) for index in each.outliers),
    )  # fmt: skip


class _Loop:
    """Once `refined` has given None, `reason` says why the present level is the last."""

    solver: Solver

    def __init__(self, equation: Equation, options: dict[str, Any]) -> None:
        if not isinstance(equation, Equation):
            raise SarfemError(
                f"The equation is a {type(equation).__name__}; pass a fem.IntegralEquation, a fem.OperatorEquation, "
                "a fem.NonlinearEquation, or what fem.stack or sarfem.binding_equation returns."
            )
        usual: dict[str, Any] = {"max_nodes": max(each._usual_nodes for each in equation._parts)}
        self._equation, self._options = equation, Options.checked(**usual | options)
        self.reason, self._number, self._is_within_budget = "", -1, True

    @property
    def budget(self) -> int:
        """The most nodes: as asked for, or as fit in memory."""
        return int(min(self._options.max_nodes, *(each.most_nodes for each in self.solver.data.sets)))

    def solve(self, finer: Refinement | None) -> None:
        """On the next mesh, or on the first."""
        options = self._options
        with single_blas_thread():
            if finer:
                self.solver.solve_on(Space(finer.mesh, self.solver.space.units), finer.prolongation)
                self._is_within_budget = finer.is_whole
            else:
                self.solver, mesh = Solver(self._equation, options), self._equation._first_mesh(options.max_nodes)
                units = units_of(mesh)
                if options.start and options.start.spacings.size:
                    mesh = resolving(mesh, [options.start], max(self.budget * 2 // 3, mesh.p.shape[1]))
                self.solver.solve_on(Space(mesh, units), None)
        self._number += 1
        if self._end():
            self.finish()
        if options.progress:
            nodes, error = self.solver.space.size, self.solver.estimate.relative
            options.progress(f"level {self._number}: {nodes} nodes, estimated mesh error {error:.1%}")

    def finish(self) -> bool:
        with single_blas_thread():
            return self.solver.finish()

    def level(self, rough: bool = False) -> Level:
        """Draw the paths. A `rough` level gets few, and no band with bias."""
        solution, estimate, method = self.solver.solution, self.solver.estimate, self._options.method
        flow, paths, deviations = solution.flow, min(method.paths, _COARSE_PATHS) if rough else method.paths, None
        with single_blas_thread():
            ensemble = solution.ensemble(paths, np.random.default_rng([method.seed, self._number]))
            if not rough:
                error, deviations = errors(solution, ensemble.mean, estimate, self._options.diagnose)
                ensemble = replace(ensemble, error=error)
        return Level(
            self.solver.space.mesh, estimate.relative, flow.stop.time, flow.stop.reason, flow.sigma, estimate.indicator,
            solution.nodal, flow.history, ensemble, solution.norm.smoothness, deviations,
        )  # fmt: skip

    def refined(self) -> Refinement | None:
        space, end = self.solver.space, self._end()
        self.reason = end or f"reached the budget of {self.budget} nodes"
        if end:
            return None
        is_uniform = self.solver.needs_all_cells and self._options.marker == Dorfler()
        marker = Maximum(0) if is_uniform else self._options.marker
        marked = marked_by(marker, self.solver.estimate.priority, CELLS[space.dimensions][1])
        large = marked[space.volumes[marked] > _SMALLEST**space.dimensions * space.volumes.sum()]
        if not len(marked):
            self.reason = f"the marker chose no {CELLS[space.dimensions][0]}"
        elif not len(large):
            self.reason = f"the marked {CELLS[space.dimensions][1]} are too small to refine"
        finer = refine_within(space.mesh, large, self.budget, space.units)
        is_little = not finer.is_whole and finer.mesh.nvertices < _WORTH_A_LEVEL * space.size
        return None if finer.mesh is space.mesh or is_little else finer

    def _end(self) -> str:
        """Why there is no further level, whatever the marker says; or empty."""
        solver, options = self.solver, self._options
        noise_is_unsure = solver.noise_is_unsure and options.tolerance is None and options.by_least_risk
        if solver.estimate.relative <= solver.tolerance and not noise_is_unsure:
            return f"reached the tolerance of {solver.tolerance:.{2 if options.tolerance is None else 6}g}"
        if self._number + 1 == options.max_levels:
            return f"reached max_levels = {options.max_levels}"
        return "" if self._is_within_budget else f"reached the budget of {self.budget} nodes"
