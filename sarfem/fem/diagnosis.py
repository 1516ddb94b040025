"""Warnings about the last mesh, and about a solution that presses against its boundary."""

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.basins import summits
from sarfem._base.mesh.geometry import boundary_edges, distance_to_boundary

from .assembly import Discretization

_FAR_ABOVE = 10.0  # times the tolerance
_USELESS = 1.0  # a relative error that is too large whatever the tolerance
_STRIP = 0.04  # of the root of the area: the width of the domain's edge
_NOTABLE = 0.05  # of the response


def mesh_warnings(estimate: float, tolerance: float) -> list[str]:
    if estimate <= max(tolerance, min(_FAR_ABOVE * tolerance or _USELESS, _USELESS)):
        return []
    return [
        f"Refinement ended with an estimated mesh error of {estimate:.0%}, far above the tolerance, so the heights and "
        "widths of peaks depend on the mesh. Raise max_nodes or max_levels."
    ]


def edge_warnings(space: Discretization, nodal: Array) -> list[str]:
    """A pile is a peak that has its summit on the boundary, and most of its response in a thin strip along it."""
    mesh, response = space.mesh, np.abs(nodal) * np.linalg.norm(space.matrix, axis=0)
    summit = summits(np.abs(nodal), space.edges)
    at_edge = np.isin(summit, boundary_edges(mesh))
    if not response[at_edge].sum() > _NOTABLE * response.sum():
        return []
    in_strip = distance_to_boundary(mesh, mesh.p) < _STRIP * np.sqrt(space.mass.sum())
    whole, near = (np.bincount(summit, response * at_edge * part, len(nodal)) for part in (1, in_strip))
    piles = whole * (near > whole / 2)
    # An even solution, too, has this much in the strip.
    even = space.mass[in_strip].sum() / space.mass.sum() if nodal[~in_strip].all() else 0.0
    if piles.sum() <= (_NOTABLE + even) * response.sum():
        return []
    u, v = mesh.p[:, piles.argmax()]
    return [
        f"The solution piles up at the domain's edge, most near ({u:.3g}, {v:.3g}), with "
        f"{piles.sum() / response.sum():.0%} of the response. Part of it may lie outside; widen the domain."
    ]
