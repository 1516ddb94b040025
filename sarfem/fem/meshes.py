"""Starting meshes: made for a rectangle, or read and checked."""

import math
import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from skfem import MeshTri

from .. import limits
from ..arrays import Array, floats
from ..errors import SarfemError

Domain = tuple[tuple[float, float], tuple[float, float]]
MeshSource: TypeAlias = MeshTri | str | os.PathLike[str]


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


def starting_mesh(domain: Any, source: MeshSource | None, max_nodes: int) -> MeshTri:
    """The user's mesh, or 10 x 10 nodes on the domain (fewer if the budget is smaller)."""
    if source is None:
        side = min(10, math.isqrt(max_nodes))
        return MeshTri.init_tensor(*(np.linspace(low, high, side) for low, high in checked_domain(domain)))
    if domain is not None:
        raise SarfemError("Both a domain and a mesh were given; the mesh has its own domain, so pass one of them.")
    if isinstance(source, str | os.PathLike):
        mesh = _read(Path(source))
    elif isinstance(source, MeshTri):
        mesh = _checked(source.p.T, source.t.T, "The mesh")
    else:
        raise SarfemError(f"mesh is a {type(source).__name__}; pass a skfem.MeshTri or the path of a triangle mesh.")
    if mesh.nvertices > max_nodes:
        raise SarfemError(f"The starting mesh has {mesh.nvertices} nodes, over max_nodes = {max_nodes}; raise that.")
    return mesh


def areas(points: Array, triangles: Array) -> Array:
    return np.abs(signed_areas(*(points[:, corner] for corner in triangles)))


def signed_areas(a: Array, b: Array, c: Array) -> Array:
    return ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2


def edges(triangles: Array) -> tuple[Array, Array]:
    """The edges as 2 x edges, and for each triangle its edges 01, 12 and 02. Far quicker than `MeshTri.facets`."""
    first, second = triangles[[0, 1, 0]].astype(np.int64), triangles[[1, 2, 2]].astype(np.int64)
    keys, index = np.unique(np.minimum(first, second) << 32 | np.maximum(first, second), return_inverse=True)
    return np.array([keys >> 32, keys & 0xFFFFFFFF]), index.reshape(triangles.shape)


def _read(path: Path) -> MeshTri:
    # meshio.read prints and exits on a bad file; the readers behind it raise.
    from meshio import extension_to_filetypes
    from meshio._helpers import reader_map

    if not path.is_file():
        raise SarfemError(f"The mesh file {path} does not exist; check the path.")
    limits.FILE_BYTES.check(path.stat().st_size, str(path))
    suffixes = ("".join(path.suffixes[start:]).lower() for start in range(len(path.suffixes)))
    formats = [name for suffix in suffixes for name in extension_to_filetypes.get(suffix, []) if name in reader_map]
    cause = "its extension names no mesh format"
    for name in sorted(formats, key=lambda name: name != "gmsh"):
        try:
            with np.errstate(over="ignore"):  # the STL reader tries text as binary
                content = reader_map[name](str(path))
        except (Exception, SystemExit) as error:  # the readers fail in every way on broken files
            cause = str(error) or "it is damaged or of another format"
            continue
        others = sorted({block.type for block in content.cells} - {"triangle", "line", "vertex"})
        blocks = [block.data for block in content.cells if block.type == "triangle"]
        if others or not blocks:
            raise SarfemError(f"{path} has {', '.join(others) or 'no triangle'} cells; mesh it with linear triangles.")
        return _checked(np.asarray(content.points, dtype=float), np.concatenate(blocks), str(path))
    raise SarfemError(f"Cannot read the mesh {path}: {cause}. Save it again as .vtu or as Gmsh .msh.")


def _checked(points: Array, cells: Array, name: str) -> MeshTri:
    def refuse(fault: str) -> SarfemError:
        return SarfemError(f"{name} {fault}; pass a flat, conforming mesh of proper triangles.")

    if not cells.size or cells.min() < 0 or cells.max() >= len(points):
        raise refuse("has no triangles, or some whose nodes do not exist")
    used, index = np.unique(cells, return_inverse=True)
    points, triangles = points[used], index.reshape(cells.shape).T
    limits.NODES.check(len(points), name)
    if points.ndim != 2 or points.shape[1] < 2 or not np.isfinite(points).all():
        raise refuse("has coordinates that are missing or not finite")
    if np.ptp(points[:, 2:], axis=0).any():
        raise refuse("does not lie in a plane of constant z")
    # Formats such as STL repeat the nodes for each triangle.
    if len(np.unique(points, axis=0)) < len(points):
        points, index = np.unique(points, axis=0, return_inverse=True)
        triangles = index.ravel()[triangles]
    points = np.ascontiguousarray(points[:, :2].T)

    pairs, sides = edges(triangles)
    longest = np.linalg.norm(points[:, pairs[0]] - points[:, pairs[1]], axis=0)[sides].max(axis=0)
    flat = np.flatnonzero(areas(points, triangles) <= 1e-9 * longest**2)
    if len(flat):
        raise refuse(f"is degenerate: triangle {flat[0]} has no area")
    # Triangles that share an edge lie on opposite sides of it.
    turn = np.sign(
        signed_areas(points[:, pairs[0, sides]], points[:, pairs[1, sides]], points[:, triangles[[2, 0, 1]]])
    )
    if np.bincount((2 * sides + (turn > 0)).ravel()).max() > 1:
        raise refuse("has triangles that overlap")
    return MeshTri(points, np.ascontiguousarray(triangles))
