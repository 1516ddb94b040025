"""From sensorgrams to a rate-constant map and its interactions."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from . import defaults
from .errors import SarfemError
from .fem.adaptive import Equation, Options, Progress, solve_adaptively
from .fem.meshes import Domain, MeshSource, bounding_box, starting_mesh
from .findings.classical import one_to_one, steady_state
from .findings.corrections import corrections_of
from .findings.interactions import interactions_of
from .findings.mechanisms import alternatives_of, transport_of
from .findings.overall import overall_of
from .findings.quality import Quality
from .findings.undivided import is_undivided, whole_row
from .findings.verdict import verdict_of
from .findings.warnings import warnings_of
from .fitting.distributions import as_distributions
from .fitting.intervals import Intervals
from .fitting.likelihood import Fit
from .fitting.observations import Observations
from .fitting.request import Request
from .fitting.selection import select
from .kinetics.window import Window
from .mapping.operator import MapOperator
from .mapping.peaks import Landscape
from .mapping.prior import prior_density, prior_warnings
from .result import Result
from .sar.goals import FixedTime, Goal, NearFloor
from .sar.noise import Noise, NoiseChoice
from .sensorgrams import Sensorgrams
from .threads import single_blas_thread
from .version import VERSION

_WIDEST_DOMAIN = 15  # decades either side of 1


def solve(
    data: Sensorgrams,
    *,
    domain: Domain | None = None,
    mesh: MeshSource | None = None,
    max_nodes: int = defaults.MAX_NODES,
    tolerance: float = defaults.TOLERANCE,
    nonnegative: bool = True,
    stop_time: float | None = None,
    corrections: str | Iterable[str] = "auto",
    mechanism: str = "auto",
    transport: str | bool | float = "auto",
    prior: object = None,
    noise: Noise | None = None,
    paths: int = defaults.PATHS,
    seed: int = defaults.SEED,
    progress: Progress | None = None,
) -> Result:
    """Find the rate-constant map and the interactions. No option needs tuning.

    domain: ((log10 kd low, high), (log10 ka low, high)); by default what the experiment can see, and a margin.
    mesh: a starting skfem.MeshTri or mesh file, instead of 10 x 10 nodes on the domain.
    max_nodes, tolerance: refinement ends at this node budget, or at this relative error estimate.
    nonnegative: False gives the linear flow, whose map has negative lobes and ghost peaks.
    stop_time: of the flow; None lets the data decide.
    corrections: "auto", () for none, or names such as "delay", "bulk" and "scale"; the manual lists them.
    mechanism: "auto", "independent", "two-state" or "bivalent".
    transport: "auto", False, True, or a known kt in response/(M s).
    prior: a map to start the flow from: an earlier result or its file, or sites as (ka, kd, rmax).
    noise: a sar.Noise; by default the measurement noise, propagated to the map.
    paths, seed: the number of sample paths, 0 for the noise-free path alone, and their seed.
    progress: a function, such as print, that is given a line of text at each stage.
    """
    if isinstance(data, SarfemError):  # from read_all
        raise data
    if not (progress is None or callable(progress)) or not (noise is None or isinstance(noise, Noise)):
        raise SarfemError("progress must be a function, such as print, and noise a sarfem.sar.Noise.")
    if not isinstance(data, Sensorgrams):
        raise SarfemError(
            f"solve got a {type(data).__name__}; pass what sarfem.read or Sensorgrams.from_arrays returns."
        )
    options = Options.checked(max_nodes, tolerance, nonnegative, stop_time, paths, seed)
    request = Request.checked(corrections, mechanism, transport)
    expected = None if prior is None else prior_density(prior)
    start = starting_mesh(
        Window.of(data).domain() if domain is None and mesh is None else domain, mesh, options.max_nodes
    )
    box = bounding_box(start)
    if np.abs(box).max() > _WIDEST_DOMAIN:
        raise SarfemError(f"The domain {box} is not in log10 units; pass exponents, such as ((-5, 0), (2, 8)).")
    say = progress or (lambda _: None)

    with single_blas_thread():
        say("choosing sites, corrections and mechanism")
        selection = select(Observations.of(data, box, request.removes_spikes), request)
        fit, observations = selection.fit, selection.fit.observations
        if domain is None and mesh is None and (wider := _around_sites(box, fit)) != box:
            box, start = wider, starting_mesh(wider, None, options.max_nodes)
        operator = MapOperator.of(fit, box, options.stop_time)
        choice = NoiseChoice(noise, observations.noise.long_run**0.5)
        equation = Equation(
            operator.kernel,
            operator.data,
            operator.remainder,
            _goal(operator, options),
            choice,
            expected if fit.model.sites else None,
        )
        adapted, space = solve_adaptively(equation, start, options, progress)

        say("finding the intervals")
        sensitivity = operator.sensitivity(space.mesh.p)
        intervals = Intervals(as_distributions(fit), request.optional)
        landscape, alternatives = Landscape(space, adapted.levels[-1], sensitivity), alternatives_of(selection)
        rows = interactions_of(intervals, landscape)
        overall = overall_of(fit, rows, request)
        if overall and is_undivided(intervals.fit, alternatives):
            rows = (whole_row(intervals.fit, overall, landscape),)
        verdict, applied = verdict_of(fit, overall), corrections_of(fit, request)
        is_apparent = fit.model.binding.mechanism.has_second_step
        fitted = fit.fitted if is_apparent else operator.rows(space.points, adapted.mean @ space.weights)
        quality = Quality.of(fit, fitted)
        overruled = prior_warnings(expected, operator, space, adapted.mean) if expected and rows else []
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
            alternatives=alternatives,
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
                "noise": "propagated" if noise is None else "given",
                **asdict(options),
            },
            version=VERSION,
        )
        vars(result)["_fit"] = fit  # saves regions the search
        return result


def _around_sites(box: Domain, fit: Fit) -> Domain:
    """The default domain, raised to hold a site that is faster than it."""
    fastest = np.max([np.array(box)[:, 1], *(site.position for site in fit.model.sites)], axis=0)
    kd, ka = (np.ceil(2 * fastest) / 2).tolist()
    return (box[0][0], kd), (box[1][0], ka)


def _goal(operator: MapOperator, options: Options) -> Goal:
    if options.stop_time is not None:
        return FixedTime(options.stop_time)
    if not operator.fit.model.sites:
        return FixedTime(0.0, "there is no binding to map")
    noise = operator.fit.observations.noise
    return NearFloor(noise.long_run * noise.doubt, operator.attainable())
