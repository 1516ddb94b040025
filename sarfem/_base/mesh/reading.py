"""Triangle meshes from files, with their named boundaries and subdomains."""

from pathlib import Path

import meshio
import numpy as np
from skfem.io.meshio import from_meshio

from sarfem._base import limits

from ..arrays import Array
from ..errors import SarfemError
from .tags import Tags

_MODULES = {"dolfin-xml": "dolfin"}  # of meshio, where a format has another name


def read_mesh(path: Path) -> tuple[Array, Array, Tags]:
    """The points and the triangles, a row each."""
    content = _content(path)
    others = sorted({block.type for block in content.cells} - {"triangle", "line", "vertex"})
    blocks = [block.data for block in content.cells if block.type == "triangle"]
    if others or not blocks:
        raise SarfemError(f"{path} has {', '.join(others) or 'no triangle'} cells; mesh it with linear triangles.")
    return np.asarray(content.points, dtype=float), np.concatenate(blocks), _tags(content, path)


def _content(path: Path) -> meshio.Mesh:
    """meshio.read prints and exits on a bad file; each format's own reader raises."""
    if not path.is_file():
        raise SarfemError(f"The mesh file {path} does not exist; check the path.")
    limits.FILE_BYTES.check(path.stat().st_size, str(path))
    suffixes = ("".join(path.suffixes[start:]).lower() for start in range(len(path.suffixes)))
    formats = [name for suffix in suffixes for name in meshio.extension_to_filetypes.get(suffix, [])]
    cause = "its extension names no mesh format"
    for name in sorted(formats, key=lambda name: name != "gmsh"):
        try:
            with np.errstate(over="ignore"):  # the STL reader tries text as binary
                return getattr(meshio, _MODULES.get(name, name)).read(str(path))
        except (Exception, SystemExit) as error:  # the readers fail in every way on broken files
            cause = str(error) or "it is damaged or of another format"
    raise SarfemError(f"Cannot read the mesh {path}: {cause}. Save it again as .vtu or as Gmsh .msh.")


def _tags(content: meshio.Mesh, path: Path) -> Tags:
    """Cell sets, Gmsh's physical groups, and what scikit-fem or sarfem wrote."""
    if "gmsh:physical" in content.cell_data and not any(not name.startswith("gmsh:") for name in content.cell_sets):
        return _physical_groups(content)
    if not content.cell_sets and not any(name.startswith("skfem:") for name in content.cell_data):
        return Tags({}, {})
    try:
        tags = Tags.of(from_meshio(content))
    except Exception as error:  # as above
        raise SarfemError(f"The tags in {path} do not match its triangles ({error}); save the mesh again.") from None
    return Tags(tags.boundaries, {name: own for name, own in tags.subdomains.items() if not name.startswith("gmsh:")})


def _physical_groups(content: meshio.Mesh) -> Tags:
    """A group is known by its dimension and its number, which stands for it if it has no name."""
    names = {(int(dimension), int(number)): name for name, (number, dimension) in content.field_data.items()}
    numbers = content.cell_data_dict["gmsh:physical"]

    def groups(kind: str, dimension: int) -> dict[str, Array]:
        own = numbers.get(kind, np.empty(0, int))
        return {names.get((dimension, n), str(n)): np.flatnonzero(own == n) for n in np.unique(own).tolist() if n}

    return Tags(
        {name: content.cells_dict["line"][own].T for name, own in groups("line", 1).items()}, groups("triangle", 2)
    )
