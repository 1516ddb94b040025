"""A norm ∫ x²/w that makes the flow prefer the places where the last level found its response.

The plain L2 norm flattens a peak and cuts off its tails. Weighted, the flow is dx = w·A*(y − Ax) dt. The weight is
blurred far beyond the last level's detail, so it says where to look and not what to find.
"""

from functools import reduce

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

_ELSEWHERE = 0.002  # the weight far from any response, so that a new peak can still grow; empirical
_MOST_WIDTHS = 1000, 1000, 100  # along an axis, by dimension


def focus(nodes: Array, response: Array, width: float, points: Array) -> Array:
    """w at `points`: the `response` of the last level's `nodes`, blurred by a Gaussian of this `width`."""
    if not response.any():
        return np.ones(points.shape[1])
    if np.ptp(nodes, axis=1).max() > (most := _MOST_WIDTHS[len(nodes) - 1]) * width:
        raise SarfemError(f"focus is {width:g}, under 1/{most} of the domain; it should be wider than a peak.")
    # Two Gaussians of half the variance, to a lattice and from it. Each is a product over the axes.
    lattices = [np.arange(side.min() - width, side.max() + 2 * width, width) for side in nodes]

    def spread(places: Array) -> tuple[Array, Array]:
        """Along the last axis, and along all others together."""
        squares = (((side[:, None] - own) / width).astype(np.float32) ** 2 for side, own in zip(places, lattices))
        *others, last = (np.exp(-np.minimum(square, 30)) for square in squares)
        return reduce(_row_products, others, np.ones((places.shape[1], 1), np.float32)), last

    (from_others, from_last), (to_others, to_last) = spread(nodes[:, response > 0]), spread(points)
    blurred = np.einsum("ij,ij->i", to_others @ (from_others.T * response[response > 0] @ from_last), to_last)
    return blurred / blurred.max() + _ELSEWHERE


def _row_products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1)
