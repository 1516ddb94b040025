"""A small basis for the data space: a smooth kernel's columns span few dimensions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sarfem._base.arrays import Array

_FINEST = 1e-7  # what a Gram matrix resolves in double precision
_COARSEST = 5e-4
_CHUNK_VALUES = 1_000_000  # of the kernel, evaluated together


@dataclass(frozen=True, eq=False)
class Reduction:
    """The equation in orthonormal coordinates of a smaller data space: ‖Kx − y‖² = ‖kernel·x − data‖² + remainder."""

    kernel: Callable[[Array], Array]  # 2 x points -> points x coordinates
    data: Array
    remainder: float
    expand: Callable[[Array], Array]  # coordinates -> samples

    def onto_range(self, probes: Array, stop_time: float | None) -> "Reduction":
        """Reduced further, to the span of the kernel's columns at the points `probes`."""
        basis = range_basis(self.kernel(probes).T, 1.0, 0.0, stop_time)
        data, size = self.data @ basis, max(_CHUNK_VALUES // len(self.data), 1)

        def kernel(points: Array) -> Array:
            chunks = np.split(points, range(size, points.shape[1], size), axis=1)
            return np.vstack([self.kernel(chunk) @ basis for chunk in chunks])

        remainder = self.remainder + float(np.sum((self.data - basis @ data) ** 2))
        return Reduction(kernel, data, remainder, lambda coordinates: self.expand(basis @ coordinates))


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
