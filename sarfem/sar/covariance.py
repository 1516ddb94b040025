"""A covariance that is a diagonal plus a few columns, C = D² + S + ZZᵀ + HHᵀ, held as a root W with WᵀW = C⁻¹.

S and Z are block diagonal. W divides by the root of D² + S, shrinks each block along Z, and then everything along H.
So its cost is linear in the number of blocks, and no square matrix beyond a block is formed.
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


class _Triangular:
    """The `inverse` of the Cholesky factor of D² + S, for a stack of matrices S."""

    def __init__(self, squares: Array, sigma: Array) -> None:
        self.shape, self.inverse = sigma.shape, squares.copy()
        np.einsum("gii->gi", self.inverse)[:] += sigma**2
        for block in self.inverse:
            root, failed = lapack.dpotrf(block.T, lower=False, overwrite_a=True)
            if failed or not np.isfinite(root[-1, -1]):
                raise SarfemError("within is not a covariance; pass finite, positive semidefinite matrices.")
            block.T[:] = lapack.dtrtri(root, lower=False, overwrite_c=True)[0]
        self.log_determinant = -2 * float(np.log(np.einsum("gii->gi", self.inverse) * sigma).sum())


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
    within : array_like or Covariance, optional
        Groups x samples in a group x the same: a further covariance within each group, such as a random walk's.
        Or an earlier Covariance with the same `sigma`, whose `within` is then not factored again.

    Attributes
    ----------
    log_determinant : float
        That of the covariance, less that of diag(sigma²).
    own, shared
        The two factors that `whitened` applies last: for `blocks`, and for `columns`.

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
        within: "ArrayLike | Covariance | None" = None,
    ) -> None:
        deviation = floats(sigma, "sigma")
        if deviation.ndim != 1 or not deviation.size or not (np.isfinite(deviation) & (deviation > 0)).all():
            raise SarfemError(
                "sigma must be a flat array with a finite number above 0 for each sample. "
                "To ignore a sample, give it a very large one."
            )
        count = len(deviation)
        shared = np.empty((count, 0)) if columns is None else floats(columns, "columns")
        self.sigma, self._walks = deviation, _walks(within, deviation)
        groups = self._walks.shape if self._walks else (1, count)
        own = np.empty((*groups, 0)) if blocks is None else floats(blocks, "blocks")
        shared = shared[:, None] if shared.ndim == 1 else shared
        if shared.ndim != 2 or own.ndim != 3 or not len(shared) == own.shape[0] * own.shape[1] == count:
            raise SarfemError(
                f"columns have shape {shared.shape} and blocks {own.shape}; for {count} values of sigma pass "
                f"{count} x k, and groups x samples in a group x k."
            )
        if self._walks and own.shape[:2] != groups:
            raise SarfemError(f"blocks have shape {own.shape}, but within has {groups[0]} groups; make them match.")
        if not (np.isfinite(shared).all() and np.isfinite(own).all()):
            raise SarfemError("The covariance's columns hold NaN or infinity; remove or replace those entries.")
        self._deviation = deviation.reshape(*own.shape[:2], 1)
        self.own = Shrinkage(self._without_walks(own))
        self.shared = Shrinkage(self.within_blocks(shared).reshape(shared.shape))
        self.log_determinant = self.own.log_determinant + self.shared.log_determinant
        self.log_determinant += self._walks.log_determinant if self._walks else 0

    def _without_walks(self, blocks: Array) -> Array:
        return self._walks.inverse @ blocks if self._walks else blocks / self._deviation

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
        return self.own(self._without_walks(columns.reshape(*self._deviation.shape[:2], columns.shape[-1])))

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
        blocks = self.own(self.shared(white).reshape(*self._deviation.shape[:2], white.shape[1]))
        blocks = self._walks.inverse.swapaxes(1, 2) @ blocks if self._walks else blocks / self._deviation
        return blocks.reshape(white.shape)


def _walks(within: "ArrayLike | Covariance | None", sigma: Array) -> _Triangular | None:
    if isinstance(within, Covariance):
        if not np.array_equal(within.sigma, sigma):
            raise SarfemError("within is a Covariance with another sigma; pass its matrices instead.")
        return within._walks
    if within is None:
        return None
    squares = floats(within, "within")
    if squares.ndim != 3 or squares.shape[1] != squares.shape[2] or squares[:, 0].size != len(sigma):
        raise SarfemError(f"within has shape {squares.shape}; pass a square matrix for each group of samples.")
    return _Triangular(squares, sigma.reshape(squares.shape[:2]))
