"""Few vectors that span many columns."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Array

FINEST = 1e-7  # what a Gram matrix resolves in double precision
COARSEST = 5e-4


def hidden_in_noise(sigma: float, data_norm: float) -> float:
    """The error in a column, over the largest column, whose effect on the data hides in noise of level `sigma`."""
    return min(max(2 * sigma / data_norm, FINEST), COARSEST) if data_norm else COARSEST


def spanning(columns: Array, tolerance: float) -> Array:
    """The numbers of columns that span all others to an error of `tolerance`.

    Pivoted Cholesky on the Gram matrix picks those that pivoted QR would, in a fraction of the time.
    """
    _, pivots, rank, _ = lapack.dpstrf(columns.T @ columns, tol=tolerance**2, overwrite_a=True)
    return pivots[:rank] - 1


def range_basis(columns: Array, relative: float = COARSEST) -> Array:
    """Orthonormal vectors that span the columns, to an error that is `relative` to the largest of them."""
    largest = float(np.sqrt(np.einsum("ij,ij->j", columns, columns).max()))
    return np.linalg.qr(columns[:, spanning(columns, relative * largest)])[0] if largest else np.eye(len(columns), 1)
