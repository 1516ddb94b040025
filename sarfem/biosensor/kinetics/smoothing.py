"""A first-order filter on compressed curves: τ·F′ = R − F.

Each panel's polynomial is taken at some of its samples. Between those R counts as linear, so over a step of S time
constants u = R − F obeys u₁ = e⁻ˢ·u₀ + (R₁ − R₀)·(1 − e⁻ˢ)/S. Least squares takes u back to the rows.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack

from sarfem._base.arrays import Array

from .compression import ORDER, Compressed

_POINTS = 20  # in a panel


class Smoothing:
    def __init__(self, rows: Compressed, times: Sequence[Array], starts: Array) -> None:
        """`times` are each curve's samples, and `starts` when it was last known to be 0."""
        picked: dict[int, tuple[Array, sparse.csr_array]] = {}  # curves on one clock share their basis
        blocks, steps = [], []
        for basis, time, start in zip(rows.bases, times, starts):
            kept, block = picked.get(id(basis)) or picked.setdefault(id(basis), _some_samples(basis))
            blocks.append(block)
            steps.append(np.diff(time[kept], prepend=min(start, time[0])))
        self._values = _side_by_side(blocks, rows.time.shape[1])
        self._steps = np.concatenate(steps)
        self._continues = np.concatenate([np.arange(len(own)) > 0 for own in steps])
        self._transposed = self._values.T
        gram, band = self._transposed @ self._values, np.zeros((ORDER, rows.weight.size))
        for offset in range(ORDER):
            band[-1 - offset, offset:] = gram.diagonal(offset)
        band[-1] += rows.weight.ravel() == 0
        self._gram = cholesky_banded(band), False

    def __call__(self, columns: Array, lag: float, transposed: bool = False) -> Array:
        """For curves x rows x columns."""
        lengths = np.maximum(self._steps / lag, 1e-12)
        gains = (-np.expm1(-lengths) / lengths)[:, None]
        band = np.array([np.ones(len(lengths)), np.roll(-np.exp(-np.minimum(lengths, 60)) * self._continues, -1)])
        given = columns.reshape(self._values.shape[1], -1)
        if transposed:
            behind = gains * lapack.dtbtrs(band, self._values @ cho_solve_banded(self._gram, given), "L", "T")[0]
            behind[:-1] -= self._continues[1:, None] * behind[1:]
            return columns - (self._transposed @ behind).reshape(columns.shape)
        rises = self._values @ given
        rises[1:] -= self._continues[1:, None] * rises[:-1]
        behind = lapack.dtbtrs(band, gains * rises, "L")[0]
        return columns - cho_solve_banded(self._gram, self._transposed @ behind).reshape(columns.shape)


def _some_samples(basis: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    """Evenly spaced in each panel, and the basis there."""
    firsts = np.flatnonzero(np.diff(basis.indices[basis.indptr[:-1]], prepend=-1))
    kept = np.unique(np.linspace(firsts, np.append(firsts[1:], basis.shape[0]) - 1, _POINTS).round().astype(int))
    return kept, basis[kept]


def _side_by_side(blocks: list[sparse.csr_array], width: int) -> sparse.csr_array:
    """Block diagonal, with each block padded to `width` columns."""
    columns = np.concatenate([block.indices + place * width for place, block in enumerate(blocks)])
    ends = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]))
    values = np.concatenate([block.data for block in blocks])
    return sparse.csr_array((values, columns, ends), shape=(len(ends) - 1, width * len(blocks)))
