"""How far the true solution may lie from a non-negative one, blur included.

The truth is taken to be x·(1 + g), for a Gaussian random field g. It has unit variance, since all that is known of a
non-negative quantity is its mean. It is correlated over the width of the solution's own peaks: for a Gaussian peak, its
correlation has the shape of that peak. The data then rule out most of g, and the error is what they leave open. So the
error falls where the noise is lower or the design is better, and no constant is fitted.
"""

import numpy as np
from scipy import linalg

from sarfem._base.arrays import Array

from .assembly import Space

_MOST_TERMS = 200
_CAPTURED = 1e-3  # of the largest variance; what the terms leave counts as unseen by the data


def error_of(space: Space, adjoint: Array, nodal: Array, sigma: float) -> Array:
    """The root mean square error at each node, for noise of level `sigma` in each datum."""
    error, support = np.zeros(len(nodal)), np.flatnonzero(nodal > 0)
    if not len(support):
        return error
    terms, unseen = _expansion(_sharpness(space, nodal) @ (space.mesh.p[:, support] / space.units), nodal[support])
    _, values, modes = linalg.svd((terms @ adjoint[support]).T, full_matrices=False)
    ruled_out = (modes @ terms) * (values / np.hypot(values, sigma or 1e-300))[:, None]
    error[support] = np.sqrt(np.maximum(np.sum(terms**2, axis=0) - np.sum(ruled_out**2, axis=0), 0) + unseen)
    return error


def _sharpness(space: Space, nodal: Array) -> Array:
    """The root of 2∫∇x∇xᵀ/∫x² in the space's units, which for a Gaussian peak is the inverse of its covariance."""
    slopes = space.slopes(nodal) * space.units
    values, axes = np.linalg.eigh(2 * slopes * space.volumes @ slopes.T / (space.mass @ nodal**2))
    return (axes * np.sqrt(np.maximum(values, 1))).T  # no peak is wider than the domain


def _expansion(points: Array, sizes: Array) -> tuple[Array, Array]:
    """Pivoted Cholesky of the covariance sᵢ sⱼ exp(−|pᵢ − pⱼ|²/2): terms x nodes, and the variance that is left."""
    terms, left, count = np.empty((_MOST_TERMS, len(sizes))), sizes**2, 0
    least = _CAPTURED * left.max()
    while count < _MOST_TERMS and left[pivot := left.argmax()] > least:
        squares = np.sum((points - points[:, pivot, None]) ** 2, axis=0)
        covariance = sizes * sizes[pivot] * np.exp(np.maximum(squares / -2, -60))
        terms[count] = (covariance - terms[:count, pivot] @ terms[:count]) / np.sqrt(left[pivot])
        left, count = left - terms[count] ** 2, count + 1
    return terms[:count], np.maximum(left, 0)
