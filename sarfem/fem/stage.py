"""One level of the adaptive loop: reduce, choose the norm, solve and estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sarfem._base.arrays import Array

from .assembly import Space
from .balance import noise_levels
from .estimator import Estimate, own_estimate, refined_estimate, replay_estimate, unseen_estimate
from .focus import focus
from .level import Level
from .norms import Plain, Smooth, Smoothness, Weighted
from .options import Options
from .reduced import Reduced, joined
from .smoothness import Rung, evidence_for, likeliest
from .solution import Solution, smooth_solution
from .survey import Survey
from .uncertainty import errors, rough_error

_COARSE_PATHS = 10  # levels before the last are only looked at, so they get a rough spread
# The default tolerance: a share of the estimated error that the data leave, which can be fourfold too high; and limits.
_OF_THE_ERROR, _TOLERANCES = 0.1, (1e-4, 0.05)
# An estimate, and a multiple of the tolerance. After a level that is under both, the norm stays.
_GOOD_ENOUGH = 0.02, 2.0
_MANY_MODES, _FAINT = 400, 0.1  # beyond so many, modes go in which the data remove under this share of the variance


@dataclass(frozen=True, eq=False)
class Stage:
    """A level before its paths are drawn.

    sigmas, spare: of several data sets, the noise levels and the samples that tell each; else empty.
    """

    number: int
    space: Space
    reduced: Reduced
    solution: Solution
    estimate: Estimate
    tolerance: float
    rung: Rung
    sigmas: tuple[float, ...]
    spare: tuple[float, ...]

    @classmethod
    def solved(cls, surveys: Sequence[Survey], space: Space, options: Options, last: "Stage | None") -> "Stage":
        """Solve on this space. The `last` level is where searches start."""
        method, rung = options.method, last.rung if last else Rung()
        start = options.start.at(space.points) if options.start else np.zeros(space.points.shape[1])
        at_nodes = start[: space.size]
        replays = not options.smoothness and all(each.reducer.has_columns for each in surveys)
        parts = [each.reducer.reduced(space, not (replays or options.estimator)) for each in surveys]
        reduced, sigmas, spare = parts[0], np.empty(0), np.empty(0)
        if len(parts) > 1:
            sigmas, spare = noise_levels(space, rung.on(space), parts, at_nodes, last.sigmas if last else ())
            reduced = joined(parts, sigmas.tolist()).narrowed()
        if method.delta is not None:
            reduced = replace(reduced, sigma=method.delta / math.sqrt(reduced.samples))

        columns = reduced.columns
        if smoothness := options.smoothness:
            if options.by_least_risk and len(reduced.data) > _MANY_MODES:
                given = smoothness if isinstance(smoothness, Smoothness) else rung.on(space)
                reduced = _informative(Smooth(space, given), reduced, at_nodes)
            if isinstance(smoothness, Smoothness):
                solution = smooth_solution(space, reduced, at_nodes, method, smoothness, 0, search=False)
            else:
                search = not last or last.estimate.relative > min(_GOOD_ENOUGH[0], _GOOD_ENOUGH[1] * last.tolerance)
                rung = likeliest(space, reduced, at_nodes, rung) if search else rung
                halvings = last.solution.halvings if last else Solution.halvings
                solution = smooth_solution(space, reduced, at_nodes, method, rung.on(space), halvings, search)
        else:
            norm = Weighted(space, _weight(space, options.focus, last)) if options.focus else Plain(space)
            solution = Solution.of(norm, reduced, at_nodes, method, last.solution if last and reduced.nested else None)

        if options.estimator:
            residuals = [
                each.residual(each.reducer.responses(space, solution.nodal[:, None])[:, 0]) for each in surveys
            ]
            estimate = own_estimate(options.estimator, space, solution.nodal, np.concatenate(residuals))
        elif options.by_least_risk and not solution.nodal.any() and (reduced.data.any() or reduced.remainder):
            estimate = unseen_estimate(space)
        elif replays:
            estimate = replay_estimate(space, solution, reduced, start)
        else:
            estimate = refined_estimate(space, solution, solution.refined(reduced, start, method), columns)
        tolerance = _following_the_noise(solution, reduced) if options.tolerance is None else options.tolerance
        number = last.number + 1 if last else 0
        return cls(number, space, reduced, solution, estimate, tolerance, rung, (*sigmas.tolist(),), (*spare.tolist(),))

    def level(self, options: Options, rough: bool = False) -> Level:
        """Draw the paths. A `rough` level gets few, and no band with bias."""
        solution, flow, paths, deviations = self.solution, self.solution.flow, options.method.paths, None
        rng = np.random.default_rng([options.method.seed, self.number])
        ensemble = solution.ensemble(min(paths, _COARSE_PATHS) if rough else paths, rng)
        if not rough:
            error, deviations = errors(solution, self.reduced, ensemble.mean, self.estimate, options.diagnose)
            ensemble = replace(ensemble, error=error, nonnegative=solution.nonnegative)
        return Level(
            self.space.mesh, self.estimate.relative, flow.stop.time, flow.stop.reason, flow.sigma,
            self.estimate.indicator, solution.nodal, flow.history, ensemble, solution.norm.smoothness, deviations,
        )  # fmt: skip


def _weight(space: Space, width: float, last: Stage | None) -> Array:
    if not last:
        return np.ones(space.points.shape[1])
    response = np.abs(last.solution.nodal) * np.linalg.norm(last.reduced.adjoint, axis=1)
    return focus(last.space.mesh.p, response, width, space.points)


def _informative(norm: Smooth, reduced: Reduced, start: Array) -> Reduced:
    """Without the modes that noise drowns. To leave out data is no error, so the posterior stays true."""
    posterior, left, *_ = evidence_for(norm, reduced, start)
    count = max(int(np.sum(posterior.filters > _FAINT)), _MANY_MODES) if posterior else left.shape[1]
    return reduced.within(left[:, :count]) if count < len(reduced.data) else reduced


def _following_the_noise(solution: Solution, reduced: Reduced) -> float:
    mass = solution.norm.space.mass
    size, squares = mass @ solution.nodal**2, mass @ rough_error(solution, reduced) ** 2
    return float(np.clip(_OF_THE_ERROR * np.sqrt(squares / size) if size else 1, *_TOLERANCES))
