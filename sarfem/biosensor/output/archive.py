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

from sarfem._base import limits
from sarfem._base.arrays import Array, path_of
from sarfem._base.errors import SarfemError
from sarfem._base.files import write_file
from sarfem._base.mesh.tags import Tags
from sarfem.fem.results import AdaptiveResult, KernelResult, Level
from sarfem.sar.ensemble import Ensemble

from ..data.sensorgrams import Curve, Injection, Sensorgrams
from ..result import Result
from .records import plain, restored

FORMAT_VERSION = 3

_DOCUMENT = "sarfem.json"
_NEW_IN_2 = ("verdict", "verdict_reason", "overall", "mechanism", "alternatives", "transport", "fit_quality")
_ABOUT_THE_DATA = {"shared_sensor": None, "sample": "", "ligand": ""}  # new in 2, with what stands for unknown
_FINDINGS = (
    *_NEW_IN_2,
    *("relative_residual", "rmse", "overlap", "white_noise", "effective_noise"),
    *("interactions", "corrections", "one_to_one", "steady_state"),
)
_OF_A_LEVEL = "estimate", "stop_time", "stop_reason", "sigma"
_AT_NODES = "mean", "std", "noise_free"


def save(result: AdaptiveResult, path: Path) -> None:
    write_file(path, archive_bytes(result), is_archive)


def is_archive(path: Path) -> bool:
    """By the name of the first member, which even a truncated file has."""
    with path.open("rb") as stream:
        head = stream.read(30 + len(_DOCUMENT))
    return head.startswith(b"PK\x03\x04") and head.endswith(_DOCUMENT.encode())


def archive_bytes(result: AdaptiveResult) -> bytes:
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


def _document(result: AdaptiveResult) -> dict[str, Any]:
    assert isinstance(result, Result | KernelResult)
    tags = Tags.of(result.mesh)
    document = {
        "format": "sarfem result",
        "format_version": FORMAT_VERSION,
        "kind": "binding" if isinstance(result, Result) else "kernel",
        "sarfem_version": result.version,
        **{name: plain(getattr(result, name)) for name in ("refinement_reason", "warnings", "settings")},
        "boundaries": list(tags.boundaries),
        "subdomains": list(tags.subdomains),
        "levels": [
            {
                **{name: getattr(level, name) for name in _OF_A_LEVEL},
                "gaussian": level._ensemble.gaussian,
                "nonnegative": level._ensemble.nonnegative,
            }
            for level in result.levels
        ],
    }
    if isinstance(result, KernelResult):
        return document
    data = result.data
    return {
        **document,
        **{name: plain(getattr(result, name)) for name in _FINDINGS},
        **{name: getattr(data, name) for name in ("unit", "notices", "sources", *_ABOUT_THE_DATA)},
        "curves": [{"label": c.label, "injections": [asdict(i) for i in c.injections]} for c in data.curves],
    }


def _arrays(result: AdaptiveResult) -> dict[str, Array]:
    if isinstance(result, Result):
        arrays = {"sensitivity": result.sensitivity}
        for index, (curve, fit) in enumerate(zip(result.data.curves, result.fit)):
            for name, array in (("time", curve.time), ("response", curve.response), ("fit", fit)):
                arrays[f"curves/{index}/{name}"] = array
    else:
        assert isinstance(result, KernelResult)
        arrays = {"y": result.y, "fit": result.fit}
    for index, level in enumerate(result.levels):
        tags, error = Tags.of(level.mesh), level._ensemble.error
        own = {
            "points": level.mesh.p,
            "triangles": level.mesh.t,
            **{name: getattr(level, name) for name in (*_AT_NODES, "indicator", "history", "samples")},
            **({} if error is None else {"error": error}),
            **{f"boundaries/{number}": edges for number, edges in enumerate(tags.boundaries.values())},
            **{f"subdomains/{number}": triangles for number, triangles in enumerate(tags.subdomains.values())},
        }
        arrays.update({f"levels/{index}/{name}": array for name, array in own.items()})
    return arrays


