"""Equations whose matrix the user assembles on each mesh: PDEs, rays, and whatever else is linear."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator
from skfem import MeshTri

from sarfem._base import limits
from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.starting import Domain, MeshSource
from sarfem._base.threads import users_threads

from .assembly import Space
from .equation import DataSet
from .reduced import Reduced, Reducer

_FEW_SAMPLES = 800  # up to here the samples serve as the coordinates on any mesh
_CHUNK_VALUES = 2_000_000
_INDEPENDENT = 1e-6  # of a column; what it must add to the others, for the normal equations to keep four digits


class OperatorEquation(DataSet):
    """The equation Ax = y for any linear operator A, whose matrix is assembled anew on each mesh.

    Parameters
    ----------
    forward : callable
        ``forward(mesh)`` takes a `skfem.MeshTri` and returns the matrix from the values of x at its nodes to the data:
        len(y) x nodes; dense, sparse, or a `LinearOperator` with an adjoint. To estimate the mesh's error it is also
        called on each mesh's uniform refinement. It keeps its own BLAS threads. `Rays` is such a function.
    y : array_like
        The data, with noise.
    domain, mesh, sigma, covariance, nuisance
        As in `IntegralEquation`.

    Attributes
    ----------
    y, mesh, sigma
        As in `IntegralEquation`.

    Examples
    --------
    >>> rays = sarfem.fem.Rays([[0, 0], [0, 1]], [[1, 1], [1, 0]])
    >>> sarfem.fem.OperatorEquation(rays, [1.4, 1.5], domain=((0, 1), (0, 1)))
    <OperatorEquation: 2 samples, on a mesh of 100 nodes>
    """

    def __init__(
        self,
        forward: Callable[[MeshTri], Any],
        y: ArrayLike,
        *,
        domain: Domain | None = None,
        mesh: MeshSource | None = None,
        sigma: ArrayLike | None = None,
        covariance: Any = None,
        nuisance: ArrayLike | None = None,
    ) -> None:
        if not callable(forward) or isinstance(forward, LinearOperator):
            raise SarfemError(
                f"forward is a {type(forward).__name__}; pass a function from a mesh to its matrix. "
                "For one fixed matrix use sarfem.solve_linear."
            )
        super().__init__(y, domain, mesh, sigma, covariance, nuisance)
        self._forward = forward

    def _matrix(self, space: Space) -> Any:
        with users_threads():
            matrix = self._forward(space.mesh)
        if not (isinstance(matrix, LinearOperator) or sparse.issparse(matrix)):
            is_ready = type(matrix) is np.ndarray and matrix.dtype == float
            matrix = matrix if is_ready else floats(matrix, "The result of forward")
        if np.issubdtype(matrix.dtype, np.complexfloating):
            raise SarfemError("forward returned a complex matrix; stack its real and imaginary parts, and those of y.")
        if matrix.shape != (len(self.y), space.size):
            raise SarfemError(
                f"forward returned shape {matrix.shape} for a mesh of {space.size} nodes; it must return "
                f"{(len(self.y), space.size)}, data by nodes, assembled on the mesh that it is given."
            )
        return sparse.csr_array(matrix, dtype=float) if sparse.issparse(matrix) else matrix

    def _reducer(self, as_noise_allows: bool) -> Reducer:
        return _OperatorReducer(self)


def _product(matrix: Any, columns: Array, transposed: bool = False) -> Array:
    if isinstance(matrix, LinearOperator):
        with users_threads():
            result = np.asarray(matrix.rmatmat(columns) if transposed else matrix.matmat(columns))
    else:
        result = (matrix.T if transposed else matrix) @ columns
    if not np.isfinite(result).all():
        raise SarfemError("The matrix that forward returned gives NaN or infinity; mend the operator.")
    return result


def _check_adjoint(operator: LinearOperator) -> None:
    x, y = (np.random.default_rng(count).standard_normal((count, 1)) for count in operator.shape[::-1])
    try:
        image, back = _product(operator, x), _product(operator, y, transposed=True)
    except (NotImplementedError, TypeError):
        raise SarfemError("The LinearOperator that forward returned has no adjoint; give it an rmatvec.") from None
    if abs(np.vdot(image, y) - np.vdot(x, back)) > 1e-3 * (np.linalg.norm(image) + np.linalg.norm(back)):
        raise SarfemError(
            "The LinearOperator's rmatvec is not the transpose of its matvec: y·(Ax) differs from x·(Aᵀy). "
            "It must be the plain transpose, with no mass matrix of its own."
        )


class _OperatorReducer(Reducer):
    """The coordinates are the samples, or if there are more of those than nodes, a basis of the matrix's range."""

    def __init__(self, equation: OperatorEquation) -> None:
        self._equation, self._whitening = equation, equation._whitening
        self._y = self._whitening(equation.y)
        self._last: tuple[Space, Any] | None = None

    def _matrix(self, space: Space) -> Any:
        if not self._last or self._last[0] is not space:
            matrix = self._equation._matrix(space)
            if isinstance(matrix, LinearOperator) and not self._last:
                _check_adjoint(matrix)
            self._last = space, matrix
        return self._last[1]

    def _loads(self, matrix: Any, vectors: Callable[[Array], Array], combinations: Array) -> Array:
        """(WA)ᵀ times whitened vectors, which are made a few at a time."""
        size, loads = max(_CHUNK_VALUES // len(self._y), 1), np.empty((matrix.shape[1], combinations.shape[1]))
        for first in range(0, loads.shape[1], size):
            white = vectors(combinations[:, first : first + size])
            loads[:, first : first + size] = _product(matrix, self._whitening.transposed(white), transposed=True)
        return loads

    def reduced(self, space: Space, with_finer: bool) -> Reduced:
        matrix, count = self._matrix(space), len(self._y)
        limits.OPERATOR_RANK.check(min(matrix.shape), "The operator")
        vectors: Callable[[Array], Array] = np.asarray
        if is_short := count <= max(_FEW_SAMPLES, space.size):
            adjoint, data = self._loads(matrix, vectors, np.eye(count)), self._y
        else:
            adjoint, data, vectors = self._within_range(matrix)
        rest = self._y - vectors(data[:, None])[:, 0]

        def finer(combinations: Array) -> Array:
            fine = self._equation._matrix(space.finer)
            return self._loads(fine, lambda part: vectors(part[:-1]) + np.outer(rest, part[-1]), combinations)

        samples, sigma = self._whitening.freedom, self._equation.sigma
        return Reduced(
            adjoint, data, float(rest @ rest), samples, sigma, finer, nested=is_short and count <= _FEW_SAMPLES
        )

    def _within_range(self, matrix: Any) -> tuple[Array, Array, Callable[[Array], Array]]:
        """WA = Q Lᵀ by pivoted Cholesky of the normal equations. Returns L, Qᵀy, and Q as a function."""

        def image(nodal: Array) -> Array:
            return self._whitening(_product(matrix, nodal))

        if sparse.issparse(matrix) and (diagonal := self._whitening.diagonal) is not None:
            gram = (matrix.T @ sparse.diags_array(diagonal**2) @ matrix).toarray()
        else:
            gram = self._loads(matrix, image, np.eye(matrix.shape[1]))
        load = self._loads(matrix, np.asarray, self._y[:, None])[:, 0]
        sizes = np.sqrt(gram.diagonal().clip(1e-20 * gram.max() or 1))
        factor, pivots, rank, _ = linalg.lapack.dpstrf(gram / sizes / sizes[:, None], tol=_INDEPENDENT**2, lower=True)
        adjoint, used = np.tril(factor[:, :rank])[np.argsort(pivots)] * sizes[:, None], pivots[:rank] - 1
        triangle = adjoint[used]

        def vectors(combinations: Array) -> Array:
            nodal = np.zeros((len(adjoint), combinations.shape[1]))
            nodal[used] = linalg.solve_triangular(triangle, combinations, lower=True, trans="T", check_finite=False)
            return image(nodal)

        return adjoint, linalg.solve_triangular(triangle, load[used], lower=True), vectors

    def responses(self, space: Space, nodal: Array) -> Array:
        return _product(self._matrix(space), nodal)
