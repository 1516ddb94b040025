"""The options of the adaptive loop."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike
from skfem import MeshTri

from sarfem._base import limits
from sarfem._base.arrays import Array, positive, whole
from sarfem._base.errors import SarfemError
from sarfem.sar.method import Method
from sarfem.sar.stopping import FixedTime

from .marking import Dorfler, Marker

Estimator = Callable[[MeshTri, Array, Array], ArrayLike]
Progress = Callable[[str], object]

MAX_NODES, TOLERANCE = 2000, 0.05

_OF_THE_METHOD = tuple(inspect.signature(Method.checked).parameters)


@dataclass(frozen=True)
class Options:
    method: Method
    max_nodes: int
    max_levels: int | None
    tolerance: float
    marker: Marker
    estimator: Estimator | None
    progress: Progress | None

    @classmethod
    def checked(
        cls,
        *,
        max_nodes: int = MAX_NODES,
        max_levels: int | None = None,
        tolerance: float = TOLERANCE,
        marker: Marker | None = None,
        estimator: Estimator | None = None,
        progress: Progress | None = None,
        nonnegative: bool = True,
        **others: Any,
    ) -> "Options":
        if unknown := [name for name in others if name not in _OF_THE_METHOD]:
            raise SarfemError(
                f"There is no option {unknown[0]}; help(sarfem.fem.solve) lists them. "
                "domain, mesh and sigma belong to the IntegralEquation."
            )
        method = Method.checked(nonnegative=nonnegative, **others)
        max_nodes = whole(max_nodes, "max_nodes", 4)
        limits.NODES.check(max_nodes, "max_nodes")
        limits.PATH_VALUES.check(max_nodes * method.paths, "max_nodes and paths")
        hooks = {
            "marker": (marker, "such as fem.Dorfler(0.8), from the indicator to the triangles to refine"),
            "estimator": (estimator, "from the mesh, the solution and the residual to a number for each triangle"),
            "progress": (progress, "such as print"),
        }
        for name, (hook, form) in hooks.items():
            if isinstance(hook, type) or not (hook is None or callable(hook)):
                raise SarfemError(f"{name} is {hook!r}; it must be a function, {form}.")
        levels = None if max_levels is None else whole(max_levels, "max_levels", 1)
        tolerance = positive(tolerance, "tolerance", or_zero=True)
        return cls(method, max_nodes, levels, tolerance, marker or Dorfler(), estimator, progress)

    def as_settings(self) -> dict[str, Any]:
        """Plain values, to be saved with a result. Of the user's own functions only the fact is kept."""
        method = self.method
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
            "estimator": "replay" if self.estimator is None else "given",
        }
