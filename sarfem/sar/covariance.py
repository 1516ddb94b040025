"""A covariance that is a diagonal plus a few columns, C = D² + ZZᵀ + HHᵀ, held as a root W with WᵀW = C⁻¹.

Z is block diagonal. W divides by D, shrinks each block along Z, and then everything along H. So its cost is linear in
the number of samples, and no square matrix is formed.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError


class Shrinkage:
    """(I + ZZᵀ)^−½ = I − U diag(1 − kept) Uᵀ, for a matrix Z or a stack of them. U are the `directions`."""

    def __init__(self, terms: Array) -> None:
        none = terms, terms[..., 0, :], None
        self.directions, sizes, _ = np.linalg.svd(terms, full_matrices=False) if terms.size else none
        self.kept = 1 / np.hypot(1, sizes[..., None])
        self.log_determinant = float(np.log1p(sizes**2).sum())

    def __call__(self, columns: Array) -> Array:
        if not self.kept.size:
            return columns
        return columns - self.directions @ ((1 - self.kept) * (self.directions.swapaxes(-1, -2) @ columns))

    transposed = __call__


class Triangular:
    """L⁻¹, where LLᵀ = I + S, for a stack of positive semidefinite matrices S."""

    def __init__(self, squares: Array) -> None:
        self._inverse, self.log_determinant = squares + np.eye(squares.shape[1]), 0.0
        for block in self._inverse:
            root, failed = lapack.dpotrf(block, lower=True)
            if failed:
                raise SarfemError("within is not positive semidefinite; pass each group's covariance, not its factor.")
            self.log_determinant += 2 * float(np.log(root.diagonal()).sum())
            block[:] = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]

    def __call__(self, columns: Array) -> Array:
        return self._inverse @ columns

    def transposed(self, columns: Array) -> Array:
        return self._inverse.swapaxes(1, 2) @ columns


class Covariance:
    """The covariance diag(sigma²) + columns · columnsᵀ of the noise in y. It is never formed as a square matrix.

    Parameters
    ----------
    sigma : array_like
        The standard deviation of each sample's own noise.
    columns : array_like, optional
        Samples x k. Each is the shape of an error that the samples share, times its standard deviation.
    blocks : array_like, optional
        Groups x samples in a group x k, if y is a run of equally long groups, such as curves. These are further
        columns, each of which touches one group alone.
    within : array_like, optional
        Groups x samples in a group x the same: a further covariance within each group, such as a random walk's.

    Attributes
    ----------
    log_determinant : float
        That of the covariance, less that of diag(sigma²).
    own, shared
        The two factors that `whitened` applies after dividing by `sigma`: for the groups, and for `columns`.

    Examples
    --------
    >>> common_offset = sarfem.sar.Covariance([1, 1, 1], np.ones((3, 1)))
    >>> common_offset.whitened(np.ones((3, 1))).ravel().round(6).tolist()
    [0.5, 0.5, 0.5]
    """

    def __init__(
        self,
        sigma: ArrayLike,
        columns: ArrayLike | None = None,
        *,
        blocks: ArrayLike | None = None,
        within: ArrayLike | None = None,
    ) -> None:
        deviation = floats(sigma, "sigma")
        if deviation.ndim != 1 or not deviation.size or not (np.isfinite(deviation) & (deviation > 0)).all():
            raise SarfemError(
                "sigma must be a flat array with a finite number above 0 for each sample. "
                "To ignore a sample, give it a very large one."
            )
        count = len(deviation)
        shared = np.empty((count, 0)) if columns is None else floats(columns, "columns")
        squares = None if within is None else floats(within, "within")
        own = (
            np.empty((1, count, 0) if squares is None else (*squares.shape[:2], 0))
            if blocks is None
            else floats(blocks, "blocks")
        )
        shared = shared[:, None] if shared.ndim == 1 else shared
        if shared.ndim != 2 or own.ndim != 3 or not len(shared) == own.shape[0] * own.shape[1] == count:
            raise SarfemError(
                f"columns have shape {shared.shape} and blocks {own.shape}; for {count} values of sigma pass "
                f"{count} x k, and groups x samples in a group x k."
            )
        if squares is not None and squares.shape != (*own.shape[:2], own.shape[1]):
            raise SarfemError(f"within has shape {squares.shape}; pass a square matrix for each group of samples.")
        if not all(np.isfinite(each).all() for each in (shared, own, squares) if each is not None):
            raise SarfemError("The covariance's columns hold NaN or infinity; remove or replace those entries.")
        self.sigma, self._deviation = deviation, deviation.reshape(*own.shape[:2], 1)
        own = own / self._deviation
        self.own: Shrinkage | Triangular
        if squares is None:
            self.own = Shrinkage(own)
        else:
            self.own = Triangular(
                squares / (self._deviation * self._deviation.swapaxes(1, 2)) + own @ own.swapaxes(1, 2)
            )
        self.shared = Shrinkage(self.within_blocks(shared).reshape(shared.shape))
        self.log_determinant = self.own.log_determinant + self.shared.log_determinant

    def within_blocks(self, columns: Array) -> Array:
        """Apply the factors of `whitened` that do not mix the groups.

        Parameters
        ----------
        columns : ndarray
            Samples x k, or groups x samples in a group x k.

        Returns
        -------
        ndarray
            Groups x samples in a group x k.
        """
        return self.own(columns.reshape(*self._deviation.shape[:2], columns.shape[-1]) / self._deviation)

    def whitened(self, columns: Array) -> Array:
        """Apply a root W of the inverse covariance, which makes the noise white with variance 1.

        Parameters
        ----------
        columns : ndarray
            Samples x k, or groups x samples in a group x k.

        Returns
        -------
        ndarray
            Samples x k.
        """
        return self.shared(self.within_blocks(columns).reshape(len(self.sigma), columns.shape[-1]))

    def transposed(self, white: Array) -> Array:
        """Apply Wᵀ. After `whitened`, that completes the inverse covariance.

        Parameters
        ----------
        white : ndarray
            Samples x k.

        Returns
        -------
        ndarray
            Samples x k.
        """
        blocks = self.shared(white).reshape(*self._deviation.shape[:2], white.shape[1])
        return (self.own.transposed(blocks) / self._deviation).reshape(white.shape)
