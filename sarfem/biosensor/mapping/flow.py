"""The options with which the engine solves for the map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sarfem import fem
from sarfem._base.arrays import Array
from sarfem._base.mesh.densities import Density, resolving
from sarfem._base.mesh.starting import starting_mesh
from sarfem.sar import LeastRisk

from .. import defaults
from ..data.notes import Note
from ..fitting.agreement import Agreement
from .operator import CorrectedKernel
from .peaks import Landscape

_FOCUS = 0.5  # decades; empirical, and about as close as two sites can be told apart
_FAR_ABOVE = 10.0  # times the tolerance; sharp sites miss it by less as a rule
_USELESS = 1.0  # a relative error that is too large whatever the tolerance


def map_of(
    kernels: Sequence[CorrectedKernel],
    where: dict[str, Any],
    options: dict[str, Any],
    own_stop: bool = False,
    prior: Density | None = None,
) -> fem.KernelResult:
    """Solve for the map of one or more runs. The norm is L2, since sites may be sharp.

    The default flow is focused, and does not start if the fit has no site.
    """
    binds, options = bool(kernels[0].fit.model.binding.count), {**options, "smoothness": 0, "diagnose": False}
    if not own_stop:
        options |= {"focus": _FOCUS if options.get("nonnegative", True) else None}
        options |= {} if binds else {"stop": None, "stop_time": 0}
    if prior and binds:
        first = where.get("mesh") or starting_mesh(where["domain"], None, options["max_nodes"])
        where = {"mesh": resolving(first, [prior], max(options["max_nodes"] * 2 // 3, first.nvertices))}
        options["start"] = lambda u, v: prior.at(np.array([u, v])).clip(0)
    found = fem.solve(fem.stack([kernel.equation(where) for kernel in kernels]), **options)
    if not (binds or own_stop):
        return replace(found, levels=tuple(replace(v, stop_reason="there is no binding to map") for v in found.levels))
    return replace(found, warnings=(*found.warnings, *_mesh_warnings(found.levels[-1].estimate, options["tolerance"])))


def _mesh_warnings(estimate: float, tolerance: float) -> list[str]:
    if estimate <= max(tolerance, min(_FAR_ABOVE * tolerance or _USELESS, _USELESS)):
        return []
    fact = (
        f"Refinement ended with an estimated mesh error of {estimate:.0%}, far above the tolerance, so the heights and "
        "widths of peaks depend on the mesh."
    )
    return [Note.of("coarse-mesh", fact, "Raise max_nodes or max_levels.")]


@dataclass(frozen=True, eq=False)
class Maps:
    """solved: the map as it was asked for, with a kernel for each run; `shown` are its peaks.

    deciding: those of the usual map, whose dips split rows. Negative lobes, a prior or a stop could draw any dip.
    """

    solved: fem.KernelResult
    kernels: list[CorrectedKernel]
    sensitivity: Array
    shown: Landscape
    deciding: Landscape
    prior: Density | None

    @classmethod
    def of(cls, agreement: Agreement, where: dict[str, Any], options: dict[str, Any], prior: Density | None) -> "Maps":
        fits, tied = [each.fit for each in agreement.selections.values()], agreement.tied
        sites = (tied.binding if tied else fits[0].model.binding).positions
        departures = np.zeros((len(fits), 3))
        if tied:
            departures = np.column_stack([tied.departures(axis)[0] for axis in range(3)])

        def solved(options: dict[str, Any], prior: Density | None = None) -> tuple[Any, ...]:
            has_delta = options.get("delta") is not None
            own_stop = (
                has_delta or options.get("stop_time") is not None or options.get("stop") not in (None, LeastRisk())
            )
            kernels = [
                CorrectedKernel(fit, not own_stop, has_delta, own) for fit, own in zip(fits, departures.tolist())
            ]
            found = map_of(kernels, where, options, own_stop, prior)
            sensitivity = np.mean([kernel.sensitivity(found.mesh.p) for kernel in kernels], axis=0)
            return found, kernels, sensitivity, Landscape(found.levels[-1], sensitivity, sites), own_stop

        found, kernels, sensitivity, shown, own_stop = solved(options, prior)
        deciding = shown
        if sites.shape[1] > 1 and (own_stop or prior or not options["nonnegative"]):
            tolerance = max(options["tolerance"], defaults.TOLERANCE)
            deciding = solved({"max_nodes": options["max_nodes"], "tolerance": tolerance, "paths": 0})[3]
        return cls(found, kernels, sensitivity, shown, deciding, prior)

    def fitted(self) -> list[Array]:
        """For each run the map's response with the effects that suit it; or under a second step, the mechanism's."""
        ends = np.cumsum([sum(map(len, kernel.fit.observations.responses)) for kernel in self.kernels])
        return [kernel.with_effects(own) for kernel, own in zip(self.kernels, np.split(self.solved.fit, ends[:-1]))]
