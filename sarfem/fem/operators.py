"""Equations whose matrix the user assembles on each mesh: PDEs, rays, and whatever else is linear."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.geometry import Mesh
from sarfem._base.mesh.starting import MeshSource
from sarfem._base.threads import users_threads
from sarfem.sar.weighted import require_adjoint

from .assembly import Space
from .equation import DataSet
from .matrices import MatrixReducer, product
from .rays import Rays
from .reduced import Reducer


class OperatorEquation(DataSet):
    """The equation Ax = y for any linear operator A, whose matrix is assembled anew on each mesh.

    Parameters
    ----------
    forward : callable
        ``forward(mesh)`` takes a scikit-fem mesh and returns the matrix from the values of x at its nodes to the data:
        len(y) x nodes; dense, sparse, or a `LinearOperator` with an adjoint. It is called once on each mesh, and keeps
        its own BLAS threads. `Rays` is such a function.
    y : array_like
        The data, with noise.
    domain, mesh, sigma, covariance, nuisance, robust, counts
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
        forward: Callable[[Mesh], Any],
        y: ArrayLike,
        *,
        domain: ArrayLike | None = None,
        mesh: MeshSource | None = None,
        sigma: ArrayLike | None = None,
        covariance: Any = None,
        nuisance: ArrayLike | None = None,
        robust: bool = False,
        counts: bool = False,
    ) -> None:
        if not callable(forward) or isinstance(forward, LinearOperator):
            raise SarfemError(
                f"forward is a {type(forward).__name__}; pass a function from a mesh to its matrix. "
                "For one fixed matrix use sarfem.solve_linear."
            )
        super().__init__(y, domain, mesh, sigma, covariance, nuisance, robust, counts)
        self._forward, self._is_exact = forward, isinstance(forward, Rays)

    def _matrix(self, space: Space) -> Any:
        with users_threads():
            matrix = self._forward(space.mesh)
        return checked_matrix(matrix, (len(self.y), space.size))

    def _reducer(self, as_noise_allows: bool, with_columns: bool) -> Reducer:
        return MatrixReducer(self)

    def _warnings(self, space: Space, matrix: Any, nodal: Array, sigma: float) -> list[str]:
        if not isinstance(self._forward, Rays):
            return []
        return self._forward._warnings(space, matrix.sum(axis=1), nodal, sigma)


def checked_matrix(matrix: Any, shape: tuple[int, int]) -> Any:
    """What a user's `forward` returned."""
    if not (isinstance(matrix, LinearOperator) or sparse.issparse(matrix)):
        is_ready = type(matrix) is np.ndarray and matrix.dtype == float
        matrix = matrix if is_ready else floats(matrix, "The result of forward")
    if np.issubdtype(matrix.dtype, np.complexfloating):
        raise SarfemError("forward returned a complex matrix; stack its real and imaginary parts, and those of y.")
    if matrix.shape != shape:
        raise SarfemError(
            f"forward returned shape {matrix.shape} for a mesh of {shape[1]} nodes; it must return {shape}, "
            "data by nodes, assembled on the mesh that it is given."
        )
    if isinstance(matrix, LinearOperator):
        _check_adjoint(matrix)
    return sparse.csr_array(matrix, dtype=float) if sparse.issparse(matrix) else matrix


def _check_adjoint(operator: LinearOperator) -> None:
    x, y = (np.random.default_rng(count).standard_normal((count, 1)) for count in operator.shape[::-1])
    with users_threads():
        require_adjoint(operator, "The LinearOperator that forward returned")
    image, back = product(operator, x), product(operator, y, transposed=True)
    if abs(np.vdot(image, y) - np.vdot(x, back)) > 1e-3 * (np.linalg.norm(image) + np.linalg.norm(back)):
        raise SarfemError(
            "The LinearOperator's rmatvec is not the transpose of its matvec: y·(Ax) differs from x·(Aᵀy). "
            "It must be the plain transpose, with no mass matrix of its own."
        )
