"""Non-negative least squares with many more columns than the best fit uses."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .arrays import Array

_JOINING = 40  # new columns in a round; empirical, and it affects only the time
_ROUNDING = 1e-13  # of a product of unit vectors


class NonnegativeFit(NamedTuple):
    misfit: float  # min ‖Ax − y‖² over x ≥ 0
    solution: Array

    @property
    def freedom(self) -> int:
        """The degrees of freedom of a non-negative fit are the columns that it uses."""
        return int(np.count_nonzero(self.solution))


def nonnegative_fit(adjoint: Array, data: Array, likely: Array | None = None, enough: float = 0.0) -> NonnegativeFit:
    """Minimise ‖Ax − y‖² over x ≥ 0, where `adjoint` has a row for each column of A.

    Each round fits the columns in use and some that would lower the misfit, until there are none, or a round gains
    less than `enough`. The first round takes those that are marked as `likely`.
    """
    norms, solution = np.sqrt(np.einsum("ij,ij->i", adjoint, adjoint)), np.zeros(len(adjoint))
    seen, size = np.flatnonzero(norms > 1e-12 * norms.max()), float(np.linalg.norm(data))
    if not size or not len(seen):
        return NonnegativeFit(size**2, solution)
    data, least = data / size, math.inf
    tried = seen[:: math.ceil(len(seen) / _JOINING)] if likely is None or not likely[seen].any() else seen[likely[seen]]
    while True:
        columns = adjoint[tried] / norms[tried, None]
        amounts, norm = nnls(columns.T, data, maxiter=50 * max(adjoint.shape))
        descent = np.zeros(len(adjoint))
        descent[seen] = (adjoint @ (data - amounts @ columns))[seen] / norms[seen]
        descent[tried] = 0
        # Columns leave only while the misfit falls, so that rounding cannot make the rounds cycle.
        kept = tried[amounts > 0] if norm < least else tried
        gain, least = size**2 * (least**2 - norm**2), min(norm, least)
        if descent.max() <= _ROUNDING or (enough and gain < enough):
            solution[tried] = size * amounts / norms[tried]
            return NonnegativeFit(float(size * least) ** 2, solution)
        tried = np.append(kept, _steepest(descent, max(_JOINING, len(kept))))


def _steepest(descent: Array, count: int) -> Array:
    """The best column in each of `count` stretches of those that would help, since neighbours are nearly alike."""
    wanted = np.flatnonzero(descent > _ROUNDING)
    if len(wanted) <= count:
        return wanted
    stretches = wanted[: len(wanted) // count * count].reshape(count, -1)
    return stretches[np.arange(count), descent[stretches].argmax(axis=1)]
