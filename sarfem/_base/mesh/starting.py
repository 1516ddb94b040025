"""Starting meshes: made for a box, or read and checked."""

import os
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Array, floats, path_of
from ..errors import SarfemError
from .checking import checked_mesh
from .geometry import MESHES, Mesh, mesh_of
from .tags import Tags

Domain = tuple[tuple[float, float], tuple[float, float]]
Box = tuple[tuple[float, float], ...]  # a range for each axis
MeshSource: TypeAlias = Mesh | str | os.PathLike[str]

_SIDES = {1: 65, 2: 10, 3: 7}  # nodes along each axis, by dimension; 10 is as in Zhang and Chen's first mesh


def checked_box(domain: Any) -> Box:
    """On a line, the one range may stand alone."""
    bounds = np.atleast_2d(floats(domain, "domain"))
    if bounds.shape[1:] != (2,) or len(bounds) not in _SIDES or not np.isfinite(bounds).all():
        raise SarfemError(
            f"The domain is {domain!r}; pass a finite range for each of one to three axes, such as "
            "((low, high), (low, high))."
        )
    if (bounds[:, 0] >= bounds[:, 1]).any():
        raise SarfemError(f"The domain {bounds.tolist()} is reversed or empty; give each range as (low, high).")
    return tuple((low, high) for low, high in bounds.tolist())


def checked_domain(domain: Any) -> Domain:
    """A box in the plane."""
    if len(box := checked_box(domain)) != 2:
        raise SarfemError(
            f"The domain {box} does not lie in a plane; pass two finite ranges, ((low, high), (low, high)), "
            "or a mesh of triangles."
        )
    return box[0], box[1]


def box_of(mesh: Mesh) -> Box:
    return checked_box(np.column_stack([mesh.p.min(axis=1), mesh.p.max(axis=1)]))


def bounding_box(mesh: Mesh) -> Domain:
    """Of a mesh that must lie in a plane."""
    return checked_domain(box_of(mesh))


def grid_points(domain: Domain, shape: tuple[int, int]) -> Array:
    """A uniform grid over the domain, as 2 x points."""
    axes = [np.linspace(low, high, count) for (low, high), count in zip(domain, shape)]
    return np.array([axis.ravel() for axis in np.meshgrid(*axes)])


def starting_mesh(domain: Any, source: MeshSource | None, max_nodes: float = np.inf) -> Mesh:
    """The user's mesh, or a uniform one on the domain, which is coarser than usual if the budget is small."""
    if source is None:
        box = checked_box(domain)
        side = int(min(_SIDES[len(box)], max_nodes ** (1 / len(box)) + 1e-9))
        if side < 2:
            raise SarfemError(f"max_nodes is {max_nodes}, and the domain has more corners than that; raise it.")
        axes = [np.linspace(low, high, side) for low, high in box]
        if len(box) == 1:
            return mesh_of(np.array(axes), np.arange(side - 1) + np.array([[0], [1]]))
        return MESHES[len(box)].init_tensor(*axes)
    if domain is not None:
        raise SarfemError("Both a domain and a mesh were given; the mesh has its own domain, so pass one of them.")
    if isinstance(source, str | os.PathLike):
        from .reading import read_mesh

        return checked_mesh(*read_mesh(path_of(source, "mesh")), str(source))
    if not isinstance(source, Mesh):
        raise SarfemError(
            f"mesh is a {type(source).__name__}; pass a skfem.MeshLine, MeshTri or MeshTet, or the path of such a mesh."
        )
    return checked_mesh(source.p.T, source.t.T, Tags.of(source), "The mesh")
