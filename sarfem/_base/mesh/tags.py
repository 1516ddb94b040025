"""A mesh's named boundaries and subdomains, in a form that outlasts renumbering and refinement."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Array
from .geometry import Mesh, facet_keys, find_facets, numbered_facets


@dataclass(frozen=True, eq=False)
class Tags:
    boundaries: dict[str, Array]  # the nodes of their facets, a column each
    subdomains: dict[str, Array]  # the numbers of their cells

    @classmethod
    def of(cls, mesh: Mesh) -> "Tags":
        return cls(
            {str(name): mesh.facets[:, np.asarray(own, int)] for name, own in (mesh.boundaries or {}).items()},
            {str(name): np.asarray(own, int) for name, own in (mesh.subdomains or {}).items()},
        )

    def __bool__(self) -> bool:
        return bool(self.boundaries or self.subdomains)

    def on(self, mesh: Mesh) -> Mesh:
        if self.boundaries:
            mesh = mesh.with_boundaries({name: find_facets(mesh.facets, own) for name, own in self.boundaries.items()})
        return mesh.with_subdomains(self.subdomains) if self.subdomains else mesh

    def renumbered(self, numbers: Array, cells: Array) -> "Tags":
        """`numbers` has the new number of each old node, or −1. What is no facet of the new `cells` goes."""
        known, kept = facet_keys(numbered_facets(cells)), {}
        for name, own in self.boundaries.items():
            facets = numbers[own][:, np.isin(facet_keys(numbers[own]), known)]
            if facets.size or not own.size:
                kept[name] = facets
        return Tags(kept, self.subdomains)

    def refined(self, finer: Mesh, prolongation: sparse.csr_array, parents: Array) -> "Tags":
        """A new facet lies in an old one if its nodes are means of that one's nodes, and of no others."""

        def within(own: Array) -> Array:
            origins = (_incidence(finer.facets, prolongation.shape[0]) @ prolongation).sign()
            shared = origins @ _incidence(own, prolongation.shape[1]).T
            return finer.facets[:, ((shared == len(own)).sum(axis=1) > 0) & (origins.sum(axis=1) == len(own))]

        return Tags(
            {name: within(own) for name, own in self.boundaries.items()},
            {name: np.flatnonzero(np.isin(parents, own)) for name, own in self.subdomains.items()},
        )


def _incidence(facets: Array, nodes: int) -> sparse.csr_array:
    starts = len(facets) * np.arange(facets.shape[1] + 1)
    return sparse.csr_array((np.ones(facets.size), facets.T.ravel(), starts), (facets.shape[1], nodes))
