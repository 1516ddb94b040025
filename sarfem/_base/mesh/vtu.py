"""VTK's XML format for a triangle mesh, in memory. meshio would need a temporary file, and is slow to import."""

import base64
import html
import zlib
from collections.abc import Mapping

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from ..text import printable
from .geometry import edges, find_edges, signed_areas
from .tags import Tags

_TYPES = {"f": ("Float64", "<f8"), "i": ("Int32", "<i4"), "u": ("UInt8", "u1")}
_TRIANGLE = 5


def vtu_bytes(mesh: MeshTri, at_nodes: Mapping[str, Array], on_triangles: Mapping[str, Array] | None = None) -> bytes:
    nodes, count = mesh.p.shape[1], mesh.t.shape[1]
    # Mixed orientations would light the warped surface in patches.
    clockwise = signed_areas(*(mesh.p[:, corner] for corner in mesh.t)) < 0
    cells = {
        "connectivity": np.where(clockwise, mesh.t[::-1], mesh.t).T.ravel().astype(int),
        "offsets": 3 * np.arange(1, count + 1),
        "types": np.full(count, _TRIANGLE, dtype=np.uint8),
    }
    points = {"Points": np.column_stack([*mesh.p, np.zeros(nodes)])}
    groups = {"Points": points, "Cells": cells, "PointData": at_nodes, "CellData": on_triangles or {}}
    for group, tags in zip(("PointData", "CellData"), _tag_fields(mesh)):
        groups[group] = {**groups[group], **tags}
    body = "".join(f"<{tag}>\n{''.join(map(_array, own, own.values()))}</{tag}>\n" for tag, own in groups.items())
    return (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
        'compressor="vtkZLibDataCompressor">\n'
        f'<UnstructuredGrid>\n<Piece NumberOfPoints="{nodes}" NumberOfCells="{count}">\n{body}</Piece>\n'
        "</UnstructuredGrid>\n</VTKFile>\n"
    ).encode()


def _tag_fields(mesh: MeshTri) -> tuple[dict[str, Array], dict[str, Array]]:
    """Boundaries at the nodes, to be seen; and all tags on the triangles, in the form that `MeshTri.load` reads."""
    tags, at_nodes, on_triangles = Tags.of(mesh), {}, {}
    for name, own in tags.subdomains.items():
        on_triangles[f"skfem:s:{name}"] = np.isin(np.arange(mesh.t.shape[1]), own).astype(int)
    for name, own in tags.boundaries.items():
        at_nodes[f"boundary:{name}"] = np.isin(np.arange(mesh.p.shape[1]), own).astype(np.uint8)
        # A bit for each side of a triangle. An inner edge is marked in one of its two triangles.
        pairs, sides = edges(np.sort(mesh.t, axis=0))
        marked = np.zeros(sides.size, dtype=int)
        marked[np.unique(sides, return_index=True)[1][find_edges(pairs, own)]] = 1
        on_triangles[f"skfem:b:{name}"] = [1, 2, 4] @ marked.reshape(sides.shape)
    return at_nodes, on_triangles


def _array(name: str, values: Array) -> str:
    kind, layout = _TYPES[values.dtype.kind]
    raw = values.astype(layout).tobytes()
    packed = zlib.compress(raw, 1)
    header = np.array([1, len(raw), len(raw), len(packed)], "<u4").tobytes()  # one block
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    quoted = f'"{html.escape(printable(name))}"'
    content = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    return f'<DataArray type="{kind}" Name={quoted}{components} format="binary">{content}</DataArray>\n'
