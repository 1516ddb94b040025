"""Kernels that are a product of one function of u and one of v."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.starting import Box

from .compression import Compression

Factor = Callable[[Array], ArrayLike]

_PROBES = 96  # values at which a factor's range is sampled; doubled while its rank is over half of them
_TOLERANCE = 1e-7  # of the largest singular value
_CHUNK_VALUES = 1_000_000


@dataclass(frozen=True)
class Separable:
    """The kernel K = first(u) ⊗ second(v), of data that form a table.

    Each factor is compressed by its own singular value decomposition, so time and memory follow the factors' ranks and
    not the table's size. Pass the table as y row after row, as ``table.ravel()`` gives it.

    Parameters
    ----------
    first : callable
        Takes n values of u, and returns an array of the table's rows x n.
    second : callable
        Takes n values of v, and returns an array of the table's columns x n.

    Examples
    --------
    >>> waits, echoes = np.geomspace(0.01, 3, 8)[:, None], np.linspace(0.001, 1, 500)[:, None]
    >>> kernel = sarfem.fem.Separable(lambda u: 1 - 2 * np.exp(-waits / 10**u), lambda v: np.exp(-echoes / 10**v))
    >>> kernel(np.zeros(3), np.zeros(3)).shape
    (4000, 3)
    """

    first: Factor
    second: Factor

    def __post_init__(self) -> None:
        if not (callable(self.first) and callable(self.second)):
            raise SarfemError("Separable takes two functions: the first of u, and the second of v.")

    def __call__(self, u: Array, v: Array) -> Array:
        return (_sampled(self.first, u)[:, None] * _sampled(self.second, v)).reshape(-1, len(u))

    def compressed(self, y: Array, box: Box) -> Compression:
        """The equation in the singular vectors of both factors; see `Compression`."""
        left, right = _range(self.first, *box[0]), _range(self.second, *box[1])
        if len(left) * len(right) != len(y):
            raise SarfemError(
                f"The factors have {len(left)} and {len(right)} rows, but y has {len(y)} entries; "
                f"pass the table of {len(left)} x {len(right)} row after row, as table.ravel()."
            )
        table = y.reshape(len(left), len(right))
        data = left.T @ table @ right

        def kernel(u: Array, v: Array) -> Array:
            first, second = _projected(self.first, u, left), _projected(self.second, v, right)
            return (first[:, :, None] * second[:, None]).reshape(len(first), data.size).T

        def expand(coordinates: Array) -> Array:
            return (left @ coordinates.reshape(data.shape) @ right.T).ravel()

        return Compression(kernel, data.ravel(), expand)


def _sampled(factor: Factor, values: Array) -> Array:
    columns = floats(factor(values), "A factor's result")
    if columns.ndim != 2 or columns.shape[1] != len(values) or not np.isfinite(columns).all():
        raise SarfemError(
            f"A factor returned shape {columns.shape} for {len(values)} points; "
            "it must return finite numbers, rows by points."
        )
    return columns


def _range(factor: Factor, low: float, high: float, probes: int = _PROBES) -> Array:
    columns = _sampled(factor, np.linspace(low, high, probes))
    squares, right = np.linalg.eigh(columns.T @ columns)  # far quicker than an SVD, and as good down to the tolerance
    rank = max(int(np.count_nonzero(squares > _TOLERANCE**2 * squares[-1])), 1)
    if 2 * rank > probes:
        return _range(factor, low, high, 2 * probes)
    return linalg.qr(columns @ right[:, : -rank - 1 : -1], mode="economic")[0]


def _projected(factor: Factor, values: Array, basis: Array) -> Array:
    """Points x rank. The nodes of a refined mesh share few coordinates, and each is sampled once."""
    distinct, places = np.unique(values, return_inverse=True)
    size = max(_CHUNK_VALUES // len(basis), 1)
    chunks = np.split(distinct, range(size, len(distinct), size))
    return np.vstack([_sampled(factor, chunk).T @ basis for chunk in chunks])[places]
