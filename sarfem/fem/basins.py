"""The basins of a function on a mesh: the nodes from which steepest ascent leads to the same summit."""

import numpy as np

from ..arrays import Array


def summits(values: Array, pairs: Array) -> Array:
    """For each node the summit that it climbs to, along the edges `pairs`."""
    # Ties are broken by rank, so that every node has one way up.
    order = np.argsort(values, kind="stable")
    rank = np.argsort(order)
    highest = rank.copy()
    for here, there in (pairs, pairs[::-1]):
        np.maximum.at(highest, here, rank[there])
    summit = order[highest]
    while (summit != summit[summit]).any():
        summit = summit[summit]
    return summit
