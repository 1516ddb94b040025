"""From sensorgrams to a rate-constant map and its interactions."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sarfem import fem
from sarfem._base.arrays import Array
from sarfem._base.hooks import Estimator, Marker, Progress
from sarfem._base.mesh.starting import Domain, MeshSource, bounding_box, checked_domain
from sarfem._base.threads import single_blas_thread
from sarfem._base.version import VERSION
from sarfem.sar import Noise, Rule, Scheme

from . import defaults
from .data.notes import Note
from .data.sensorgrams import Sensorgrams, fingerprint_of, named_runs, repeats_in
from .fitting.agreement import Agreement, agreement_of
from .fitting.observations import Observations
from .fitting.request import Request
from .fitting.selection import select
from .mapping.binding_equation import checked_place
from .mapping.flow import Maps
from .mapping.prior import prior_density
from .prepare.grouping import named_apart
from .result import Result
from .specifying import standard_fit
from .summing_up import fields_from

_THIN = 3  # injections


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
    return _solved({"": data}, {name: value for name, value in locals().items() if name != "data"})


def solve_together(runs: Mapping[str, Sensorgrams] | Iterable[Sensorgrams], **options: Any) -> Result:
    """Find one map, one set of rows and one mechanism for several runs of one molecule.

    The runs may differ in design and in the density of the ligand. Each has its own capacity, timing, effects and
    noise. The intervals include the spread between them. A run that disagrees is named and left out; if there is no
    majority, the runs are refused.

    Parameters
    ----------
    runs : dict or list of Sensorgrams
        In one unit. In a list they are named "run 1", "run 2" and so on.
    **options
        Those of `solve`.

    Returns
    -------
    Result
        `runs` has each run's `capacity`, `noise`, `corrections`, `data` and `fit`, and `outliers` the names of those
        left out. Rmax and the map are for the geometric mean of the capacities.

    Examples
    --------
    >>> halves = [sarfem.Sensorgrams(data.curves[first::2], "RU") for first in (0, 1)]
    >>> found = sarfem.solve_together(halves, paths=0)
    >>> len(found.interactions), list(found.runs), found.outliers
    (2, ['run 1', 'run 2'], ())
    """
    given = inspect.signature(solve).bind(None, **options)
    given.apply_defaults()
    named = named_runs(runs)
    repeats = repeats_in({name: fingerprint_of(data) for name, data in named.items()})
    result = _solved({name: data for name, data in named.items() if name not in repeats}, given.kwargs)
    told = named_apart(named) + [
        Note.of("run-repeated", f"The run {name!r} is {first!r} again, and counts once.")
        for name, first in repeats.items()
    ]
    return replace(result, warnings=(*result.warnings, *told)) if told else result


def _solved(runs: dict[str, Sensorgrams], options: dict[str, Any]) -> Result:
    """One run has the name ""."""
    own = {name: options[name] for name in ("domain", "mesh", "corrections", "mechanism", "transport", "prior")}
    engine = {name: value for name, value in options.items() if name not in own}
    places = [checked_place(data, own["domain"], own["mesh"]) for data in runs.values()]
    request = Request.checked(own["corrections"], own["mechanism"], own["transport"])
    settings, say = fem.settings(**engine, smoothness=0), options["progress"] or (lambda _: None)
    prior = None if own["prior"] is None else prior_density(own["prior"])
    where = places[0] if "mesh" in places[0] else {"domain": _around(np.hstack([each["domain"] for each in places]))}
    box = where.get("domain") or bounding_box(where["mesh"])

    with single_blas_thread():
        alone, injections = {}, sum(len(curve.injections) for data in runs.values() for curve in data.curves)
        request = replace(request, is_thin=injections <= _THIN)
        observed = {name: Observations.of(data, box, request.removes_spikes) for name, data in runs.items()}
        for name, own_observations in observed.items():
            say(f"choosing sites, corrections and mechanism{f' of {name}' * bool(name)}")
            alone[name] = select(own_observations, request)
        agreement = Agreement(alone, None, {}) if len(alone) == 1 else agreement_of(alone, request)
        if own["domain"] is None and own["mesh"] is None:
            where["domain"] = box = _raised_to(box, agreement)
        maps = Maps.of(agreement, where, engine, prior)
        say("finding the populations and their intervals")
        settings = {
            "domain": [list(side) for side in box],
            "mesh": "default" if own["mesh"] is None else "given",
            **request.as_settings(),
            "prior": "none" if prior is None else "given",
            **settings,
        }
        standard = standard_fit({name: observed[name] for name in agreement.selections})
        result = Result(**fields_from(agreement, maps, request, standard), settings=settings, version=VERSION)
        vars(result)["_fits"] = [each.fit for each in agreement.selections.values()]  # spares rebuilding them
        return result


def _around(points: Array) -> Domain:
    return checked_domain(np.column_stack([points.min(axis=1), points.max(axis=1)]))


def _raised_to(box: Domain, agreement: Agreement) -> Domain:
    """The default domain, raised to hold a site that is faster than it."""
    sites = np.hstack([each.fit.model.binding.positions for each in agreement.selections.values()])
    return _around(np.hstack([box, np.maximum(np.ceil(2 * sites) / 2, np.array(box)[:, 1:])]))
