"""What an equation hands to the flow on one mesh: a small dense problem with white noise."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sarfem._base.arrays import Array
from sarfem.sar.singular import split
from sarfem.sar.whitening import Whitening

from .assembly import Space


@dataclass(frozen=True, eq=False)
class Reduced:
    """The whitened equation in orthonormal coordinates of the data: ‖Ax − y‖² = ‖adjointᵀx − data‖² + remainder.

    columns: a kernel at the space's points, a row each. nested: whether the coordinates begin with those of the last
    level. basis: the coordinates' vectors, in those from which `within` has made them.
    sigma, model_error: as in the flow's `Problem`.
    """

    adjoint: Array  # nodes x coordinates
    data: Array
    remainder: float
    samples: int
    sigma: float | None
    columns: Array | None = None
    nested: bool = True
    basis: Array | None = None
    model_error: float = 0.0

    def within(self, basis: Array) -> "Reduced":
        """Reduced further, to the span of some orthonormal vectors."""
        data, rest = split(basis, self.data)
        return replace(
            self, adjoint=self.adjoint @ basis, data=data, remainder=self.remainder + rest, nested=False,
            columns=None if self.columns is None else self.columns @ basis,
            basis=basis if self.basis is None else self.basis @ basis,
        )  # fmt: skip

    def misfit(self, nodal: Array) -> float:
        return float(np.sum((self.data - nodal @ self.adjoint) ** 2)) + self.remainder


class Reducer(ABC):
    """Follows one data set through the levels of one solve.

    defect: the squared change of the whitened response to the last solution that the last refinement made; infinite
    while that is unknown. It measures the operator's own error, such as a PDE's. oscillation: on each cell, how far a
    kernel is from linear there.
    """

    is_checkable = True  # whether `whitening` is that of the flow
    by_sample = False  # whether the coordinates are the samples
    adapts = False  # whether `learn` can change anything
    stalled_at: Array | None = None  # how far `learn` has followed the last solution, unless all the way
    step_error = 0.0  # the level to which a linearised equation is worth fitting, if that is above the noise
    limits: tuple[Array, Array]  # of x at the nodes
    defect = 0.0
    oscillation: Array | None = None
    most_nodes = np.inf  # that fit in memory
    outliers = np.empty(0, int)

    def __init__(self, y: Array, whitening: Whitening) -> None:
        self.y, self.whitening = y, whitening

    @abstractmethod
    def move_to(self, space: Space, prolongation: sparse.csr_array | None, nodal: Array, sigma: float) -> None:
        """Go on to this space. `nodal` is the solution on the last one, or without a `prolongation` the start."""

    @abstractmethod
    def reduced(self) -> Reduced:
        """The same object, until `learn` has changed something."""

    def learn(self, nodal: Array, leverage: Array, sigma: float) -> bool:
        """Adapt to a solution, and tell whether that left all as it was. `leverage` is the hat matrix's diagonal."""
        return True

    @abstractmethod
    def responses(self, nodal: Array) -> Array:
        """Samples x k, for nodes x k, with no reduction."""

    def exact(self, nodal: Array, response: Array) -> Array:
        """F(x), given the linear `response`."""
        return response

    def warnings(self, nodal: Array, sigma: float) -> list[str]:
        """About the operator, for this solution."""
        return []

    def fitted(self, response: Array) -> tuple[Array, Array]:
        """A solution's response with the nuisance terms that suit it best, and their coefficients."""
        coefficients = self.whitening.coefficients(self.y - response)
        return response + self.whitening.nuisance @ coefficients, coefficients

    def residual(self, response: Array) -> Array:
        return self.y - self.fitted(response)[0]
