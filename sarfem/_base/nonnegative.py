"""The floor: the least misfit of any non-negative solution."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .arrays import Array

_SAMPLE = 40  # new columns in a round; empirical, and it affects only the time
_ROUNDING = 1e-13  # of a product of unit vectors


class Floor(NamedTuple):
    misfit: float  # min ‖Ax − y‖² over x ≥ 0
    solution: Array

    @property
    def freedom(self) -> int:
        """The degrees of freedom of a non-negative fit are the columns that it uses."""
        return int(np.count_nonzero(self.solution))


def nonnegative_floor(adjoint: Array, data: Array) -> Floor:
    """`adjoint` has a row for each column of A.

    The best fit needs few columns. So each round fits those in use and a sample of those that would lower the misfit,
    until there are none.
    """
    norms, solution = np.linalg.norm(adjoint, axis=1), np.zeros(len(adjoint))
    seen, size = np.flatnonzero(norms > 1e-12 * norms.max()), float(np.linalg.norm(data))
    if not size or not len(seen):
        return Floor(size**2, solution)
    columns, data = adjoint[seen] / norms[seen, None], data / size
    kept, wanted, least = np.arange(0), np.arange(len(columns)), np.inf
    while len(wanted):
        tried = np.append(kept, wanted[:: math.ceil(len(wanted) / max(_SAMPLE, len(kept)))])
        amounts, norm = nnls(columns[tried].T, data, maxiter=50 * max(columns.shape))
        descent = columns @ (data - amounts @ columns[tried])
        descent[tried] = 0
        # Columns leave only while the misfit falls, so that rounding cannot make the rounds cycle.
        kept, least = (tried[amounts > 0], norm) if norm < least else (tried, least)
        wanted = np.flatnonzero(descent > _ROUNDING)
    solution[seen[tried]] = size * amounts / norms[seen[tried]]
    return Floor(float(size * least) ** 2, solution)
