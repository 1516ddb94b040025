"""From data with any noise and nuisance terms to data with white noise and none.

W = σ₀ P C^−½, where C is the covariance and P projects out the whitened nuisance columns. σ₀ is a typical standard
deviation, so that Wy keeps the unit of y, and W is the identity for white noise.
"""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from sarfem._base import limits
from sarfem._base.arrays import Array, floats, positive, vector
from sarfem._base.errors import SarfemError

from .covariance import Covariance, Shrinkage

_ROUNDING = 1e-12  # relative


class _Dense:
    """A full covariance, by its Cholesky factor. `sigma` is what each sample adds to those before it."""

    def __init__(self, matrix: Array) -> None:
        """The `matrix` is overwritten, since a second of its size may not fit in memory."""
        scale = np.sqrt(matrix.diagonal())
        matrix /= scale
        matrix /= scale[:, None]
        if any(np.abs(row - column).max() > _ROUNDING**0.5 for row, column in zip(matrix, matrix.T)):
            raise SarfemError("covariance is not symmetric; pass the covariance itself, and not a factor of it.")
        root, failed = linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed or root.diagonal().min() ** 2 < _ROUNDING:
            raise SarfemError(
                "covariance is not positive definite, so some combination of the samples would have no noise or a "
                "negative variance. Check it, or add each sample's own variance to its diagonal."
            )
        root *= scale[:, None]
        self._root, self.sigma = root, root.diagonal()

    def whitened(self, columns: Array) -> Array:
        return linalg.solve_triangular(self._root, columns, lower=True, check_finite=False)

    def transposed(self, white: Array) -> Array:
        return linalg.solve_triangular(self._root, white, lower=True, trans="T", check_finite=False)


class Whitening:
    """`sigma` is the level of the noise after whitening, or None if it is unknown."""

    def __init__(
        self, count: int, sigma: ArrayLike | None = None, covariance: Any = None, nuisance: ArrayLike | None = None
    ) -> None:
        if sigma is not None and covariance is not None:
            raise SarfemError("Both sigma and covariance were given; pass one. sigma² belongs on the diagonal.")
        self.count, self._root = count, _root(count, sigma, covariance)
        self._scale = 1.0 if self._root is None else float(np.exp(np.log(self._root.sigma).mean()))
        self.sigma: float | None = self._scale
        if self._root is None:
            self.sigma = None if sigma is None else positive(np.asarray(sigma).item(), "sigma", or_zero=True)
        self.nuisance, self._factors = _nuisance(count, nuisance), np.empty((0, 1))
        self._shared: Shrinkage | None = None
        self._find_directions()

    def weighed(self, weights: Array, shared: Array) -> "Whitening":
        """The same, with each sample's variance divided by its weight, and with further errors that the samples share.

        Those are the columns of `shared`, in units of the noise level.
        """
        other = copy.copy(self)
        other._factors = np.sqrt(weights)[:, None]
        other._shared = Shrinkage(other.decorrelated(shared)) if shared.size else None
        other._find_directions()
        return other

    def _find_directions(self) -> None:
        white = self.decorrelated(self.nuisance)
        sizes = np.linalg.norm(white, axis=0)
        sizes[sizes == 0] = 1
        left, values, right = np.linalg.svd(white / sizes, full_matrices=False)
        used = values > _ROUNDING * 100
        self._directions, self._to_coefficients = left[:, used], (right[used].T / values[used]) / sizes[:, None]
        if not self.freedom:
            raise SarfemError(
                f"The nuisance columns can fit any {self.count} samples, so nothing is left to solve for; pass fewer."
            )

    @property
    def freedom(self) -> int:
        """The number of independent samples that the nuisance terms leave."""
        return self.count - self._directions.shape[1]

    @property
    def is_identity(self) -> bool:
        return self._root is None and not self._directions.size and not self._factors.size

    @property
    def is_correlated(self) -> bool:
        return isinstance(self._root, _Dense) or bool(self._root and self._root.log_determinant)

    @property
    def diagonal(self) -> Array | None:
        """W's diagonal, if it has nothing else."""
        if self._directions.size or self.is_correlated or self._shared:
            return None
        return self.decorrelated(np.ones((self.count, 1)))[:, 0]

    def decorrelated(self, columns: Array) -> Array:
        """σ₀ C^−½ times a matrix."""
        white = columns if self._root is None or not columns.size else self._scale * self._root.whitened(columns)
        white = white * self._factors if self._factors.size else white
        return self._shared(white) if self._shared else white

    def __call__(self, columns: Array) -> Array:
        """W times a matrix or a vector."""
        return self.projected(self.decorrelated(columns.reshape(self.count, -1))).reshape(columns.shape)

    def transposed(self, white: Array) -> Array:
        """Wᵀ times a matrix."""
        white = self._shared(self.projected(white)) if self._shared else self.projected(white)
        white = white * self._factors if self._factors.size else white
        return white if self._root is None else self._scale * self._root.transposed(white).reshape(white.shape)

    def projected(self, white: Array) -> Array:
        """P times a matrix."""
        return white - self._directions @ (self._directions.T @ white) if self._directions.size else white

    def coefficients(self, residual: Array) -> Array:
        """Of the nuisance columns that fit `residual` best."""
        return self._to_coefficients @ (self.decorrelated(residual[:, None])[:, 0] @ self._directions)


def _root(count: int, sigma: ArrayLike | None, covariance: Any) -> Covariance | _Dense | None:
    if covariance is None:
        return Covariance(vector(sigma, "sigma", count)) if sigma is not None and np.ndim(sigma) else None
    if isinstance(covariance, Covariance):
        if len(covariance.sigma) != count:
            raise SarfemError(f"covariance is for {len(covariance.sigma)} samples, and y has {count}; make them match.")
        return covariance
    matrix: Any = sparse.csr_array(covariance) if sparse.issparse(covariance) else floats(covariance, "covariance")
    if matrix.shape != (count, count):
        raise SarfemError(
            f"covariance has shape {matrix.shape}; pass a matrix of {count} x {count}, or a sar.Covariance. "
            "Standard deviations go in sigma."
        )
    entries, variances = matrix.data if sparse.issparse(matrix) else matrix, matrix.diagonal()
    if not np.isfinite(entries).all() or (variances <= 0).any():
        raise SarfemError("covariance must be finite and positive definite, so with variances above 0 on its diagonal.")
    if np.count_nonzero(entries) == count:
        return Covariance(np.sqrt(variances))
    limits.FULL_COVARIANCE.check(count, "covariance")
    return _Dense(matrix.astype(float).toarray() if sparse.issparse(matrix) else matrix)


def _nuisance(count: int, given: Any) -> Array:
    if given is None:
        return np.empty((count, 0))
    columns = floats(given.toarray() if sparse.issparse(given) else given, "nuisance")
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2 or len(columns) != count:
        raise SarfemError(f"nuisance has shape {columns.shape}; pass {count} x k, with a column for each term.")
    if not np.isfinite(columns).all():
        raise SarfemError("nuisance holds NaN or infinity; remove or replace those entries.")
    return columns
