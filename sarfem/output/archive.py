"""result.sarfem: a ZIP of one JSON document and NumPy arrays, without pickle. See docs/files.md."""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from skfem import MeshTri

from .. import limits
from ..arrays import Array, path_of
from ..errors import SarfemError
from ..fem.adaptive import Level
from ..result import Result
from ..sar.ensemble import Ensemble
from ..sensorgrams import Curve, Injection, Sensorgrams
from .files import write_file
from .records import plain, restored

FORMAT_VERSION = 2

_DOCUMENT = "sarfem.json"
_NEW_IN_2 = ("verdict", "verdict_reason", "overall", "mechanism", "alternatives", "transport", "fit_quality")
_ABOUT_THE_DATA = {"shared_sensor": None, "sample": "", "ligand": ""}  # new in 2, with what stands for unknown
_FINDINGS = (
    *_NEW_IN_2,
    *("refinement_reason", "relative_residual", "rmse", "overlap", "white_noise", "effective_noise", "settings"),
    *("warnings", "interactions", "corrections", "one_to_one", "steady_state"),
)


def save(result: Result, path: Path) -> None:
    write_file(path, archive_bytes(result), is_archive)


def is_archive(path: Path) -> bool:
    """By the name of the first member, which even a truncated file has."""
    with path.open("rb") as stream:
        head = stream.read(30 + len(_DOCUMENT))
    return head.startswith(b"PK\x03\x04") and head.endswith(_DOCUMENT.encode())


def archive_bytes(result: Result) -> bytes:
    members = {_DOCUMENT: json.dumps(_document(result), indent=1, allow_nan=False).encode()}
    for name, array in _arrays(result).items():
        stream = io.BytesIO()
        np.save(stream, array, allow_pickle=False)
        members[f"{name}.npy"] = stream.getvalue()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return stream.getvalue()


def _document(result: Result) -> dict[str, Any]:
    data = result.data
    return {
        "format": "sarfem result",
        "format_version": FORMAT_VERSION,
        "sarfem_version": result.version,
        **{name: plain(getattr(result, name)) for name in _FINDINGS},
        **{name: getattr(data, name) for name in _ABOUT_THE_DATA},
        "unit": data.unit,
        "notices": data.notices,
        "sources": data.sources,
        "curves": [{"label": c.label, "injections": [asdict(i) for i in c.injections]} for c in data.curves],
        "levels": [
            {
                "estimate": level.estimate,
                "stop_time": level.stop_time,
                "stop_reason": level.stop_reason,
                "gaussian": level._ensemble.gaussian,
            }
            for level in result.levels
        ],
    }


def _arrays(result: Result) -> dict[str, Array]:
    arrays = {"sensitivity": result.sensitivity}
    for index, (curve, fit) in enumerate(zip(result.data.curves, result.fit)):
        for name, array in (("time", curve.time), ("response", curve.response), ("fit", fit)):
            arrays[f"curves/{index}/{name}"] = array
    for index, level in enumerate(result.levels):
        arrays[f"levels/{index}/points"], arrays[f"levels/{index}/triangles"] = level.mesh.p, level.mesh.t
        for name in ("indicator", "noise_free", "history", "mean", "std", "samples"):
            arrays[f"levels/{index}/{name}"] = getattr(level, name)
    return arrays


def load(path: str | os.PathLike[str]) -> Result:
    """Open what `Result.save` wrote, with this or any earlier version of sarfem."""
    path = path_of(path, "The result to load")
    if not path.is_file():
        raise SarfemError(f"{path} does not exist or is not a file; pass the path of a saved result.")
    try:
        with zipfile.ZipFile(path) as archive:
            limits.UNPACKED_BYTES.check(sum(member.file_size for member in archive.infolist()), str(path))
            document = json.loads(archive.read(_DOCUMENT))
            if document["format_version"] > FORMAT_VERSION:
                raise SarfemError(
                    f"{path} has format version {document['format_version']}, and this sarfem reads up to "
                    f"{FORMAT_VERSION}. Upgrade sarfem to a newer version."
                )
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        return _result(_migrated(document), arrays)
    except SarfemError:
        raise
    except Exception as error:  # ZIP, JSON and NumPy each have many ways to fail
        raise SarfemError(
            f"{path} is damaged, or is no saved result ({error}). Restore it from a copy, or solve again."
        ) from None


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """What format 1 did not know stays None; nothing is solved again."""
    if document["format_version"] == 1:
        return {**document, **dict.fromkeys(_NEW_IN_2), **_ABOUT_THE_DATA}
    return document


def _result(document: dict[str, Any], arrays: dict[str, Array]) -> Result:
    curves = tuple(
        Curve(
            arrays[f"curves/{index}/time"],
            arrays[f"curves/{index}/response"],
            tuple(Injection(**injection) for injection in entry["injections"]),
            entry["label"],
        )
        for index, entry in enumerate(document["curves"])
    )
    sources = tuple((name, checksum) for name, checksum in document["sources"])
    levels = tuple(_level(entry, arrays, f"levels/{index}/") for index, entry in enumerate(document["levels"]))
    kinds = get_type_hints(Result)
    return Result(
        **{name: restored(kinds[name], document[name]) for name in _FINDINGS},
        levels=levels,
        data=Sensorgrams(
            curves,
            document["unit"],
            tuple(document["notices"]),
            sources,
            **{name: document[name] for name in _ABOUT_THE_DATA},
        ),
        fit=tuple(arrays[f"curves/{index}/fit"].reshape(curve.time.shape) for index, curve in enumerate(curves)),
        sensitivity=arrays["sensitivity"].reshape(levels[-1].mean.shape),
        version=document["sarfem_version"],
    )


def _level(entry: dict[str, Any], arrays: dict[str, Array], prefix: str) -> Level:
    points, triangles, indicator, history = (
        arrays[prefix + n] for n in ("points", "triangles", "indicator", "history")
    )
    nodes = points.shape[1]
    if not 0 <= triangles.min() <= triangles.max() < nodes or triangles.shape != (3, len(indicator)):
        raise ValueError("a mesh does not match its fields")
    mean, std, noise_free = (arrays[prefix + name].reshape(nodes) for name in ("mean", "std", "noise_free"))
    ensemble = Ensemble(mean, std, arrays[prefix + "samples"].reshape(-1, nodes), entry["gaussian"])
    mesh = MeshTri(points, triangles, sort_t=False)
    return Level(
        mesh, entry["estimate"], entry["stop_time"], entry["stop_reason"], indicator, noise_free, history, ensemble
    )
