"""Starting meshes: made for a rectangle, or read and checked."""

import math
import os
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial import KDTree
from skfem import MeshTri

from sarfem._base import limits

from ..arrays import Array, floats, path_of
from ..errors import SarfemError
from .geometry import areas, edges, signed_areas
from .tags import Tags

Domain = tuple[tuple[float, float], tuple[float, float]]
MeshSource: TypeAlias = MeshTri | str | os.PathLike[str]

_SIDE = 10  # nodes, as in Zhang and Chen's first mesh
_ROUNDING = 1e-9  # relative


def checked_domain(domain: Any) -> Domain:
    bounds = floats(domain, "domain")
    if bounds.shape != (2, 2) or not np.isfinite(bounds).all():
        raise SarfemError(f"The domain is {domain!r}; pass two finite ranges, ((low, high), (low, high)).")
    if (bounds[:, 0] >= bounds[:, 1]).any():
        raise SarfemError(f"The domain {bounds.tolist()} is reversed or empty; give each range as (low, high).")
    (a, b), (c, d) = bounds.tolist()
    return (a, b), (c, d)


def bounding_box(mesh: MeshTri) -> Domain:
    return checked_domain(np.column_stack([mesh.p.min(axis=1), mesh.p.max(axis=1)]))


def grid_points(domain: Domain, shape: tuple[int, int]) -> Array:
    """A uniform grid over the domain, as 2 x points."""
    axes = [np.linspace(low, high, count) for (low, high), count in zip(domain, shape)]
    return np.array([axis.ravel() for axis in np.meshgrid(*axes)])


def starting_mesh(domain: Any, source: MeshSource | None, max_nodes: int = _SIDE**2) -> MeshTri:
    """The user's mesh, or 10 x 10 nodes on the domain (fewer if the budget is smaller)."""
    if source is None:
        side = min(_SIDE, math.isqrt(max_nodes))
        return MeshTri.init_tensor(*(np.linspace(low, high, side) for low, high in checked_domain(domain)))
    if domain is not None:
        raise SarfemError("Both a domain and a mesh were given; the mesh has its own domain, so pass one of them.")
    if isinstance(source, str | os.PathLike):
        from .reading import read_mesh

        return _checked(*read_mesh(path_of(source, "mesh")), str(source))
    if not isinstance(source, MeshTri):
        raise SarfemError(f"mesh is a {type(source).__name__}; pass a skfem.MeshTri or the path of a triangle mesh.")
    return _checked(source.p.T, source.t.T, Tags.of(source), "The mesh")


def _checked(points: Array, cells: Array, tags: Tags, name: str) -> MeshTri:
    def refuse(fault: str) -> SarfemError:
        return SarfemError(f"{name} {fault}; pass a flat, conforming mesh of proper triangles.")

    if not cells.size or cells.min() < 0 or cells.max() >= len(points):
        raise refuse("has no triangles, or some whose nodes do not exist")
    used, index = np.unique(cells, return_inverse=True)
    numbers = np.full(len(points), -1)
    numbers[used] = np.arange(len(used))
    points, triangles = points[used], index.reshape(cells.shape).T
    limits.NODES.check(len(points), name)
    if points.ndim != 2 or points.shape[1] < 2 or not np.isfinite(points).all():
        raise refuse("has coordinates that are missing or not finite")
    if (np.ptp(points[:, 2:], axis=0) > _ROUNDING * np.abs(points).max()).any():
        raise refuse("does not lie in a plane of constant z")
    points = points[:, :2]
    # Formats such as STL repeat the nodes for each triangle.
    if len(np.unique(points, axis=0)) < len(points):
        points, index = np.unique(points, axis=0, return_inverse=True)
        triangles, numbers = index.ravel()[triangles], np.append(index, -1)[numbers]
    given = np.ascontiguousarray(points.T)
    points = (given - given.min(axis=1, keepdims=True)) / np.maximum(np.ptp(given, axis=1, keepdims=True), 1e-300)

    pairs, sides = edges(triangles)
    longest = np.linalg.norm(points[:, pairs[0]] - points[:, pairs[1]], axis=0)[sides].max(axis=0)
    flat = np.flatnonzero(areas(points, triangles) <= _ROUNDING * longest**2)
    if len(flat):
        raise refuse(f"is degenerate: triangle {flat[0]} has no area")
    # Triangles that share an edge lie on opposite sides of it.
    turn = np.sign(
        signed_areas(points[:, pairs[0, sides]], points[:, pairs[1, sides]], points[:, triangles[[2, 0, 1]]])
    )
    if np.bincount((2 * sides + (turn > 0)).ravel()).max() > 1:
        raise refuse("has triangles that overlap")
    if (node := _hanging_node(points, pairs[:, np.bincount(sides.ravel()) == 1])) is not None:
        raise refuse(f"has a hanging node at {given[:, node].tolist()}, in the middle of another triangle's edge")
    return tags.renumbered(numbers, pairs).on(MeshTri(given, np.ascontiguousarray(triangles)))


def _hanging_node(points: Array, lone_edges: Array) -> int | None:
    """A node inside an edge that has only one triangle. Such a node is an end of such an edge itself."""
    nodes = np.unique(lone_edges)
    first, second = points[:, lone_edges].transpose(1, 0, 2)
    lengths = np.hypot(*(second - first))
    near = KDTree(points[:, nodes].T).query_ball_point((first + second).T / 2, 0.499 * lengths)
    edge = np.repeat(np.arange(len(near)), [len(each) for each in near])
    node = nodes[np.concatenate(near).astype(int)]
    on_edge = np.abs(signed_areas(first[:, edge], second[:, edge], points[:, node])) <= _ROUNDING * lengths[edge] ** 2
    return int(node[on_edge][0]) if on_edge.any() else None
