"""A first-order filter on compressed curves: τ·F′ = R − F.

Each panel's polynomial is taken at some of its samples. Between those R counts as linear, so over a step of S time
constants u = R − F obeys u₁ = e⁻ˢ·u₀ + (R₁ − R₀)·(1 − e⁻ˢ)/S. Least squares takes u back to the rows.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from ..arrays import Array
from .compression import ORDER, Compressed

_POINTS = 20  # in a panel


class Smoothing:
    def __init__(self, rows: Compressed, times: Sequence[Array], starts: Array) -> None:
        """`times` are each curve's samples, and `starts` when it was last known to be 0."""
        blocks, steps = [], []
        for basis, time, start in zip(rows.bases, times, starts):
            firsts = np.flatnonzero(np.diff(basis.indices[basis.indptr[:-1]], prepend=-1))
            kept = np.unique(np.linspace(firsts, np.append(firsts[1:], len(time)) - 1, _POINTS).round().astype(int))
            blocks.append(basis[kept])
            blocks[-1].resize(len(kept), rows.time.shape[1])
            steps.append(np.diff(time[kept], prepend=min(start, time[0])))
        self._values = sparse.csr_array(sparse.block_diag(blocks))
        self._steps = np.concatenate(steps)
        self._continues = np.concatenate([np.arange(len(own)) > 0 for own in steps])
        self._rises = (
            sparse.eye_array(len(self._steps)) - sparse.diags_array(1.0 * self._continues[1:], offsets=-1)
        ) @ self._values
        gram = self._values.T @ self._values + sparse.diags_array(1.0 * (rows.weight.ravel() == 0))
        self._gram = cholesky_banded([np.pad(gram.diagonal(k), (k, 0)) for k in range(ORDER - 1, -1, -1)]), False

    def __call__(self, columns: Array, lag: float, transposed: bool = False) -> Array:
        """For curves x rows x columns."""
        lengths = np.maximum(self._steps / lag, 1e-12)
        gains = (-np.expm1(-lengths) / lengths)[:, None]
        band = np.array([np.ones(len(lengths)), np.roll(-np.exp(-np.minimum(lengths, 60)) * self._continues, -1)])
        given = columns.reshape(self._values.shape[1], -1)
        if transposed:
            behind = lapack.dtbtrs(band, self._values @ cho_solve_banded(self._gram, given), "L", "T")[0]
            return columns - (self._rises.T @ (gains * behind)).reshape(columns.shape)
        behind = lapack.dtbtrs(band, gains * (self._rises @ given), "L")[0]
        return columns - cho_solve_banded(self._gram, self._values.T @ behind).reshape(columns.shape)
