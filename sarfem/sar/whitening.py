"""From data with any noise and nuisance terms to data with white noise and none.

W = σ₀ P C^−½, where C is the covariance and P projects out the whitened nuisance columns. σ₀ is a typical standard
deviation, so that Wy keeps the unit of y, and W is the identity for white noise.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from sarfem._base import limits
from sarfem._base.arrays import Array, floats, positive, vector
from sarfem._base.errors import SarfemError

from .covariance import Covariance

_ROUNDING = 1e-12  # relative


class _Dense:
    """A full covariance, by its Cholesky factor. `sigma` is what each sample adds to those before it."""

    def __init__(self, matrix: Array) -> None:
        scale = np.sqrt(matrix.diagonal())
        correlation = matrix / scale / scale[:, None]
        if np.abs(correlation - correlation.T).max() > _ROUNDING**0.5:
            raise SarfemError("covariance is not symmetric; pass the covariance itself, and not a factor of it.")
        root, failed = linalg.lapack.dpotrf(correlation, lower=True)
        if failed or root.diagonal().min() ** 2 < _ROUNDING:
            raise SarfemError(
                "covariance is not positive definite, so some combination of the samples would have no noise or a "
                "negative variance. Check it, or add each sample's own variance to its diagonal."
            )
        self._root = root * scale[:, None]
        self.sigma = self._root.diagonal()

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
        self.nuisance = _nuisance(count, nuisance)
        white = self.decorrelated(self.nuisance)
        sizes = np.linalg.norm(white, axis=0)
        sizes[sizes == 0] = 1
        left, values, right = np.linalg.svd(white / sizes, full_matrices=False)
        used = values > _ROUNDING * 100
        self._directions, self._to_coefficients = left[:, used], (right[used].T / values[used]) / sizes[:, None]
        if not self.freedom:
            raise SarfemError(
                f"The nuisance columns can fit any {count} samples, so nothing is left to solve for; pass fewer."
            )

    @property
    def freedom(self) -> int:
        """The number of independent samples that the nuisance terms leave."""
        return self.count - self._directions.shape[1]

    @property
    def is_identity(self) -> bool:
        return self._root is None and not self._directions.size

    @property
    def diagonal(self) -> Array | None:
        """W's diagonal, if it has nothing else."""
        if self._directions.size or isinstance(self._root, _Dense) or (self._root and self._root.log_determinant):
            return None
        return self.decorrelated(np.ones((self.count, 1)))[:, 0]

    def decorrelated(self, columns: Array) -> Array:
        """σ₀ C^−½ times a matrix."""
        return columns if self._root is None or not columns.size else self._scale * self._root.whitened(columns)

    def __call__(self, columns: Array) -> Array:
        """W times a matrix or a vector."""
        return self.projected(self.decorrelated(columns.reshape(self.count, -1))).reshape(columns.shape)

    def transposed(self, white: Array) -> Array:
        """Wᵀ times a matrix."""
        white = self.projected(white)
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
    return _Dense(matrix.toarray() if sparse.issparse(matrix) else matrix)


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
