"""The options with which the engine solves for the map."""

from dataclasses import replace
from typing import Any

import numpy as np

from sarfem import fem
from sarfem._base.mesh.densities import Density, resolving
from sarfem._base.mesh.starting import starting_mesh

from .operator import CorrectedKernel

_FOCUS = 0.5  # decades; empirical, and about as close as two sites can be told apart
_FAR_ABOVE = 10.0  # times the tolerance; sharp sites miss it by less as a rule
_USELESS = 1.0  # a relative error that is too large whatever the tolerance


def map_of(
    kernel: CorrectedKernel,
    where: dict[str, Any],
    options: dict[str, Any],
    own_stop: bool = False,
    prior: Density | None = None,
) -> fem.KernelResult:
    """Solve in an L2 norm, since sites may be sharp; the verdict and the flags judge the result.

    The default flow is focused, and does not start if the fit has no site.
    """
    binds, options = bool(kernel.fit.model.binding.count), {**options, "smoothness": 0, "diagnose": False}
    if not own_stop:
        options |= {"focus": _FOCUS if options.get("nonnegative", True) else None}
        options |= {} if binds else {"stop": None, "stop_time": 0}
    if prior and binds:
        first = where.get("mesh") or starting_mesh(where["domain"], None, options["max_nodes"])
        where = {"mesh": resolving(first, [prior], max(options["max_nodes"] * 2 // 3, first.nvertices))}
        options["start"] = lambda u, v: prior.at(np.array([u, v])).clip(0)
    found = fem.solve(kernel.equation(where), **options)
    if not (binds or own_stop):
        return replace(found, levels=tuple(replace(v, stop_reason="there is no binding to map") for v in found.levels))
    return replace(found, warnings=(*found.warnings, *_mesh_warnings(found.levels[-1].estimate, options["tolerance"])))


def _mesh_warnings(estimate: float, tolerance: float) -> list[str]:
    if estimate <= max(tolerance, min(_FAR_ABOVE * tolerance or _USELESS, _USELESS)):
        return []
    return [
        f"Refinement ended with an estimated mesh error of {estimate:.0%}, far above the tolerance, so the heights and "
        "widths of peaks depend on the mesh. Raise max_nodes or max_levels."
    ]
