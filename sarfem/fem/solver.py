"""One level of the adaptive loop after another: bring the data to the mesh, solve, and estimate the mesh's error."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, repeat

import numpy as np
from scipy import sparse

from sarfem._base.arrays import Array

from . import jumps
from .assembly import Space
from .automatic import with_jumps
from .choice import is_confined
from .equation import Equation
from .estimator import Estimate, own_estimate, recovered_estimate, replay_estimate, unseen_estimate
from .focus import focus
from .joint import Joint
from .norms import Smoothness
from .options import Options
from .rounds import Rounds
from .solution import Solution
from .uncertainty import tolerance_for

_FIRST_ROUNDS = 3  # enough to show where the next mesh should be fine
_UNRESOLVED = 0.3  # of a kernel's norm; a peak that is as wide as the cells has about half of this
_NOTABLY_BETTER = 0.8  # of the misfit; with more, the noise was overstated by under 12%


class Solver:
    """`solve_on` leaves the `solution`, its `estimate` and the `tolerance` for that.

    smoothness: as given, or the last smooth norm that was chosen. noise_is_unsure: whether an error of the mesh may
    pass for noise or for the model's, which would make the default tolerance too loose.
    """

    rounds: Rounds
    smoothness: Smoothness | None
    solution: Solution
    estimate: Estimate
    tolerance: float
    noise_is_unsure: bool
    _is_open = True  # whether a finer mesh may change the choice of the norm

    def __init__(self, equation: Equation, options: Options) -> None:
        self.options, method, is_l2 = options, options.method, options.smoothness is None
        self.data = Joint([each._reducer(method.is_automatic, is_l2) for each in equation._parts], method.delta)

    @property
    def space(self) -> Space:
        return self.rounds.space

    def solve_on(self, space: Space, prolongation: sparse.csr_array | None) -> None:
        """The `prolongation` leads from the last space, and is None for the first."""
        self._last = last = None if prolongation is None else self.solution
        self._weight = weight = self._focus(space, last)
        model_error = self.rounds.model_error if last else 0.0
        self.rounds = rounds = Rounds(space, self.data, self.options, last, weight, model_error)
        for each, sigma in zip(self.data.sets, self.data.levels(last.flow) if last else repeat(0.0)):
            each.limits = rounds.bounds.lower, rounds.bounds.upper
            each.move_to(space, prolongation, last.nodal if last else rounds.start, sigma)
        if not last:
            self.data.check_nuisance(space)
            self.smoothness = self.options.first_smoothness(space)

        guide, choose = prolongation @ last.nodal if last else None, self.options.smoothness == "auto" and self._is_open
        smoothness = jumps.with_edges(space) if last and last.norm.has_edges and not choose else self.smoothness
        solution = self._first_rounds(rounds.settling(smoothness, guide, choose))
        if choose and (first := with_jumps(rounds, solution)) is not None:
            guide = guide if last and last.norm.has_edges else first
            solution = self._first_rounds(rounds.settling(jumps.with_edges(space), guide, choose=False))
        self._judge(solution)

    def _first_rounds(self, rounds: Iterator[Solution]) -> Solution:
        count = _FIRST_ROUNDS if self.options.tolerance is None else None  # a tolerance is for comparing the levels
        self._to_come, (*_, solution) = rounds, islice(rounds, count)
        self.smoothness = self.smoothness if solution.norm.has_edges else solution.norm.smoothness
        return solution

    def finish(self) -> bool:
        """Run the remaining rounds, which only the last mesh is worth. Tell whether there were any."""
        if rest := deque(self._to_come, maxlen=1):
            self.smoothness = self.smoothness if rest[0].norm.has_edges else rest[0].norm.smoothness
            self._judge(rest[0])
        return bool(rest)

    def _judge(self, solution: Solution) -> None:
        if (short := self.data.stalled_at) is not None:
            solution = replace(solution, reached=short)
        self.solution, given = solution, self.options.tolerance
        self.tolerance = tolerance_for(solution, solution.nodal) if given is None else given
        self.estimate, flaws = self._estimate(), self._flaws()
        for flaw in flaws:
            self.estimate = self.estimate.shared_with(flaw)
        self.noise_is_unsure = (has_gained := self._has_gained()) or bool(flaws or self.rounds.model_error)
        self._is_open = has_gained or is_confined(self.smoothness, self.space, solution.nodal)

    @property
    def needs_all_cells(self) -> bool:
        """Whether an operator's own error may exceed all of the noise. Then x is no guide to the next mesh."""
        levels = self.data.levels(self.solution.flow)
        is_wrong = any(each.defect > len(each.y) * sigma**2 for each, sigma in zip(self.data.sets, levels))
        return is_wrong and self.options.by_least_risk and not self.options.estimator

    def _has_gained(self) -> bool:
        """Whether this mesh has lowered the noise level notably, or the misfit where the data keep their weights."""
        last, solution = self._last, self.solution
        if not last or solution.flow.sigma**2 < _NOTABLY_BETTER * last.flow.sigma**2:
            return True
        return not self.data.adapts and solution.misfit < _NOTABLY_BETTER * last.misfit

    def _focus(self, space: Space, last: Solution | None) -> Array | None:
        if not self.options.focus:
            return None
        if not last:
            return np.ones(space.points.shape[1])
        response = np.abs(last.nodal) * np.linalg.norm(last.reduced.adjoint, axis=1)
        return focus(last.norm.space.mesh.p, response, self.options.focus, space.points)

    def _estimate(self) -> Estimate:
        options, space, nodal, reduced = self.options, self.space, self.solution.nodal, self.solution.reduced
        if options.estimator:
            responses = [each.exact(nodal, each.responses(nodal[:, None])[:, 0]) for each in self.data.sets]
            residuals = [each.residual(response) for each, response in zip(self.data.sets, responses)]
            return own_estimate(options.estimator, space, nodal, np.concatenate(residuals))
        if options.by_least_risk and not nodal.any() and (reduced.data.any() or reduced.remainder):
            return unseen_estimate(space)
        if reduced.columns is None:
            return recovered_estimate(self.solution.norm, nodal)
        start = options.start.at(space.points) if options.start else np.zeros(space.points.shape[1])
        return replay_estimate(self.solution, start, 1.0 if self._weight is None else self._weight)

    def _flaws(self) -> list[Array]:
        """Indicators of where the operator is too inexact, which it can be even where x is flat.

        A kernel tells by its oscillation. Of another operator only the defect is known, so the largest cells go first.
        """
        if self.options.estimator or self.solution.reduced.columns is not None:
            return []
        flow, sets = self.solution.flow, self.data.sets
        fitted = max(flow.posterior.filters.sum(), 1) if flow.posterior else 1  # so many variances of the noise reach x
        flaws = [each.oscillation for each in sets if each.oscillation is not None]
        flaws = [flaw for flaw in flaws if np.linalg.norm(flaw) > _UNRESOLVED]
        errs = any(each.defect > fitted * sigma**2 for each, sigma in zip(sets, self.data.levels(flow)))
        if errs and self.options.by_least_risk:
            flaws.append(self.space.volumes / np.linalg.norm(self.space.volumes))
        return [np.linalg.norm(flaws, axis=0)] if flaws else []
