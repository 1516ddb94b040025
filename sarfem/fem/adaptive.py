"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.densities import resolving
from sarfem._base.mesh.geometry import units_of
from sarfem._base.mesh.refinement import refine_within
from sarfem._base.threads import single_blas_thread
from sarfem._base.version import VERSION

from .assembly import Space
from .diagnosis import flow_warnings, model_warnings, probing_fields
from .equation import Equation
from .level import Level
from .marking import marked_by
from .operators import OperatorEquation
from .options import Options
from .results import KernelResult
from .stage import Stage
from .survey import Survey, check_nuisance

_WORTH_A_LEVEL = 1.03  # times the nodes; a last level with fewer would only cost time
_SMALLEST = 1e-6  # of the domain's size; on smaller triangles rounding governs


def levels(equation: Equation, **options: Any) -> Iterator[Level]:
    """Solve on one mesh after another, each only when it is asked for.

    Parameters
    ----------
    equation : IntegralEquation, OperatorEquation, or what `stack` returns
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
    loop = _Loop(equation, options)
    return (loop.level(stage) for stage in loop)


def solve(equation: Equation, **options: Any) -> KernelResult:
    """Solve a linear inverse problem by SAR on adaptively refined meshes.

    Parameters
    ----------
    equation : IntegralEquation, OperatorEquation, or what `stack` returns
    **options
        Any of the following.
    nonnegative : bool, default True
        Whether each step of the flow is projected onto x ≥ 0.
    scheme, stop, stop_time, delta, tau, noise, paths, seed
        As in `sarfem.solve_linear`, on each level. Uniform schemes and ``sar.Chi2()`` need ``nonnegative=False``.
    smoothness : "auto", float or (float, float), optional
        The flow's norm in x. "auto" chooses it from the data. A length ℓ, or one for each axis, gives the norm of
        (1 − ℓ²Δ)², and 0 the plain L2 norm. The `norm` of an earlier result will do too. The default is "auto", but 0
        with a uniform `scheme`, `stop_time`, `delta` or `focus`.
    start : float, callable or result, optional
        The flow's x₀: a number, a function of u and v, or an earlier result. By default 0.
    tolerance : float, optional
        Refinement ends when the estimated mesh error, over the norm of the solution, is this small. By default that
        is a tenth of the error that the data leave anyway, and at most 0.05.
    max_nodes : int, default 2000
        Or before the mesh would have more nodes.
    max_levels : int, optional
        Or after this many meshes. 1 solves on the equation's mesh alone.
    marker : callable, default ``Dorfler(0.8)``
        ``marker(indicator)`` returns the triangles to refine, as numbers or as a mask.
    estimator : callable, optional
        ``estimator(mesh, solution, residual)`` returns your own error indicator, a number for each triangle. It is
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
    loop, found, last = _Loop(equation, options), [], None
    for stage in loop:
        if last:
            found.append(loop.level(last, rough=True))
        last = stage
    assert last
    level, checked = loop.level(last), loop.options
    with single_blas_thread():
        # One pass over a kernel serves the fit and the diagnosis.
        fields = np.column_stack([level.mean, *(probing_fields(last) if checked.diagnose else ())])
        responses = [survey.reducer.responses(last.space, fields) for survey in loop.surveys]
        fits, coefficients = zip(*(survey.fitted(own[:, 0]) for survey, own in zip(loop.surveys, responses)))
        warnings = flow_warnings(last)
        if checked.diagnose:
            warnings += model_warnings(last, loop.surveys, [own[:, 1:] for own in responses], checked)
    return KernelResult(
        (*found, level), loop.reason, tuple(warnings), equation.y, np.concatenate(fits), checked.as_settings(), VERSION,
        np.concatenate(coefficients), last.sigmas or (last.solution.flow.sigma,),
    )  # fmt: skip


class _Loop:
    """Iterating gives each level's stage. After the last, `reason` says why it is the last."""

    def __init__(self, equation: Equation, options: dict[str, Any]) -> None:
        if not isinstance(equation, Equation):
            raise SarfemError(
                f"The equation is a {type(equation).__name__}; pass a fem.IntegralEquation, a fem.OperatorEquation, "
                "or what fem.stack or sarfem.binding_equation returns."
            )
        self.options, self.reason = Options.checked(**options), ""
        self._equation, self._budget, self.surveys = equation, self.options.max_nodes, list[Survey]()
        if any(
            isinstance(each, OperatorEquation) and len(each.y) > limits.OPERATOR_RANK.most for each in equation._parts
        ):
            self._budget = min(self._budget, limits.OPERATOR_RANK.most)

    def level(self, stage: Stage, rough: bool = False) -> Level:
        with single_blas_thread():
            return stage.level(self.options, rough)

    def __iter__(self) -> Iterator[Stage]:
        options, mesh = self.options, self._equation._first_mesh(self.options.max_nodes)
        units, stage, within_budget = units_of(mesh), None, True
        if options.start and options.start.spacings.size:
            mesh = resolving(mesh, [options.start], max(self._budget * 2 // 3, mesh.p.shape[1]))
        with single_blas_thread():
            self.surveys = [Survey(each, each._reducer(options.method.is_automatic)) for each in self._equation._parts]
            check_nuisance(self.surveys, space := Space(mesh, units))
        while True:
            with single_blas_thread():
                stage = Stage.solved(self.surveys, space, options, stage)
            if options.progress:
                error = stage.estimate.relative
                options.progress(f"level {stage.number}: {space.size} nodes, estimated mesh error {error:.1%}")
            yield stage

            self.reason = self._goal_reached(stage) or f"reached the budget of {self._budget} nodes"
            if self._goal_reached(stage) or not within_budget:
                return
            mesh, within_budget = refine_within(space.mesh, self._marked(stage), self._budget, units)
            if mesh is space.mesh or (not within_budget and mesh.nvertices < _WORTH_A_LEVEL * space.size):
                return
            space = Space(mesh, units)

    def _goal_reached(self, stage: Stage) -> str:
        """Why the user wants no further level; empty if they do."""
        noise_is_known = not (stage.estimate.misfits and self.options.tolerance is None and self.options.by_least_risk)
        if stage.estimate.relative <= stage.tolerance and noise_is_known:
            digits = 2 if self.options.tolerance is None else 6
            return f"reached the tolerance of {stage.tolerance:.{digits}g}"
        most = self.options.max_levels
        return f"reached max_levels = {most}" if stage.number + 1 == most else ""

    def _marked(self, stage: Stage) -> Array:
        marked, areas = marked_by(self.options.marker, stage.estimate.priority), stage.space.areas
        large = marked[areas[marked] > _SMALLEST**2 * areas.sum()]
        if not len(large):
            self.reason = (
                "the marked triangles are too small to refine" if len(marked) else "the marker chose no triangle"
            )
        return large
