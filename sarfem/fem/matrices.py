"""The reduction of an equation whose matrix is assembled on each mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from sarfem._base import limits
from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.threads import users_threads

from . import counts, robust
from .assembly import Space
from .equation import DataSet
from .reduced import Reduced, Reducer

_CHUNK_VALUES = 2_000_000
_INDEPENDENT = 1e-6  # of a column; what it must add to the others, for the normal equations to keep four digits
_FEW_SAMPLES = 800  # up to here the samples serve as the coordinates on any mesh
_SETTLED = 0.05  # the root mean square change of the logarithms of the weights


class MatrixReducer(Reducer):
    """The coordinates are the samples, or if there are more of those than nodes, a basis of the matrix's range."""

    def __init__(self, equation: DataSet) -> None:
        super().__init__(equation.y, equation._whitening)
        self._equation, self.adapts = equation, equation._is_robust or equation._has_counts
        self._shared = np.empty((len(self.y), 0))  # errors that all samples share, in units of the noise
        self._target = equation.y  # what the matrix is to fit
        self._matrix: Any = None
        self._reduced: Reduced | None = None
        self._trust, self._weights = np.ones(len(self.y)), np.ones(len(self.y))
        self.most_nodes = limits.DENSE_VALUES.most // len(self.y)
        if len(self.y) > (most := limits.OPERATOR_RANK.most):
            self.most_nodes = most
        if equation._has_counts:
            self._weigh(counts.weights_for(self.y, None))

    def move_to(self, space: Space, prolongation: sparse.csr_array | None, nodal: Array, sigma: float) -> None:
        rank = min(len(self.y), space.size)
        limits.OPERATOR_RANK.check(rank, "The operator")
        limits.DENSE_VALUES.check(rank * space.size, "The operator")
        before = None if prolongation is None or self._matrix is None else self._response(nodal)
        nodal = nodal if prolongation is None else prolongation @ nodal
        self._space, self._reduced = space, None
        self._assemble(nodal)
        if before is not None:
            self._change = self._response(nodal) - before
        if not self._equation._is_exact:
            self.defect = np.inf if before is None else float(np.sum(self._equation._whitening(self._change) ** 2))

    def _assemble(self, nodal: Array) -> None:
        self._matrix = None  # two might not fit in memory
        self._matrix = self._equation._matrix(self._space)

    def _response(self, nodal: Array) -> Array:
        return self.responses(nodal[:, None])[:, 0]

    def _squares(self, samples: Array) -> float:
        return float(np.sum(self.whitening(samples) ** 2))

    def responses(self, nodal: Array) -> Array:
        return product(self._matrix, nodal)

    def warnings(self, nodal: Array, sigma: float) -> list[str]:
        return self._equation._warnings(self._space, self._matrix, nodal, sigma)

    def learn(self, nodal: Array, leverage: Array, sigma: float) -> bool:
        equation, before = self._equation, self._weights
        if not (equation._is_robust or equation._has_counts):
            return True
        residual = self.residual(self._response(nodal))
        weights = counts.weights_for(self.y, self.y - residual) if equation._has_counts else np.ones(len(self.y))
        if equation._is_robust:
            even = np.sqrt(weights) * equation._whitening.decorrelated(residual[:, None])[:, 0]
            distances = robust.standardized(even, leverage, self._trust, equation.sigma)
            self._trust = robust.weights_for(distances)
            self.outliers = np.flatnonzero(distances > robust.limit(len(self.y)))
        self._weigh(weights * self._trust)
        return bool(np.mean(np.log(self._weights / before) ** 2) < _SETTLED**2)

    def _weigh(self, weights: Array) -> None:
        self._weights, self._reduced = weights, None
        self.whitening = self._equation._whitening.weighed(weights, self._shared)

    def reduced(self) -> Reduced:
        if not self._reduced:
            y, count = self.whitening(self._target), len(self.y)
            self.by_sample = count <= max(_FEW_SAMPLES, self._space.size)
            if self.by_sample:
                adjoint, data, rest = self._loads(np.asarray, count), y, 0 * y
            else:
                adjoint, data, rest = self._within_range(y)
            samples, is_nested = self.whitening.freedom, count <= _FEW_SAMPLES and not self.adapts
            self._reduced = Reduced(adjoint, data, float(rest @ rest), samples, self._equation.sigma, nested=is_nested)
        return self._reduced

    def _loads(self, vectors: Callable[[Array], Array], count: int) -> Array:
        """(WA)ᵀ times the whitened `vectors` of the columns of the identity, which are made a few at a time."""
        if vectors is np.asarray and not isinstance(self._matrix, LinearOperator):
            return np.ascontiguousarray(self.whitening(_finite(_dense(self._matrix))).T)
        size, loads = max(_CHUNK_VALUES // len(self.y), 1), np.empty((self._space.size, count))
        for first in range(0, count, size):
            white = vectors(np.eye(count, min(size, count - first), -first))
            loads[:, first : first + size] = product(self._matrix, self.whitening.transposed(white), transposed=True)
        return loads

    def _within_range(self, y: Array) -> tuple[Array, Array, Array]:
        """WA = Q Lᵀ by pivoted Cholesky of the normal equations. Returns L, Qᵀy, and what Q leaves of y."""
        matrix = self._matrix

        def image(nodal: Array) -> Array:
            return self.whitening(product(matrix, nodal))

        if isinstance(matrix, np.ndarray):
            white = self.whitening(_finite(matrix))
            gram = white.T @ white
        elif sparse.issparse(matrix) and (diagonal := self.whitening.diagonal) is not None:
            gram = (matrix.T @ sparse.diags_array(diagonal**2) @ matrix).toarray()
        else:
            gram = self._loads(image, self._space.size)
        load = product(matrix, self.whitening.transposed(y[:, None]), transposed=True)[:, 0]
        sizes = np.sqrt(gram.diagonal().clip(1e-20 * gram.max() or 1))
        factor, pivots, rank, _ = linalg.lapack.dpstrf(gram / sizes / sizes[:, None], tol=_INDEPENDENT**2, lower=True)
        adjoint, used = np.tril(factor[:, :rank])[np.argsort(pivots)] * sizes[:, None], pivots[:rank] - 1
        data, nodal = linalg.solve_triangular(adjoint[used], load[used], lower=True), np.zeros((len(adjoint), 1))
        nodal[used, 0] = linalg.solve_triangular(adjoint[used], data, lower=True, trans="T")
        return adjoint, data, y - image(nodal)[:, 0]


def product(matrix: Any, columns: Array, transposed: bool = False) -> Array:
    if isinstance(matrix, LinearOperator):
        with users_threads():
            return _finite(np.asarray(matrix.rmatmat(columns) if transposed else matrix.matmat(columns)))
    return _finite((matrix.T if transposed else matrix) @ columns)


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise SarfemError("The matrix that forward returned gives NaN or infinity; mend the operator.")
    return values
