"""Compression in time: a curve of any length becomes a few dozen weighted samples.

Each phase is cut into panels that grow threefold from its edge. On such a panel every exp(−kt) is a
polynomial of degree 5 to about 1e-4. The Gauss rule (τ, w) of the panel's own sample times then gives

    Σᵢ (yᵢ − f(tᵢ))² = Σⱼ (ηⱼ − √wⱼ f(τⱼ))² + remainder

for any model f of that kind, with an error of second order. η are the data in the orthonormal Lagrange
basis of the rule. Models are evaluated at τ alone, whatever the sampling rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from sarfem._base.arrays import Array

ORDER = 6
_GROWTH = 3.0


@dataclass(frozen=True, eq=False)
class Compressed:
    """Arrays of curves x rows, padded with weight 0."""

    time: Array
    weight: Array  # √w
    data: Array
    remainder: float
    bases: tuple[sparse.csr_array, ...]  # samples x rows, with orthonormal columns

    def of_samples(self, values: Array) -> Array:
        """The coordinates of values at all samples, curve after curve."""
        coordinates, ends = np.zeros_like(self.data), np.cumsum([basis.shape[0] for basis in self.bases])
        for rows, basis, own in zip(coordinates, self.bases, np.split(values, ends[:-1])):
            rows[: basis.shape[1]] = own @ basis
        return coordinates

    def at_samples(self, coordinates: Array) -> Array:
        """The inverse of `of_samples`; the coordinates may be flat."""
        return np.concatenate(self.expand(coordinates.reshape(self.data.shape)))

    def expand(self, coordinates: Array) -> list[Array]:
        """Values at each curve's own samples."""
        return [basis @ rows[: basis.shape[1]] for basis, rows in zip(self.bases, coordinates)]


def compress(times: Sequence[Array], responses: Sequence[Array], edges: Sequence[Array]) -> Compressed:
    """`edges` are the times at which each curve's phases begin."""
    shared: dict[tuple[bytes, bytes], tuple[Array, sparse.csr_array]] = {}
    rules = []
    for time, breaks in zip(times, edges):
        key = time.tobytes(), breaks.tobytes()
        if key not in shared:
            shared[key] = _curve_rule(time, breaks)
        rules.append(shared[key])

    nodes, weight, data = np.zeros((3, len(rules), max(len(rule[0]) for rule in rules)))
    remainder = 0.0
    for curve, ((at, basis), response) in enumerate(zip(rules, responses)):
        rows = curve, slice(len(at))
        nodes[rows], weight[rows], data[rows] = at, basis.sum(axis=0), response @ basis
        remainder += float(np.sum((response - basis @ data[rows]) ** 2))
    return Compressed(nodes, weight, data, remainder, tuple(basis for _, basis in rules))


def _curve_rule(time: Array, edges: Array) -> tuple[Array, sparse.csr_array]:
    bounds = np.append(np.searchsorted(time, edges, side="right"), len(time))
    cuts = [np.array([0]), bounds]
    for edge, (first, end) in zip(edges, pairwise(bounds)):
        if end - first > ORDER:
            age = time[first:end] - edge
            panels = int(np.ceil(np.log(age[-1] / age[ORDER - 1]) / np.log(_GROWTH) - 1e-9))
            ages = np.geomspace(age[ORDER - 1], age[-1], panels + 1)[:-1]
            cuts.append(first + np.searchsorted(age, ages * (1 + 1e-9), side="right"))
    rules = [gauss_rule(time[first:end]) for first, end in pairwise(np.unique(np.concatenate(cuts)))]
    return np.concatenate([nodes for nodes, _ in rules]), _block_diagonal([lagrange for _, lagrange in rules])


def _block_diagonal(blocks: list[Array]) -> sparse.csr_array:
    """Several times quicker than scipy's, which makes a sparse array of each block."""
    heights, widths = np.array([block.shape for block in blocks]).T
    lengths, firsts = np.repeat(widths, heights), np.repeat(np.cumsum(widths) - widths, heights)
    ends = np.append(0, np.cumsum(lengths))
    columns = np.arange(ends[-1]) + np.repeat(firsts - ends[:-1], lengths)
    return sparse.csr_array((np.concatenate([block.ravel() for block in blocks]), columns, ends))


def gauss_rule(time: Array) -> tuple[Array, Array]:
    """Nodes of the Gauss rule for a sum over `time`, and its orthonormal Lagrange basis there (Golub and Welsch)."""
    centre, radius = (time[0] + time[-1]) / 2, (time[-1] - time[0]) / 2
    x = (time - centre) / (radius or 1.0)
    order = min(ORDER, int(np.count_nonzero(np.diff(time))) + 1)
    orthonormal = np.linalg.qr(np.vander(x, order, increasing=True))[0]
    nodes, vectors = np.linalg.eigh(orthonormal.T @ (x[:, None] * orthonormal))
    lagrange = orthonormal @ vectors
    return centre + radius * nodes, lagrange * np.sign(lagrange.sum(axis=0))
