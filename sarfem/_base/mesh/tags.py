"""A mesh's named boundaries and subdomains, in a form that outlasts renumbering and refinement."""

from dataclasses import dataclass

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from .geometry import find_edges


@dataclass(frozen=True, eq=False)
class Tags:
    boundaries: dict[str, Array]  # 2 x edges: their nodes
    subdomains: dict[str, Array]  # the numbers of their triangles

    @classmethod
    def of(cls, mesh: MeshTri) -> "Tags":
        return cls(
            {str(name): mesh.facets[:, np.asarray(own, int)] for name, own in (mesh.boundaries or {}).items()},
            {str(name): np.asarray(own, int) for name, own in (mesh.subdomains or {}).items()},
        )

    def __bool__(self) -> bool:
        return bool(self.boundaries or self.subdomains)

    def on(self, mesh: MeshTri) -> MeshTri:
        if self.boundaries:
            mesh = mesh.with_boundaries({name: find_edges(mesh.facets, own) for name, own in self.boundaries.items()})
        return mesh.with_subdomains(self.subdomains) if self.subdomains else mesh

    def renumbered(self, numbers: Array, pairs: Array) -> "Tags":
        """`numbers` has the new number of each old node, or −1. Lines that are not among the edges `pairs` go."""
        edges = set(map(frozenset, pairs.T.tolist())) if self.boundaries else set()
        lines = {name: numbers[own] for name, own in self.boundaries.items()}
        kept = {name: own[:, [frozenset(line) in edges for line in own.T.tolist()]] for name, own in lines.items()}
        return Tags({name: own for name, own in kept.items() if own.size or not lines[name].size}, self.subdomains)

    def refined(self, pairs: Array, midpoints: Array, parents: Array) -> "Tags":
        """For each old edge in `pairs` its new midpoint or −1, and for each new triangle its parent."""

        def halved(own: Array) -> Array:
            middle = midpoints[find_edges(pairs, own)]
            split = middle >= 0
            return np.hstack([own[:, ~split], *([end[split], middle[split]] for end in own)])

        return Tags(
            {name: halved(own) for name, own in self.boundaries.items()},
            {name: np.flatnonzero(np.isin(parents, own)) for name, own in self.subdomains.items()},
        )
