"""Meshes from files, with their named boundaries and subdomains."""

from collections.abc import Callable
from pathlib import Path

import meshio
import numpy as np

from sarfem._base import limits

from ..arrays import Array
from ..errors import SarfemError
from .geometry import numbered_facets
from .gmsh import UNNAMED, read_gmsh
from .tags import Tags

_KINDS = "boundaries", "subdomains"
_SIMPLICES = "vertex", "line", "triangle", "tetra"  # meshio's names, by dimension
_MODULES = {"dolfin-xml": "dolfin"}  # of meshio, where a format has another name


def read_mesh(path: Path) -> tuple[Array, Array, Tags]:
    """The points and the cells of the highest dimension, a row each."""
    content = _content(path)
    kinds = {block.type for block in content.cells}
    if (others := sorted(kinds - set(_SIMPLICES))) or kinds <= {"vertex"}:
        raise SarfemError(
            f"{path} has {', '.join(others) or 'no'} cells; mesh it with linear segments, triangles or tetrahedra."
        )
    dimension = max(map(_SIMPLICES.index, kinds))
    cells, tags = content.cells_dict[_SIMPLICES[dimension]], _tags(content, dimension, path)
    # MSH 2.2 repeats a cell for each of its groups.
    _, firsts, places = np.unique(np.sort(cells, axis=1), axis=0, return_index=True, return_inverse=True)
    if len(firsts) < len(cells) and "gmsh:physical" in content.cell_data:
        subdomains = {name: np.unique(places.ravel()[own]) for name, own in tags.subdomains.items()}
        cells, tags = cells[firsts], Tags(tags.boundaries, subdomains)
    return np.asarray(content.points, dtype=float), cells, tags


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


def _tags(content: meshio.Mesh, dimension: int, path: Path) -> Tags:
    """Cell sets, Gmsh's physical groups, and what scikit-fem or sarfem wrote."""
    try:
        found = [
            *(_named(content, dimension, groups) for groups in (_physical_groups, _cell_sets)),
            _encoded(content, _SIMPLICES[dimension]),
        ]
    except (ValueError, IndexError, KeyError) as error:
        raise SarfemError(f"The tags in {path} do not match its cells ({error}); save the mesh again.") from None
    return Tags(*({name: own for tags in found for name, own in getattr(tags, kind).items()} for kind in _KINDS))


def _physical_groups(content: meshio.Mesh, dimension: int) -> dict[str, Array]:
    """A group is known by its dimension and its number, which stands for it if it has no name."""
    numbers = content.cell_data_dict.get("gmsh:physical", {})
    names = {(int(own[1]), int(own[0])): name for name, own in content.field_data.items()} if numbers else {}
    own = np.abs(numbers.get(_SIMPLICES[dimension], np.empty(0, int)))
    return {names.get((dimension, n), str(n)): np.flatnonzero(own == n) for n in np.unique(own).tolist() if n}


def _cell_sets(content: meshio.Mesh, dimension: int) -> dict[str, Array]:
    """Each set has the numbers of its cells within each block."""
    blocks = [number for number, block in enumerate(content.cells) if block.type == _SIMPLICES[dimension]]
    firsts = np.cumsum([0, *(len(content.cells[number]) for number in blocks)])
    found = {
        name: [first + np.asarray(own[n], int) for first, n in zip(firsts, blocks) if own[n] is not None]
        for name, own in content.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    return {name: np.concatenate(parts) for name, parts in found.items() if sum(map(len, parts))}


def _named(content: meshio.Mesh, dimension: int, groups: Callable[[meshio.Mesh, int], dict[str, Array]]) -> Tags:
    def plain(name: str) -> str:
        return name.rpartition(":")[2] if name.startswith(UNNAMED) else name

    facets = content.cells_dict.get(_SIMPLICES[dimension - 1])
    return Tags(
        {plain(name): facets[own].T for name, own in groups(content, dimension - 1).items()},
        {plain(name): own for name, own in groups(content, dimension).items()},
    )


def _encoded(content: meshio.Mesh, kind: str) -> Tags:
    """scikit-fem's cell data: 1 on a subdomain, and for a boundary a bit for each facet of a cell."""
    facets, tags = numbered_facets(content.cells_dict[kind].T), Tags({}, {})
    bits = 1 << np.arange(facets.shape[1])[:, None]
    for title, values in content.cell_data_dict.items():
        if title.startswith("skfem:s:"):
            tags.subdomains[title[8:]] = np.flatnonzero(values[kind])
        elif title.startswith("skfem:b:"):
            tags.boundaries[title[8:]] = facets[:, values[kind].astype(int) & bits > 0]
    return tags
