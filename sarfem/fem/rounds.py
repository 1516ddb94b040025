"""The solve on one mesh. Each round weighs the norm and the data from the last solution, and runs the flow again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array

from . import jumps, misfit
from .assembly import Space
from .bounds import Bounds
from .choice import Trial, likeliest
from .estimator import recovered_estimate
from .joint import Joint
from .norms import Norm, Smoothness
from .options import Options
from .reduced import Reduced
from .solution import Solution
from .uncertainty import tolerance_for

_DAMPING = 0.5  # the share of a new solution in the one that weighs the nodes
_NORM_ROUNDS, _DATA_ROUNDS = 5, 30  # the most, while the weights of each still change
_WORTH_IT = 0.85  # of the coordinates; with fewer nodes than that, those of the range are quicker
_MANY_MODES, _FAINT = 400, 0.1  # beyond so many, modes go in which the data remove under this share of the variance


class Rounds:
    """`last` is the solution on the mesh before, and `focus` the squared weight of an L2 norm at the space's points."""

    def __init__(
        self,
        space: Space,
        data: Joint,
        options: Options,
        last: Solution | None,
        focus: Array | None,
        model_error: float,
    ) -> None:
        self.space, self._data, self._options, self._last, self._focus = space, data, options, last, focus
        self.bounds = Bounds.at(options.bounds, space.mesh.p)
        self.start = self.bounds.cut(options.start.at(space.mesh.p) if options.start else np.zeros(space.size))
        # In a norm of smoothness the flow is linear, and the weights keep it within the bounds.
        self._method = replace(options.method, nonnegative=options.method.nonnegative and not options.smoothness)
        self.model_error, self._knows_error = model_error, False
        self._shortened: tuple[Reduced, Reduced] | None = None

    def settling(self, smoothness: Smoothness | None, guide: Array | None, choose: bool) -> Iterator[Solution]:
        """The rounds, until the weights stay. `guide` is the solution that weighs the first round's cells.

        The bounds weigh the nodes only once a solution on this mesh has crossed them, since the flaws of a coarser one
        would stay for good. To `choose` the norm is to search for the likeliest whenever the weights are of a new kind.
        """
        has_edges, is_weighed, count = bool(smoothness and smoothness.edges), False, 0
        search = choose and not (self._last and self._last.norm.is_weighed)
        for _ in range(_DATA_ROUNDS):
            solution = self._round(smoothness, guide, is_weighed, search)
            smoothness, new = solution.norm.smoothness, self.bounds.cut(solution.unbounded)
            data_stay = not self._data.adapts or self._data.learn(solution.flow, solution.reduced, solution.nodal)
            if (short := self._data.stalled_at) is not None:
                new = short
            if has_edges or is_weighed:
                count += 1
                norm_stays = count >= _NORM_ROUNDS or (guide is not None and self._is_near(solution, new, guide))
                guide, search = new if guide is None or has_edges else guide + _DAMPING * (new - guide), False
            else:
                is_weighed = bool(smoothness) and short is None and not self.bounds.hold(solution.unbounded)
                guide, norm_stays = new, not is_weighed and (search or not choose)
                search = choose and (is_weighed or data_stay)
            if data_stay and (count or self.model_error) and self._learns_model_error(solution):
                norm_stays, search = False, choose
            elif self.model_error and count > 1:  # it is futile to sharpen x for data that it cannot fit
                norm_stays = True
            yield solution
            if data_stay and norm_stays:
                return

    def _learns_model_error(self, solution: Solution) -> bool:
        """Once on each mesh. Tells whether the level of error has changed notably."""
        if self._knows_error:
            return False
        before, self.model_error, self._knows_error = self.model_error, misfit.model_error(solution), True
        low, high = np.sort(np.maximum([before, self.model_error], solution.flow.sigma))
        return bool(high > misfit.NOTABLY * low)

    def once(self, norm: Norm, reduced: Reduced, start: Array | None = None) -> Solution:
        return self.run(self.tried(norm, reduced, start))

    def tried(self, norm: Norm, reduced: Reduced, start: Array | None = None) -> Trial:
        return Trial.of(norm, reduced, self.start if start is None else start, self._options.by_least_risk)

    def run(self, trial: Trial) -> Solution:
        coarser = self._last.flow if self._last and trial.reduced.nested else None
        flow = self._method.run(trial.problem, coarser)
        return Solution(trial.norm, trial.reduced, flow, self.bounds, trial.deviance, trial.background)

    def _round(self, smoothness: Smoothness | None, guide: Array | None, is_weighed: bool, search: bool) -> Solution:
        weights, start = self.bounds.weighing(guide, self.start) if guide is not None and is_weighed else (None, None)
        if self._focus is not None:
            weights = np.sqrt(self._focus[: self.space.size])
        stiffness = jumps.stiffness(self.space, guide) if smoothness and smoothness.edges else 1.0
        norm = Norm(self.space, smoothness, weights, stiffness)
        error = max(self.model_error, self._data.step_error)
        trial = self.tried(norm, replace(self._reduced(norm, start), model_error=error), start)
        if search:
            trial = likeliest(
                lambda each: self.tried(Norm(self.space, each, weights), trial.reduced, start), trial, guide
            )
        return self.run(trial)

    def _reduced(self, norm: Norm, start: Array | None) -> Reduced:
        whole = self._data.reduced(self.space, self.start)
        if not norm.smoothness:
            return whole
        if not self._shortened or self._shortened[0] is not whole:
            self._shortened = whole, self._shorter(whole, norm, start)
        return self._shortened[1]

    def _shorter(self, whole: Reduced, norm: Norm, start: Array | None) -> Reduced:
        """Of many modes, those go that noise drowns. To leave out data is no error, so the posterior stays true."""
        if self.space.size < _WORTH_IT * len(whole.data):
            whole = whole.within(np.linalg.qr(whole.adjoint.T)[0])
        if not self._options.by_least_risk or len(whole.data) <= _MANY_MODES:
            return whole
        flow = self.once(norm, whole, start).flow
        count = max(int(np.sum(flow.posterior.filters > _FAINT)), _MANY_MODES) if flow.posterior else len(whole.data)
        return whole.within(flow.problem.system.left[:, :count]) if count < len(whole.data) else whole

    def _is_near(self, solution: Solution, new: Array, old: Array) -> bool:
        """Whether a further round would change less than the mesh does, or than the data can tell."""
        tolerance = tolerance_for(solution, new) if self._options.tolerance is None else self._options.tolerance
        enough = max(recovered_estimate(solution.norm, new).relative, tolerance)
        return self.space.length(new - old) <= enough * self.space.length(new)
