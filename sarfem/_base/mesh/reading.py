"""Triangle meshes from files, with their named boundaries and subdomains."""

from pathlib import Path

import meshio
import numpy as np

from sarfem._base import limits

from ..arrays import Array
from ..errors import SarfemError
from .gmsh import UNNAMED, read_gmsh
from .tags import Tags

_KINDS = "boundaries", "subdomains"
_MODULES = {"dolfin-xml": "dolfin"}  # of meshio, where a format has another name


def read_mesh(path: Path) -> tuple[Array, Array, Tags]:
    """The points and the triangles, a row each."""
    content = _content(path)
    others = sorted({block.type for block in content.cells} - {"triangle", "line", "vertex"})
    blocks = [block.data for block in content.cells if block.type == "triangle"]
    if others or not blocks:
        raise SarfemError(f"{path} has {', '.join(others) or 'no triangle'} cells; mesh it with linear triangles.")
    triangles, tags = np.concatenate(blocks), _tags(content, path)
    # MSH 2.2 repeats a triangle for each of its groups.
    _, firsts, places = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True, return_inverse=True)
    if len(firsts) < len(triangles) and "gmsh:physical" in content.cell_data:
        triangles, subdomains = (
            triangles[firsts],
            {n: np.unique(places.ravel()[own]) for n, own in tags.subdomains.items()},
        )
        tags = Tags(tags.boundaries, subdomains)
    return np.asarray(content.points, dtype=float), triangles, tags


def _content(path: Path) -> meshio.Mesh:
    """meshio.read prints and exits on a bad file; each format's own reader raises."""
    if not path.is_file():
        raise SarfemError(f"The mesh file {path} does not exist; check the path.")
    limits.FILE_BYTES.check(path.stat().st_size, str(path))
    suffixes = ("".join(path.suffixes[start:]).lower() for start in range(len(path.suffixes)))
    formats = [name for suffix in suffixes for name in meshio.extension_to_filetypes.get(suffix, [])]
    cause = "its extension names no mesh format"
    if "ply" in formats and b"end_header" not in path.read_bytes():  # meshio would read on for ever
        formats, cause = [], "its header is cut off"
    for name in sorted(formats, key=lambda name: name != "gmsh"):
        try:
            with np.errstate(over="ignore"):  # the STL reader tries text as binary
                return read_gmsh(path) if name == "gmsh" else getattr(meshio, _MODULES.get(name, name)).read(str(path))
        except (Exception, SystemExit) as error:  # the readers fail in every way on broken files
            cause = str(error) or "it is damaged or of another format"
    raise SarfemError(
        f"Cannot read the mesh {path}: {cause}. Save it again as .vtu, or as Gmsh .msh in text or without Mesh.SaveAll."
    )


def _tags(content: meshio.Mesh, path: Path) -> Tags:
    """Cell sets, Gmsh's physical groups, and what scikit-fem or sarfem wrote."""
    try:
        found = [_physical_groups(content), _cell_sets(content), _encoded(content)]
    except (ValueError, IndexError, KeyError) as error:
        raise SarfemError(f"The tags in {path} do not match its triangles ({error}); save the mesh again.") from None
    return Tags(*({name: own for tags in found for name, own in getattr(tags, kind).items()} for kind in _KINDS))


def _physical_groups(content: meshio.Mesh) -> Tags:
    """A group is known by its dimension and its number, which stands for it if it has no name."""
    numbers = content.cell_data_dict.get("gmsh:physical", {})
    names = {(int(own[1]), int(own[0])): name for name, own in content.field_data.items()} if numbers else {}

    def groups(kind: str, dimension: int) -> dict[str, Array]:
        own = numbers.get(kind, np.empty(0, int))
        return {names.get((dimension, n), str(n)): np.flatnonzero(own == n) for n in np.unique(own).tolist() if n}

    return _of_cells(content, groups("line", 1), groups("triangle", 2))


def _cell_sets(content: meshio.Mesh) -> Tags:
    """Each set has the numbers of its cells within each block."""

    def groups(kind: str) -> dict[str, Array]:
        blocks = [number for number, block in enumerate(content.cells) if block.type == kind]
        firsts = np.cumsum([0, *(len(content.cells[number]) for number in blocks)])
        found = {
            name: [first + np.asarray(own[n], int) for first, n in zip(firsts, blocks) if own[n] is not None]
            for name, own in content.cell_sets.items()
            if not name.startswith("gmsh:")
        }
        return {name: np.concatenate(parts) for name, parts in found.items() if sum(map(len, parts))}

    return _of_cells(content, groups("line"), groups("triangle"))


def _of_cells(content: meshio.Mesh, lines: dict[str, Array], triangles: dict[str, Array]) -> Tags:
    def plain(name: str) -> str:
        return name.rpartition(":")[2] if name.startswith(UNNAMED) else name

    edges = {plain(name): content.cells_dict["line"][own].T for name, own in lines.items()}
    return Tags(edges, {plain(name): own for name, own in triangles.items()})


def _encoded(content: meshio.Mesh) -> Tags:
    """scikit-fem's cell data: 1 on a subdomain, and for a boundary a bit for each side of a triangle."""
    corners, tags = np.sort(content.cells_dict["triangle"].T, axis=0), Tags({}, {})
    sides = corners[[[0, 1, 0], [1, 2, 2]]]
    for title, values in content.cell_data_dict.items():
        if title.startswith("skfem:s:"):
            tags.subdomains[title[8:]] = np.flatnonzero(values["triangle"])
        elif title.startswith("skfem:b:"):
            tags.boundaries[title[8:]] = sides[:, values["triangle"].astype(int) & np.array([[1], [2], [4]]) > 0]
    return tags
