"""VTK's XML format for a mesh of simplices, in memory. meshio would need a temporary file, and is slow to import."""

import base64
import html
import zlib
from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..text import printable
from .geometry import Mesh, find_facets, numbered_facets, signed_volumes
from .tags import Tags

_TYPES = {"f": ("Float64", "<f8"), "i": ("Int32", "<i4"), "u": ("UInt8", "u1")}
_CELL_TYPES = {1: 3, 2: 5, 3: 10}  # VTK's numbers, by dimension


def vtu_bytes(mesh: Mesh, at_nodes: Mapping[str, Array], on_cells: Mapping[str, Array] | None = None) -> bytes:
    (dimensions, nodes), (corners, count) = mesh.p.shape, mesh.t.shape
    # Inverted triangles would light the warped surface in patches, and inverted tetrahedra have a negative volume.
    oriented = np.where(signed_volumes(mesh.p, mesh.t) < 0, mesh.t[[1, 0, *range(2, corners)]], mesh.t)
    cells = {
        "connectivity": oriented.T.ravel().astype(int),
        "offsets": corners * np.arange(1, count + 1),
        "types": np.full(count, _CELL_TYPES[dimensions], dtype=np.uint8),
    }
    points = {"Points": np.pad(mesh.p.T, ((0, 0), (0, 3 - dimensions)))}
    groups = {"Points": points, "Cells": cells, "PointData": at_nodes, "CellData": on_cells or {}}
    for group, tags in zip(("PointData", "CellData"), _tag_fields(Tags.of(mesh), oriented, nodes)):
        groups[group] = {**groups[group], **tags}
    body = "".join(f"<{tag}>\n{''.join(map(_array, own, own.values()))}</{tag}>\n" for tag, own in groups.items())
    return (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
        'compressor="vtkZLibDataCompressor">\n'
        f'<UnstructuredGrid>\n<Piece NumberOfPoints="{nodes}" NumberOfCells="{count}">\n{body}</Piece>\n'
        "</UnstructuredGrid>\n</VTKFile>\n"
    ).encode()


def _tag_fields(tags: Tags, cells: Array, nodes: int) -> tuple[dict[str, Array], dict[str, Array]]:
    """Boundaries at the nodes, to be seen; and all tags on the cells, in the form that scikit-fem's `load` reads."""
    at_nodes, on_cells = {}, {}
    for name, own in tags.subdomains.items():
        on_cells[f"skfem:s:{name}"] = np.isin(np.arange(cells.shape[1]), own).astype(int)
    for name, own in tags.boundaries.items():
        at_nodes[f"boundary:{name}"] = np.isin(np.arange(nodes), own).astype(np.uint8)
        # A bit for each facet of a cell. An inner facet is marked in one of its two cells.
        marked = np.zeros(cells.size, dtype=int)
        marked[find_facets(numbered_facets(cells).reshape(-1, cells.size), own)] = 1
        on_cells[f"skfem:b:{name}"] = (1 << np.arange(len(cells))) @ marked.reshape(cells.shape)
    return at_nodes, on_cells


def _array(name: str, values: Array) -> str:
    kind, layout = _TYPES[values.dtype.kind]
    raw = values.astype(layout).tobytes()
    packed = zlib.compress(raw, 1)
    header = np.array([1, len(raw), len(raw), len(packed)], "<u4").tobytes()  # one block
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    quoted = f'"{html.escape(printable(name))}"'
    content = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    return f'<DataArray type="{kind}" Name={quoted}{components} format="binary">{content}</DataArray>\n'
