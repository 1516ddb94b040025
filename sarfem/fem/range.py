"""An orthonormal basis for a kernel's whitened columns, which grows until it holds every column that it is shown.

A column's loss is what the basis leaves of it. A few random vectors outside the basis measure that at little cost. The
basis grows if the loss would show above the noise, or if it explains a part of the data, however small it is.
"""

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.spans import FINEST, hidden_in_noise, spanning
from sarfem.sar.whitening import Whitening

_PROBES = 6  # with these a loss is taken for a tenth of its size once in 200,000 times
_SLACK = 3.0  # times the tolerance, before a loss counts; so one growth serves many further columns
_SURE = 6.0  # standard deviations, by which a loss must agree with the data
_ENOUGH = 20  # dimensions outside the basis, to tell the noise
_ASIDE = 20.0  # the largest column over the largest part along the data; empirical, and less for ordinary kernels
_AT_ONCE = 500  # columns in one growth, whose cost is cubic in their number
_MOST_VALUES = 60_000_000  # of the basis: 480 MB


def random_rows(y: Array, columns: int) -> Array:
    """A row for each sample, which goes with it if the samples change their order."""
    rows = np.empty((len(y), columns))
    rows[np.argsort(y)] = np.random.default_rng(0).standard_normal(rows.shape)
    return rows


class Range:
    def __init__(self, whitening: Whitening, y: Array, sigma: float | None, as_noise_allows: bool) -> None:
        self._whitening, self._sigma, self._as_noise_allows = whitening, sigma, as_noise_allows
        self._rest = whitening(y).copy()  # what the basis leaves of the data
        self._norm, self._largest, self.data = float(np.linalg.norm(self._rest)), 0.0, np.empty(0)
        self._probes = whitening.projected(random_rows(y, _PROBES))
        # Memory is not taken until a row is written.
        most = min(whitening.freedom, max(_MOST_VALUES // len(y) // (1 if whitening.is_identity else 2), 1))
        self._vectors = np.empty((most, len(y)))
        self._functionals = self._vectors if whitening.is_identity else np.empty_like(self._vectors)
        self._tests = whitening.transposed(np.column_stack([self._rest, self._probes])).T
        self._aligned, self.overflowed = 0.0, False

    @property
    def rank(self) -> int:
        return len(self.data)

    @property
    def remainder(self) -> float:
        return float(self._rest @ self._rest)

    def coordinates(self, columns: Array) -> Array:
        """Points x (rank + 1), after any growth. The last is the product with the data that the basis leaves out."""
        found, tests = self._applied(columns)
        if self.rank < self._whitening.freedom and not self.overflowed:
            losses = np.sqrt(np.mean(tests[:, 1:] ** 2, axis=1))
            self._largest = max(self._largest, float(np.hypot(np.linalg.norm(found, axis=1), losses).max()))
            self._aligned = max(self._aligned, float(np.abs(found @ self.data + tests[:, 0]).max() / (self._norm or 1)))
            suspects = self._allowed(losses, tests[:, 0], columns.dtype) * _SLACK < losses
            chosen = np.flatnonzero(suspects | (not self.rank))
            if suspects.any() and self._grow(columns[:, chosen[:: -(-len(chosen) // _AT_ONCE)]]):
                return self.coordinates(columns)
        return np.column_stack([found, tests[:, 0]])

    def _applied(self, columns: Array) -> list[Array]:
        parts = self._functionals[: self.rank], self._tests
        return [(columns.T @ part.astype(columns.dtype, copy=False).T).astype(float, copy=False) for part in parts]

    def _levels(self) -> tuple[float, float]:
        """The scatter of the data outside the basis; and the noise, or 0 if nothing tells it."""
        outside = self._whitening.freedom - self.rank
        scatter = np.sqrt(self.remainder / outside) if outside else np.inf
        return scatter, (scatter if outside >= _ENOUGH else 0.0) if self._sigma is None else min(self._sigma, scatter)

    def _allowed(self, losses: Array, agreements: Array, precision: np.dtype) -> Array:
        """The loss that each column may have."""
        scatter, sigma = self._levels()
        finest = max(FINEST, 4 * float(np.finfo(precision).eps)) * self._largest
        # The less the columns point along the data, the more of them it takes, and each one's loss with it.
        size = min(self._largest, _ASIDE * self._aligned or np.inf)
        usual = max(hidden_in_noise(sigma * self._as_noise_allows, self._norm) * size, finest)
        explains = np.abs(agreements) > _SURE * scatter * losses
        return np.where(explains, np.clip(losses / (2 * _SLACK), finest, usual), usual)

    def _grow(self, columns: Array) -> bool:
        basis = self._vectors[: self.rank]
        lost = self._whitening(columns.astype(float, copy=False))
        lost = lost - basis.T @ (basis @ lost)
        losses = np.linalg.norm(lost, axis=0)
        allowed = self._allowed(losses, self._rest @ lost, columns.dtype)
        if not (losses > 1.5 * allowed).any():
            return False
        lost /= allowed * np.linspace(1, 1.001, len(allowed))  # so that rounding does not choose between mirror images
        new = np.linalg.qr(lost[:, spanning(lost, 1.0)[: len(self._vectors) - self.rank]])[0]
        if not new.size:
            self.overflowed = True
            return False
        # Rounding has left traces of the basis and of the nuisance terms.
        new = np.linalg.qr(self._whitening.projected(new - basis.T @ (basis @ new)))[0]
        rows = slice(self.rank, self.rank + new.shape[1])
        self._vectors[rows], self._functionals[rows] = new.T, self._whitening.transposed(new).T
        self.data = np.append(self.data, self._rest @ new)
        self._rest -= new @ self.data[rows]
        self._probes -= new @ (new.T @ self._probes)
        self._tests = self._whitening.transposed(np.column_stack([self._rest, self._probes])).T
        return True
