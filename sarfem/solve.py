"""From sensorgrams to a rate-constant map and its interactions."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

from .errors import SarfemError
from .fem.adaptive import Equation, Options, Progress, solve_adaptively
from .fem.meshes import Domain, MeshSource, bounding_box, starting_mesh
from .findings import corrections as correction_names
from .findings.classical import one_to_one, steady_state
from .findings.diagnostics import Quality, model_warnings
from .findings.interactions import interactions_of
from .fitting.likelihood import Fit
from .fitting.observations import Observations
from .fitting.selection import as_distributions, choose_corrections, refine_peaks
from .kinetics.window import Window
from .mapping.operator import MapOperator
from .mapping.peaks import Landscape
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
    max_nodes: int = 1500,
    tolerance: float = 0.1,
    nonnegative: bool = True,
    stop_time: float | None = None,
    corrections: str | Iterable[str] = "auto",
    noise: Noise | None = None,
    paths: int = 100,
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Find the rate-constant map and the interactions. No option needs tuning.

    domain: ((log10 kd low, high), (log10 ka low, high)); by default what the experiment can see, and a margin.
    mesh: a starting skfem.MeshTri or mesh file, instead of 10 x 10 nodes on the domain.
    max_nodes, tolerance: refinement ends at this node budget, or at this relative error estimate.
    nonnegative: False gives the linear flow, whose map has negative lobes and ghost peaks.
    stop_time: of the flow; None lets the data decide.
    corrections: "auto", () for none, or names from "delay", "spikes", "offset", "bulk", "drift", "scale".
    noise: a sar.Noise; by default the measurement noise, propagated to the map.
    paths, seed: the number of sample paths, 0 for the noise-free path alone, and their seed.
    progress: a function, such as print, that is given a line of text at each stage.
    """
    if not isinstance(data, Sensorgrams):
        raise SarfemError(
            f"solve got a {type(data).__name__}; pass what sarfem.read or Sensorgrams.from_arrays returns."
        )
    options = Options.checked(max_nodes, tolerance, nonnegative, stop_time, paths, seed)
    names = correction_names.requested(corrections)
    window = Window.of(data)
    start = starting_mesh(window.domain() if domain is None and mesh is None else domain, mesh, options.max_nodes)
    box = bounding_box(start)
    if np.abs(box).max() > _WIDEST_DOMAIN:
        raise SarfemError(f"The domain {box} is not in log10 units; pass exponents, such as ((-5, 0), (2, 8)).")
    say = progress or (lambda _: None)

    with single_blas_thread():
        say("estimating noise and corrections")
        selection = choose_corrections(Observations.of(data, window, box), names)
        pilot = selection.fit
        operator = MapOperator.of(pilot, options.stop_time)
        choice = NoiseChoice(noise, float(np.sqrt(pilot.variance)))
        equation = Equation(operator.kernel, operator.data, operator.remainder, _goal(pilot, operator, options), choice)
        adapted, space = solve_adaptively(equation, start, options, progress)

        say("fitting the interactions")
        sensitivity = operator.sensitivity(space.mesh.p)
        landscape = Landscape(space, adapted.levels[-1], sensitivity)
        fit = refine_peaks(pilot, landscape.seeds())
        fitted = operator.curves(space.points, adapted.mean @ space.weights)
        applied = correction_names.describe(fit, spikes_requested="spikes" in (names or ()))
        return Result(
            levels=adapted.levels,
            refinement_reason=adapted.refinement_reason,
            warnings=(
                *model_warnings(fit, applied, selection.scale_refused),
                *(adapted.warnings if fit.model.sites else ()),
            ),
            interactions=interactions_of(as_distributions(fit), landscape),
            corrections=applied,
            one_to_one=one_to_one(fit),
            steady_state=steady_state(fit),
            **asdict(Quality.of(fit, fitted)),
            data=data,
            fit=tuple(fitted),
            sensitivity=sensitivity,
            settings={
                "domain": [list(side) for side in box],
                "mesh": "default" if mesh is None else "given",
                "corrections": "auto" if names is None else list(names),
                "noise": "propagated" if noise is None else "given",
                **asdict(options),
            },
            version=VERSION,
        )


def _goal(pilot: Fit, operator: MapOperator, options: Options) -> Goal:
    if options.stop_time is not None:
        return FixedTime(options.stop_time)
    if not pilot.model.sites:
        return FixedTime(0.0, "there is no binding to map")
    return NearFloor(pilot.variance, operator.attainable())
