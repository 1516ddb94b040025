"""Dörfler marking, and conforming refinement within a node budget."""

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from .meshes import edges

_LEAST_MARKED = 0.07  # of the triangles


class _QuickEdges(MeshTri):
    """scikit-fem spends most of a refinement on listing the edges."""

    @staticmethod
    def build_entities(t: Array, indices: object, sort: bool = True) -> tuple[Array, Array]:
        return edges(t)


def mark(indicator: Array, bulk: float) -> Array:
    """The fewest triangles that hold `bulk` of Σ η², worst first; but no fewer than make a level worth its cost."""
    order = np.argsort(-indicator, kind="stable")
    held = np.cumsum(indicator[order] ** 2)
    return order[: max(int(np.searchsorted(held, bulk * held[-1])) + 1, int(_LEAST_MARKED * len(order)))]


def refine_within(mesh: MeshTri, marked: Array, max_nodes: int) -> tuple[MeshTri, bool]:
    """Refine the marked triangles, or the worst of them that fit. Also says whether all of them did."""
    nodes = mesh.p.shape[1]
    best, fits, too_many, count = mesh, 0, len(marked) + 1, len(marked)
    quick = _QuickEdges(mesh.p, mesh.t)
    while fits < count < too_many:
        refined = quick.refined(marked[:count])
        if refined.p.shape[1] > max_nodes:
            too_many = count
        else:
            best, fits = MeshTri(refined.p, refined.t), count
            if refined.p.shape[1] >= 0.98 * max_nodes:
                break
        # New nodes are nearly proportional to marked triangles: aim just under the budget.
        aim = int(count * (0.99 * max_nodes - nodes) / (refined.p.shape[1] - nodes))
        count = aim if fits < aim < too_many else (fits + too_many) // 2
    return best, fits == len(marked)
