"""A small basis for the data space: a smooth kernel's columns span few dimensions."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array

_FINEST = 1e-7  # what a Gram matrix resolves in double precision
_COARSEST = 5e-4


def range_basis(columns: Array, data_norm: float, sigma: float, stop_time: float | None) -> Array:
    """Orthonormal vectors that span the columns, to an error that hides in noise of level `sigma`.

    Pivoted Cholesky on the Gram matrix picks the columns that pivoted QR would, in a fraction of the time.
    """
    gram = columns.T @ columns
    largest = float(np.sqrt(gram.diagonal().max()))
    if not largest:
        return np.eye(len(columns), 1)
    relative = 2 * sigma / data_norm if data_norm else _COARSEST
    if stop_time:  # modes left out must stay at rest, λ²t ≪ 1
        relative = min(relative, 0.003 / (np.sqrt(stop_time) * largest))
    tolerance = np.clip(relative, _FINEST, _COARSEST) * largest
    _, pivots, rank, _ = lapack.dpstrf(gram, tol=tolerance**2, overwrite_a=True)
    return np.linalg.qr(columns[:, pivots[:rank] - 1])[0]
