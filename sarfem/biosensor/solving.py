"""From sensorgrams to a rate-constant map and its interactions."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from sarfem import fem
from sarfem._base.hooks import Estimator, Marker, Progress
from sarfem._base.mesh.starting import Domain, MeshSource, bounding_box
from sarfem._base.threads import single_blas_thread
from sarfem._base.version import VERSION
from sarfem.sar import LeastRisk, Noise, Rule, Scheme

from . import defaults
from .data.sensorgrams import Sensorgrams
from .findings.classical import one_to_one, steady_state
from .findings.corrections import corrections_of
from .findings.interactions import answer_of
from .findings.mechanisms import alternatives_of, transport_of
from .findings.populations import populations_of
from .findings.quality import Quality
from .findings.verdict import verdict_of
from .findings.warnings import warnings_of
from .fitting.intervals import Intervals
from .fitting.likelihood import Fit
from .fitting.observations import Observations
from .fitting.request import Request
from .fitting.selection import select
from .fitting.stored import stored
from .kinetics.mechanisms import INDEPENDENT
from .mapping.binding_equation import checked_place
from .mapping.flow import map_of
from .mapping.operator import CorrectedKernel
from .mapping.peaks import Landscape
from .mapping.prior import prior_density, prior_warnings
from .result import Result


def solve(
    data: Sensorgrams,
    *,
    domain: Domain | None = None,
    mesh: MeshSource | None = None,
    max_nodes: int = defaults.MAX_NODES,
    max_levels: int | None = None,
    tolerance: float = defaults.TOLERANCE,
    marker: Marker | None = None,
    estimator: Estimator | None = None,
    nonnegative: bool = True,
    scheme: Scheme | None = None,
    stop: Rule | None = None,
    stop_time: float | None = None,
    delta: float | None = None,
    tau: float = 1.1,
    corrections: str | Iterable[str] = "auto",
    mechanism: str = "auto",
    transport: str | bool | float = "auto",
    prior: object = None,
    noise: Noise | None = None,
    paths: int = defaults.PATHS,
    seed: int = defaults.SEED,
    progress: Progress | None = None,
) -> Result:
    """Find the interactions, their rate constants and the map. No option needs tuning.

    Parameters
    ----------
    data : Sensorgrams
    domain : ((float, float), (float, float)), optional
        The ranges of log10 kd in 1/s and of log10 ka in 1/(M s). By default what the experiment can see, and a margin.
    mesh : skfem.MeshTri or path, optional
        The first mesh, instead of 10 x 10 nodes on the domain.
    max_nodes, max_levels, tolerance, marker, estimator
        When refinement ends, and how it goes. See `fem.solve`.
    nonnegative : bool
        False gives the linear flow, whose map has negative lobes and peaks that no site causes.
    scheme, stop, stop_time, delta, tau, noise
        The flow on each mesh. See `solve_linear`; `delta` is in the response's unit.
    corrections : "auto" or list of str
        The instrument effects to allow for, such as "delay", "bulk" and "scale". () allows for none.
    mechanism : {"auto", "independent", "two-state", "bivalent"}
    transport : "auto", bool or float
        Whether to fit mass transport; or its known coefficient kt, in response/(M s).
    prior : Result, path, or list of (ka, kd, rmax), optional
        A map to start the flow from.
    paths, seed : int
        The number of sample paths, and their seed. 0 gives the path without noise alone.
    progress : callable, optional
        Such as `print`. It is given a line of text at each stage.

    Returns
    -------
    Result
        Print it to read the answer.

    Examples
    --------
    >>> found = sarfem.solve(data)
    >>> found.verdict, len(found.interactions)
    ('measured', 2)
    """
    where = checked_place(data, domain, mesh)
    engine: dict[str, Any] = {
        "max_nodes": max_nodes, "max_levels": max_levels, "tolerance": tolerance, "marker": marker,
        "estimator": estimator, "nonnegative": nonnegative, "scheme": scheme, "stop": stop, "stop_time": stop_time,
        "delta": delta, "tau": tau, "noise": noise, "paths": paths, "seed": seed, "progress": progress,
    }  # fmt: skip
    settings, request = fem.settings(**engine, smoothness=0), Request.checked(corrections, mechanism, transport)
    expected = None if prior is None else prior_density(prior)
    box, say = where.get("domain") or bounding_box(where["mesh"]), progress or (lambda _: None)
    own_stop = settings["stop"] != LeastRisk.__name__ or delta is not None

    with single_blas_thread():
        say("choosing sites, corrections and mechanism")
        selection = select(Observations.of(data, box, request.removes_spikes), request)
        fit, observations = selection.fit, selection.fit.observations
        if domain is None and mesh is None:
            where["domain"] = box = _around_sites(box, fit)
        kernel = CorrectedKernel(fit, is_automatic=not own_stop, has_delta=delta is not None)
        adapted = map_of(kernel, where, engine, own_stop, expected)

        say("finding the populations and their intervals")
        sensitivity, sites = kernel.sensitivity(adapted.mesh.p), fit.model.binding.positions
        deciding = shown = Landscape(adapted.levels[-1], sensitivity, sites)
        if fit.model.binding.count > 1 and (own_stop or expected or not nonnegative):
            # Negative lobes, a prior or a stop of the user's could draw any dip.
            usual = {"max_nodes": max_nodes, "tolerance": max(tolerance, defaults.TOLERANCE), "paths": 0}
            level = map_of(CorrectedKernel(fit), where, usual).levels[-1]
            deciding = Landscape(level, kernel.sensitivity(level.mesh.p), sites)
        intervals = Intervals(fit, request.optional)
        populations = populations_of(intervals.posterior, deciding, outdone=selection.evidence[INDEPENDENT] < 0)
        rows, overall = answer_of(intervals, populations, deciding, shown, request)
        verdict, applied = verdict_of(fit, rows, overall), corrections_of(intervals, request)
        fitted = observations.rows.at_samples(fit.fitted) if fit.model.binding.own else kernel.with_effects(adapted.fit)
        quality = Quality.of(fit, fitted)
        overruled = prior_warnings(expected, kernel, adapted) if expected and rows else []
        result = Result(
            levels=adapted.levels,
            refinement_reason=adapted.refinement_reason,
            warnings=(
                *warnings_of(selection, verdict, applied, quality),
                *overruled,
                *(adapted.warnings if rows else ()),
            ),
            verdict=verdict.name,
            verdict_reason=verdict.reason,
            overall=overall if verdict.claims_binding else None,
            mechanism=fit.model.binding.mechanism.name,
            alternatives=alternatives_of(selection),
            transport=transport_of(intervals),
            interactions=rows,
            corrections=applied,
            one_to_one=one_to_one(fit),
            steady_state=steady_state(fit),
            **asdict(quality),
            data=data,
            fit=observations.at_samples(fitted),
            sensitivity=sensitivity,
            settings={
                "domain": [list(side) for side in box],
                "mesh": "default" if mesh is None else "given",
                **request.as_settings(),
                "prior": "none" if prior is None else "given",
                **settings,
            },
            version=VERSION,
            _model=stored(fit),
        )
        vars(result)["_fit"] = fit  # spares regions rebuilding it
        return result


def _around_sites(box: Domain, fit: Fit) -> Domain:
    """The default domain, raised to hold a site that is faster than it."""
    fastest = np.max([np.array(box)[:, 1], *fit.model.binding.positions.T], axis=0)
    kd, ka = (np.ceil(2 * fastest) / 2).tolist()
    return (box[0][0], kd), (box[1][0], ka)
