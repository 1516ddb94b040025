"""VTK's XML format for a triangle mesh, in memory. meshio would need a temporary file, and is slow to import."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from ..fem.meshes import signed_areas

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
    body = "".join(f"<{tag}>\n{''.join(map(_array, own, own.values()))}</{tag}>\n" for tag, own in groups.items())
    return (
        '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
        'compressor="vtkZLibDataCompressor">\n'
        f'<UnstructuredGrid>\n<Piece NumberOfPoints="{nodes}" NumberOfCells="{count}">\n{body}</Piece>\n'
        "</UnstructuredGrid>\n</VTKFile>\n"
    ).encode()


def _array(name: str, values: Array) -> str:
    kind, layout = _TYPES[values.dtype.kind]
    raw = values.astype(layout).tobytes()
    packed = zlib.compress(raw, 1)
    header = np.array([1, len(raw), len(raw), len(packed)], "<u4").tobytes()  # one block
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    content = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    return f'<DataArray type="{kind}" Name="{name}"{components} format="binary">{content}</DataArray>\n'
