"""The options of the adaptive loop."""

import inspect
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import Array, floats, positive, whole
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Estimator, Marker, Progress
from sarfem._base.mesh.densities import Density
from sarfem.sar.method import Method
from sarfem.sar.stopping import FixedTime, LeastRisk

from . import jumps
from .assembly import Space
from .choice import first_guess
from .equation import MAX_NODES
from .fields import field_at
from .level import OnMesh
from .marking import Dorfler
from .norms import Smoothness

_OF_THE_METHOD = tuple(inspect.signature(Method.checked).parameters)


@dataclass(frozen=True)
class Options:
    """tolerance: None if it follows the noise. smoothness: "auto", "edges", a norm, or None for an L2 norm.

    bounds: each is a number, a function or None. The `method` is non-negative if they are (0, None).
    """

    method: Method
    max_nodes: int
    max_levels: int | None
    tolerance: float | None
    marker: Marker
    estimator: Estimator | None
    progress: Progress | None
    smoothness: Smoothness | str | None
    start: Density | None
    focus: float | None
    diagnose: bool
    bounds: tuple[Any, Any]
    start_data: Array | None  # the y from which the start was solved, if it is a result

    @classmethod
    def checked(
        cls,
        *,
        max_nodes: int = MAX_NODES,
        max_levels: int | None = None,
        tolerance: float | str | None = None,
        marker: Marker | None = None,
        estimator: Estimator | None = None,
        progress: Progress | None = None,
        nonnegative: bool | None = None,
        bounds: object = None,
        smoothness: object = None,
        start: object = None,
        focus: float | None = None,
        diagnose: bool = True,
        **others: Any,
    ) -> "Options":
        if unknown := [name for name in others if name not in _OF_THE_METHOD]:
            raise SarfemError(
                f"There is no option {unknown[0]}; help(sarfem.fem.solve) lists them. "
                "domain, mesh, sigma, covariance, nuisance, robust and counts belong to the IntegralEquation or "
                "OperatorEquation."
            )
        lower, upper = sides = _bounds(bounds, nonnegative)
        method = Method.checked(nonnegative=lower == 0 and upper is None, **others)
        has_other_bounds = not method.nonnegative and sides != (None, None)
        max_nodes = whole(max_nodes, "max_nodes", 4)
        limits.NODES.check(max_nodes, "max_nodes")
        limits.PATH_VALUES.check(max_nodes * method.paths, "max_nodes and paths")
        hooks = {
            "marker": (marker, "such as fem.Dorfler(0.8), from the indicator to the cells to refine"),
            "estimator": (estimator, "from the mesh, the solution and the residual to a number for each cell"),
            "progress": (progress, "such as print"),
        }
        for name, (hook, form) in hooks.items():
            if isinstance(hook, type) or not (hook is None or callable(hook)):
                raise SarfemError(f"{name} is {hook!r}; it must be a function, {form}.")
        if smoothness is None:
            smoothness = "auto" if (method.is_automatic or has_other_bounds) and focus is None else 0
        if (norm := _smoothness(smoothness)) and focus is not None:
            raise SarfemError("Both smoothness and focus were given, and each sets the norm; pass one of them.")
        if has_other_bounds and not norm:
            raise SarfemError(
                "An L2 norm, as with smoothness=0 or focus, takes no bounds but x ≥ 0; leave out one or the other."
            )
        return cls(
            method,
            max_nodes,
            None if max_levels is None else whole(max_levels, "max_levels", 1),
            None if tolerance is None else positive(tolerance, "tolerance", or_zero=True),
            marker or Dorfler(),
            estimator,
            progress,
            norm,
            _start(start, method.nonnegative),
            None if focus is None else positive(focus, "focus"),
            bool(diagnose),
            sides,
            getattr(start, "y", None),
        )

    @property
    def by_least_risk(self) -> bool:
        return isinstance(self.method.rule, LeastRisk)

    def first_smoothness(self, space: Space) -> Smoothness | None:
        given = self.smoothness
        if isinstance(given, str):
            return jumps.with_edges(space) if given == "edges" else first_guess(space)
        if given and len(given.lengths) not in (1, space.dimensions):
            raise SarfemError(
                f"smoothness has {len(given.lengths)} lengths, and the domain has {space.dimensions} axes; pass one "
                "length, or one for each axis."
            )
        return given and replace(given, lengths=given.lengths * (space.dimensions // len(given.lengths)))

    def as_settings(self, dimensions: int = 2) -> dict[str, Any]:
        """Plain values, to be saved with a result. Of the user's own functions only the fact is kept."""
        method, norm = self.method, self.smoothness
        sides = ["given" if callable(side) else side for side in self.bounds]
        return {
            "noise": "propagated" if method.noise is None else "given",
            "max_nodes": self.max_nodes,
            "tolerance": self.tolerance,
            "nonnegative": method.nonnegative,
            "stop_time": method.stop_time,
            "paths": method.paths,
            "seed": method.seed,
            "scheme": repr(method.scheme),
            "stop": "stop_time" if isinstance(method.rule, FixedTime) else type(method.rule).__name__,
            **({} if method.delta is None else {"delta": method.delta}),
            **({"tau": float(method.tau)} if method.rule.needs_delta else {}),
            **({} if self.max_levels is None else {"max_levels": self.max_levels}),
            "marker": repr(self.marker) if type(self.marker).__module__ == Dorfler.__module__ else "given",
            "estimator": "default" if self.estimator is None else "given",
            "smoothness": _as_setting(norm, dimensions) if isinstance(norm, Smoothness) else norm or 0,
            **({} if method.nonnegative or sides == [None, None] else {"bounds": sides}),
            **({} if self.focus is None else {"focus": self.focus}),
            **({} if self.start is None else {"start": "given"}),
        }


def settings(**options: Any) -> dict[str, Any]:
    """Check the options of `solve` without solving, and give them as plain values.

    Parameters
    ----------
    **options
        Those of `solve`.

    Returns
    -------
    dict
        What the result's `settings` would be.

    Examples
    --------
    >>> sarfem.fem.settings(delta=0.1)["stop"], sarfem.fem.settings()["smoothness"]
    ('Chi1', 'auto')
    """
    return Options.checked(**options).as_settings()


def _as_setting(norm: Smoothness, dimensions: int) -> list[float] | str:
    return "edges" if norm.edges else list(norm.lengths * (dimensions if len(norm.lengths) == 1 else 1))


def _smoothness(given: Any) -> Smoothness | str | None:
    if isinstance(given, Smoothness) or (isinstance(given, str) and given in ("auto", "edges")):
        return given
    lengths = np.empty(0) if isinstance(given, str | bool) else np.atleast_1d(floats(given, "smoothness"))
    if (has_shape := lengths.shape in ((1,), (2,), (3,))) and not lengths.any():
        return None
    if not has_shape or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise SarfemError(
            f'smoothness is {given!r}; pass "auto", "edges", a length above 0, one for each axis, or 0 for the plain '
            "L2 norm."
        )
    return Smoothness(tuple(lengths.tolist()))


def _bounds(given: Any, nonnegative: bool | None) -> tuple[Any, Any]:
    if not isinstance(nonnegative, bool | np.bool_ | None):
        raise SarfemError(f"nonnegative is {nonnegative!r}; pass True or False.")
    if given is None:
        return 0.0 if nonnegative or nonnegative is None else None, None
    sides = list(given) if isinstance(given, tuple | list) or np.ndim(given) == 1 else []
    if len(sides) != 2 or not all(each is None or callable(each) or isinstance(each, Real) for each in sides):
        raise SarfemError(f"bounds is {given!r}; pass (lower, upper), each a number, a function of place or None.")
    lower, upper = (
        side if callable(side) else None if side in (None, far) else float(side)
        for side, far in zip(sides, (-np.inf, np.inf))
    )
    numbers = [side for side in (lower, upper) if isinstance(side, float)]
    if not np.isfinite(numbers).all() or (len(numbers) == 2 and numbers[0] >= numbers[1]):
        raise SarfemError(f"The bounds {given!r} leave no room for x; pass bounds=(lower, upper), in that order.")
    if nonnegative and not (isinstance(lower, float) and lower >= 0):
        raise SarfemError(f"nonnegative=True means bounds=(0, None), but bounds is {given!r}; pass one of them.")
    return lower, upper


def _start(given: Any, nonnegative: bool) -> Density | None:
    if isinstance(given, OnMesh):
        earlier = Density.of_nodes(given.mesh, given.mean)
        return replace(earlier, at=lambda points: earlier.at(points).clip(0)) if nonnegative else earlier
    if given is None or (isinstance(given, Real) and not given):
        return None
    if not (isinstance(given, Real) or callable(given)):
        raise SarfemError(
            f"start is a {type(given).__name__}; pass a number, a function of u and v (or of u, or of u, v and w), "
            "or a result."
        )

    def at(points: Array) -> Array:
        values = field_at(given, points, "start")
        if nonnegative and (values < 0).any():
            raise SarfemError("start has negative values; start at 0 or above, or pass nonnegative=False.")
        return values

    return Density(at, np.empty((2, 0)), np.empty(0))
