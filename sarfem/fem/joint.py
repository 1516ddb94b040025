"""All data sets of a solve as one, each weighed by its noise level."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.spans import spanning
from sarfem.sar.flow import Flow
from sarfem.sar.posterior import Posterior

from .assembly import Space
from .choice import Trial, first_guess
from .norms import Norm
from .reduced import Reduced, Reducer

_MANY = 200  # coordinates; fewer cost too little to be worth narrowing
_SHARED = 1e-6  # of the largest column
_SETTLED = 0.05  # a relative change of a noise level
_LEAST = 1e-8  # of a data set's root mean square; a level of 0 would leave the others no weight


class Joint:
    """`sigmas` are the noise levels of several data sets; of one, the flow finds it."""

    def __init__(self, sets: Sequence[Reducer], delta: float | None) -> None:
        self.sets, self._delta, self.sigmas = sets, delta, np.empty(0)
        self._parts: list[Reduced] = []
        self._whole: Reduced | None = None
        self._span: Array | None = None  # of the parts' range, without their weights

    def reduced(self, space: Space, start: Array) -> Reduced:
        """The same object, until the mesh or a weight changes."""
        parts = [each.reduced() for each in self.sets]
        if is_new := parts != self._parts:
            self._parts, self._whole = parts, None
        if self._whole:
            return self._whole
        whole = parts[0]
        if len(parts) > 1:
            if not self.sigmas.size:
                alone = [self.level_alone(index, space, start) for index in range(len(parts))]
                self.sigmas = np.where([part.sigma is None for part in parts], np.maximum(alone, self._least), alone)
            whole, weights = self._joined()
            if is_new:
                self._span = _range_of(whole)
                self._span = None if self._span is None else self._span / weights[:, None]
            if self._span is not None:
                whole = whole.within(np.linalg.qr(weights[:, None] * self._span)[0])
        self._whole = whole if self._delta is None else replace(whole, sigma=self._delta / whole.samples**0.5)
        return self._whole

    @property
    def adapts(self) -> bool:
        """Whether `learn` can change anything."""
        is_balanced = len(self.sets) == 1 or all(part.sigma is not None for part in self._parts)
        return not is_balanced or any(each.adapts for each in self.sets)

    @property
    def stalled_at(self) -> Array | None:
        """Where the steps of a nonlinear equation have got to, if they fell short of the last solution."""
        return next((each.stalled_at for each in self.sets if each.stalled_at is not None), None)

    @property
    def step_error(self) -> float:
        """The largest, in the first data set's unit."""
        factors = self.sigmas[0] / self.sigmas if self.sigmas.size else np.ones(len(self.sets))
        return float(np.max(factors * [each.step_error for each in self.sets]))

    def levels(self, flow: Flow) -> tuple[float, ...]:
        """The noise level of each data set."""
        return tuple(self.sigmas.tolist()) or (flow.sigma,)

    def leverages(self, flow: Flow, reduced: Reduced) -> list[Array]:
        """For each set the hat matrix's diagonal: how far the fit follows each sample, or else on average."""
        modes = flow.problem.system.left if reduced.basis is None else reduced.basis @ flow.problem.system.left
        filters = flow.posterior.filters if flow.posterior else np.zeros(modes.shape[1])
        found = np.split(modes**2 @ filters, np.cumsum([len(part.data) for part in self._parts])[:-1])
        return [
            own if each.by_sample else np.broadcast_to(own.sum() / len(each.y), len(each.y))
            for each, own in zip(self.sets, found)
        ]

    def level_alone(self, index: int, space: Space, start: Array) -> float:
        """The noise level of one data set: as given, or as it shows without the others."""
        if (part := self._parts[index]).sigma is not None:
            return part.sigma
        problem = Trial.of(Norm(space, first_guess(space)), part, start, with_background=True).problem
        if problem.residual.any():
            found = Posterior(problem.system.values, problem.residual, problem.remainder, problem.samples, None, True)
            if not found.noise_is_vague:
                return found.sigma
        return float(np.sqrt((part.data @ part.data + part.remainder) / part.samples))

    def learn(self, flow: Flow, reduced: Reduced, nodal: Array) -> bool:
        """Weigh the data anew from a solution, and tell whether that left all as it was.

        By MacKay's update, a set's variance is its misfit over the samples that the solution leaves free.
        """
        parts, leverages = self._parts, self.leverages(flow, reduced)
        unknown = np.array([part.sigma is None for part in parts])
        settled = [each.learn(nodal, own, sigma) for each, own, sigma in zip(self.sets, leverages, self.levels(flow))]
        if len(parts) > 1 and unknown.any():
            spare = np.array([part.samples - own.sum() for part, own in zip(parts, leverages)])
            misfits = np.array([part.misfit(nodal) for part in parts])
            found = np.where(unknown, np.maximum(np.sqrt(misfits / np.maximum(spare, 1)), self._least), self.sigmas)
            settled.append(np.abs(np.log(found / self.sigmas)).max() < _SETTLED)
            self.sigmas, self._whole = found, None
        return all(settled)

    def check_nuisance(self, space: Space) -> None:
        """Refuse nuisance terms that can stand in for the response of any x."""
        if not all(each.whitening.nuisance.size for each in self.sets):
            return
        fields = np.random.default_rng(0).standard_normal((space.size, 2))
        for each in self.sets:
            whole = each.whitening.decorrelated(each.responses(fields))
            if np.linalg.norm(each.whitening.projected(whole)) >= _LEAST * np.linalg.norm(whole):
                return
        raise SarfemError(
            "The nuisance columns can imitate the response of any x, so nothing is left to solve for; pass fewer."
        )

    @property
    def _least(self) -> Array:
        return _LEAST * np.sqrt([(part.data @ part.data + part.remainder or 1) / part.samples for part in self._parts])

    def _joined(self) -> tuple[Reduced, Array]:
        """With each set scaled so that its noise is that of the first; and that factor for each coordinate."""
        parts, factors = self._parts, self.sigmas[0] / self.sigmas
        weights = np.repeat(factors, [len(part.data) for part in parts])
        columns = [part.columns for part in parts if part.columns is not None]
        return Reduced(
            np.hstack([part.adjoint for part in parts]) * weights,
            np.concatenate([part.data for part in parts]) * weights,
            float(factors**2 @ [part.remainder for part in parts]),
            sum(part.samples for part in parts),
            float(self.sigmas[0]),
            np.hstack(columns) * weights if len(columns) == len(parts) else None,
            nested=False,
        ), weights


def _range_of(whole: Reduced) -> Array | None:
    """Orthonormal vectors that span the columns, which like data sets mostly share. None if that saves little."""
    if (count := len(whole.data)) < _MANY:
        return None
    columns, basis = (whole.adjoint if whole.columns is None else whole.columns).T, np.empty((count, 0))
    tolerance = _SHARED * np.linalg.norm(columns, axis=0).max()
    lost = columns[:, np.random.default_rng(0).permutation(columns.shape[1])]
    while (lost := lost[:, np.linalg.norm(lost, axis=0) > 2 * tolerance]).size:
        new = np.linalg.qr(lost[:, spanning(lost[:, :_MANY], tolerance)])[0]
        basis, lost = np.hstack([basis, new]), lost - new @ (new.T @ lost)
    return basis if 0 < basis.shape[1] < count else None
