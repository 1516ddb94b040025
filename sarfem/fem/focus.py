"""A norm ∫ x²/w that makes the flow prefer the places where the last level found its response.

The plain L2 norm flattens a peak and cuts off its tails. Weighted, the flow is dx = w·A*(y − Ax) dt. The weight is
blurred far beyond the last level's detail, so it says where to look and not what to find.
"""

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

_ELSEWHERE = 0.002  # the weight far from any response, so that a new peak can still grow; empirical
_MOST_WIDTHS = 1000


def focus(nodes: Array, response: Array, width: float, points: Array) -> Array:
    """w at `points`: the `response` of the last level's `nodes`, blurred by a Gaussian of this `width`."""
    if not response.any():
        return np.ones(points.shape[1])
    if np.ptp(nodes, axis=1).max() > _MOST_WIDTHS * width:
        raise SarfemError(f"focus is {width:g}, under 1/{_MOST_WIDTHS} of the domain; it should be wider than a peak.")
    # Two Gaussians of half the variance, to a lattice and from it.
    lattices = [np.arange(side.min() - width, side.max() + 2 * width, width) for side in nodes]

    def spread(places: Array) -> list[Array]:
        squares = (
            ((side[:, None] - lattice) / width).astype(np.float32) ** 2 for side, lattice in zip(places, lattices)
        )
        return [np.exp(-np.minimum(square, 30)) for square in squares]

    (from_u, from_v), (to_u, to_v) = spread(nodes[:, response > 0]), spread(points)
    blurred = np.einsum("ij,ij->i", to_u @ (from_u.T * response[response > 0] @ from_v), to_v)
    return blurred / blurred.max() + _ELSEWHERE
