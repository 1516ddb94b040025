"""What an equation hands to the flow on one mesh: a small dense problem with white noise."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.spans import spanning
from sarfem.sar.singular import split

from .assembly import Space

_MANY = 200  # coordinates; fewer cost too little to be worth narrowing
_SHARED = 1e-6  # of the largest column
_ROUNDING = 1e-10  # of the data's norm; a smaller remainder has no direction


@dataclass(frozen=True, eq=False)
class Reduced:
    """The whitened equation in orthonormal coordinates of the data: ‖Ax − y‖² = ‖adjointᵀx − data‖² + remainder.

    finer: applies Aᵀ of the uniformly refined mesh to combinations of the coordinates' vectors. Their last entry is the
    multiple of the part of y that the coordinates leave out. columns: a kernel at the space's points, a row each.
    nested: whether the coordinates begin with those of the last level.
    """

    adjoint: Array  # nodes x coordinates
    data: Array
    remainder: float
    samples: int
    sigma: float | None
    finer: Callable[[Array], Array]
    columns: Array | None = None
    nested: bool = True

    def within(self, basis: Array) -> "Reduced":
        """Reduced further, to the span of some orthonormal vectors."""
        data, rest = split(basis, self.data)
        lift = np.block([[basis, (self.data - basis @ data)[:, None]], [np.zeros(len(data)), 1]])
        return Reduced(
            self.adjoint @ basis, data, self.remainder + rest, self.samples, self.sigma,
            lambda combinations: self.finer(lift @ combinations),
            None if self.columns is None else self.columns @ basis, nested=False,
        )  # fmt: skip

    def narrowed(self) -> "Reduced":
        """Within the range of its kernel's columns, which data sets of one kind mostly share."""
        if self.columns is None or len(self.data) < _MANY:
            return self
        columns, basis = self.columns.T, np.empty((len(self.data), 0))
        tolerance = _SHARED * np.linalg.norm(columns, axis=0).max()
        lost = columns[:, np.random.default_rng(0).permutation(columns.shape[1])]
        while (lost := lost[:, np.linalg.norm(lost, axis=0) > 2 * tolerance]).size:
            new = np.linalg.qr(lost[:, spanning(lost[:, :_MANY], tolerance)])[0]
            basis, lost = np.hstack([basis, new]), lost - new @ (new.T @ lost)
        return self.within(np.linalg.qr(basis)[0]) if basis.size else self

    def refined(self) -> "Reduced":
        """On the uniformly refined mesh. That may fit what the coordinates leave of y, which so becomes one more."""
        rest = self.remainder**0.5 * bool(self.remainder > _ROUNDING**2 * (self.data @ self.data))
        adjoint = self.finer(np.diag(np.append(np.ones(len(self.data)), rest and 1 / rest)))
        return Reduced(adjoint, np.append(self.data, rest), 0.0, self.samples, self.sigma, self.finer)


def joined(parts: Sequence[Reduced], sigmas: Sequence[float]) -> Reduced:
    """Several data sets as one, each scaled so that its noise is that of the first."""
    weights, ends = sigmas[0] / np.array(sigmas), np.cumsum([len(part.data) for part in parts])

    def finer(combinations: Array) -> Array:
        *own, rest = np.split(combinations, ends)
        return np.sum([w * part.finer(np.vstack([c, w * rest])) for part, w, c in zip(parts, weights, own)], axis=0)

    columns = [w * part.columns for part, w in zip(parts, weights) if part.columns is not None]
    return Reduced(
        np.hstack([w * part.adjoint for part, w in zip(parts, weights)]),
        np.concatenate([w * part.data for part, w in zip(parts, weights)]),
        float(weights**2 @ [part.remainder for part in parts]),
        sum(part.samples for part in parts),
        sigmas[0],
        finer,
        np.hstack(columns) if len(columns) == len(parts) else None,
        nested=False,
    )


class Reducer(ABC):
    """Follows one data set through the levels of one solve."""

    has_columns = False
    is_checkable = True  # whether the equation's own whitening is that of the flow

    @abstractmethod
    def reduced(self, space: Space, with_finer: bool) -> Reduced:
        """`with_finer` says whether the refined mesh will be asked for."""

    @abstractmethod
    def responses(self, space: Space, nodal: Array) -> Array:
        """Samples x k, for nodes x k, with no reduction."""

    def warnings(self, space: Space, nodal: Array, sigma: float) -> list[str]:
        """About what a compression has lost of this solution's response."""
        return []
