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


def pass_heights(values: Array, pairs: Array, nodes: Array) -> Array:
    """For each two of `nodes`, the lowest value on the highest way between them."""
    summit = summits(values, pairs)
    tops, basin = np.unique(summit, return_inverse=True)
    # Zero has no summits worth the name, and many ties.
    kept = values[tops] > 0
    basin = np.where(kept, np.cumsum(kept), 0)[basin]
    passes = np.zeros((kept.sum() + 1,) * 2)
    np.maximum.at(passes, tuple(basin[pairs]), values[pairs].min(axis=0))
    passes = np.maximum(passes, passes.T)
    for through in range(len(passes)):  # Floyd and Warshall
        passes = np.maximum(passes, np.minimum.outer(passes[:, through], passes[through]))
    return np.minimum(passes[np.ix_(basin[nodes], basin[nodes])], np.minimum.outer(values[nodes], values[nodes]))