def load(path: str | os.PathLike[str]) -> Any:
    """Open a result that this or any earlier version of sarfem saved.

    Parameters
    ----------
    path : path
        What a result's `save` wrote, or result.sarfem of an export.

    Returns
    -------
    Result or KernelResult
        Whichever was saved.

    Examples
    --------
    >>> result.save("kept.sarfem")
    >>> sarfem.load("kept.sarfem").verdict
    'measured'
    """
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
    """What an earlier format did not know stays None; nothing is solved again."""
    if document["format_version"] < 2:
        document = {**document, **dict.fromkeys(_NEW_IN_2), **_ABOUT_THE_DATA}
    if document["format_version"] < 3:
        levels = [{**level, "sigma": None, "nonnegative": False} for level in document["levels"]]
        document = {**document, "kind": "binding", "boundaries": [], "subdomains": [], "levels": levels}
        for row in document["interactions"]:
            if step := row.get("second_step"):
                units = {"ka2": "1/s" if step["KD"] else f"1/({document['unit'] or 'response units'} s)", "kd2": "1/s"}
                row["parameters"] = [
                    {"name": name, "value": step[name], "value_interval": step[f"{name}_interval"], "unit": unit}
                    for name, unit in units.items()
                ]
    return document


def _result(document: dict[str, Any], arrays: dict[str, Array]) -> AdaptiveResult:
    levels = tuple(_level(document, index, arrays) for index in range(len(document["levels"])))
    common = {
        "levels": levels,
        "refinement_reason": document["refinement_reason"],
        "warnings": tuple(document["warnings"]),
        "settings": document["settings"],
        "version": document["sarfem_version"],
    }
    if document["kind"] == "kernel":
        return KernelResult(**common, y=arrays["y"], fit=arrays["fit"].reshape(arrays["y"].shape))
    curves = tuple(
        Curve(
            arrays[f"curves/{index}/time"],
            arrays[f"curves/{index}/response"],
            tuple(Injection(**injection) for injection in entry["injections"]),
            entry["label"],
        )
        for index, entry in enumerate(document["curves"])
    )
    sources, kinds = tuple((name, checksum) for name, checksum in document["sources"]), get_type_hints(Result)
    about = {name: document[name] for name in _ABOUT_THE_DATA}
    return Result(
        **common,
        **{name: restored(kinds[name], document[name]) for name in _FINDINGS},
        data=Sensorgrams(curves, document["unit"], tuple(document["notices"]), sources, **about),
        fit=tuple(arrays[f"curves/{index}/fit"].reshape(curve.time.shape) for index, curve in enumerate(curves)),
        sensitivity=arrays["sensitivity"].reshape(levels[-1].mean.shape),
    )


def _level(document: dict[str, Any], index: int, arrays: dict[str, Array]) -> Level:
    entry, prefix = document["levels"][index], f"levels/{index}/"
    own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
    nodes, triangles = own["points"].shape[1], own["triangles"]
    if not 0 <= triangles.min() <= triangles.max() < nodes or triangles.shape != (3, len(own["indicator"])):
        raise ValueError("a mesh does not match its fields")
    mean, std, noise_free = (own[name].reshape(nodes) for name in _AT_NODES)
    error = own["error"].reshape(nodes) if "error" in own else None
    boundaries, subdomains = (
        {name: own[f"{kind}/{number}"] for number, name in enumerate(document[kind])}
        for kind in ("boundaries", "subdomains")
    )
    return Level(
        mesh=Tags(boundaries, subdomains).on(MeshTri(own["points"], triangles, sort_t=False)),
        **{name: entry[name] for name in _OF_A_LEVEL},
        indicator=own["indicator"],
        noise_free=noise_free,
        history=own["history"],
        _ensemble=Ensemble(
            mean, std, own["samples"].reshape(-1, nodes), entry["gaussian"], error, entry["nonnegative"]
        ),
    )
