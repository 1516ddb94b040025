"""A saved result: a ZIP of one JSON document and NumPy arrays, without pickle. See docs/files.md."""

import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import Array, path_of
from sarfem._base.errors import SarfemError
from sarfem._base.files import write_file
from sarfem._base.mesh.geometry import mesh_of
from sarfem._base.mesh.tags import Tags
from sarfem.sar.ensemble import Ensemble

from ..level import AdaptiveResult, Level
from ..norms import Smoothness

FORMAT_VERSION = 7

_DOCUMENT = "sarfem.json"
_OF_A_LEVEL = "estimate", "stop_time", "stop_reason", "sigma"
_AT_NODES = "mean", "std", "noise_free"


class Saved(NamedTuple):
    """An opened file. `common` has the levels, the reason, the warnings, the settings and the version, as keywords."""

    document: dict[str, Any]
    arrays: dict[str, Array]
    common: dict[str, Any]


def save(path: str | os.PathLike[str], content: bytes) -> None:
    """Write what `archive_bytes` made. It may replace another saved result, but no other file."""
    write_file(path_of(path, "The file to save to"), content, is_archive)


def is_archive(path: Path) -> bool:
    """Tell a saved result by the name of its first member, which even a truncated file has."""
    with path.open("rb") as stream:
        head = stream.read(30 + len(_DOCUMENT))
    return head.startswith(b"PK\x03\x04") and head.endswith(_DOCUMENT.encode())


def archive_bytes(result: AdaptiveResult | None, entries: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    """Pack the levels with further arrays and JSON `entries`, among them `kind`, `sarfem_version` and `settings`.

    A file without a `result` has no levels.
    """
    levels, tags = (result.levels, Tags.of(result.mesh)) if result else ((), Tags({}, {}))
    document = {
        "format": "sarfem result",
        "format_version": FORMAT_VERSION,
        "refinement_reason": result.refinement_reason if result else "",
        "warnings": result.warnings if result else (),
        "boundaries": list(tags.boundaries),
        "subdomains": list(tags.subdomains),
        "levels": [_level_entry(level) for level in levels],
        **entries,
    }
    members = {_DOCUMENT: json.dumps(document, indent=1, allow_nan=False).encode()}
    own = {f"levels/{n}/{name}": array for n, level in enumerate(levels) for name, array in _level_arrays(level)}
    for name, array in {**arrays, **own}.items():
        stream = io.BytesIO()
        np.save(stream, array, allow_pickle=False)
        members[f"{name}.npy"] = stream.getvalue()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return stream.getvalue()


def _level_entry(level: Level) -> dict[str, Any]:
    return {
        **{name: getattr(level, name) for name in _OF_A_LEVEL},
        "gaussian": level._ensemble.gaussian,
        "skewed": level._ensemble.skewed,
        "fixed_quadrature": level._has_fixed_quadrature,
        "norm": level.norm and asdict(level.norm),
    }


def _level_arrays(level: Level) -> list[tuple[str, Array]]:
    tags = Tags.of(level.mesh)
    arrays = {
        "points": level.mesh.p,
        "cells": level.mesh.t,
        "bounds": np.array(level._ensemble.bounds).reshape(2, -1),
        **{name: getattr(level, name) for name in (*_AT_NODES, "indicator", "history", "samples", "error")},
        "deviations": level._deviations,
        **{f"boundaries/{number}": facets for number, facets in enumerate(tags.boundaries.values())},
        **{f"subdomains/{number}": cells for number, cells in enumerate(tags.subdomains.values())},
    }
    return [(name, array) for name, array in arrays.items() if array is not None]


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Saved]:
    """Read a file of this or any earlier format. Whatever fails within the block is reported as damage to it."""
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
        document = _migrated(document, arrays)
        common = {
            "levels": tuple(_level(document, index, arrays) for index in range(len(document["levels"]))),
            "refinement_reason": document["refinement_reason"],
            "warnings": tuple(document["warnings"]),
            "settings": document["settings"],
            "version": document["sarfem_version"],
        }
        yield Saved(document, arrays, common)
    except SarfemError:
        raise
    except Exception as error:  # ZIP, JSON and NumPy each have many ways to fail
        raise SarfemError(
            f"{path} is damaged, or is no saved result ({error}). Restore it from a copy, or solve again."
        ) from None


def _migrated(document: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    """What an earlier format did not know stays None; nothing is solved again. `arrays` are changed in place."""
    version = document["format_version"]
    if version < 3:
        levels = [{**level, "sigma": None, "nonnegative": False} for level in document["levels"]]
        document = {**document, "kind": "binding", "boundaries": [], "subdomains": [], "levels": levels}
    if version < 4:
        document = {**document, "levels": [{**level, "norm": None} for level in document["levels"]]}
    if version < 6:
        for index, level in enumerate(document["levels"]):
            level |= {"skewed": level["nonnegative"] and version == 5, "fixed_quadrature": True}
            arrays[f"levels/{index}/cells"] = arrays.pop(f"levels/{index}/triangles")
            arrays[f"levels/{index}/bounds"] = np.array([[0 if level["nonnegative"] else -np.inf], [np.inf]])
    return document


def _level(document: dict[str, Any], index: int, arrays: dict[str, Array]) -> Level:
    entry, prefix = document["levels"][index], f"levels/{index}/"
    own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
    (dimensions, nodes), cells, norm = own["points"].shape, own["cells"], entry["norm"]
    if not 0 <= cells.min() <= cells.max() < nodes or cells.shape != (dimensions + 1, len(own["indicator"])):
        raise ValueError("a mesh does not match its fields")
    mean, std, noise_free = (own[name].reshape(nodes) for name in _AT_NODES)
    error = own["error"].reshape(nodes) if "error" in own else None
    lower, upper = own["bounds"]
    boundaries, subdomains = (
        {name: own[f"{kind}/{number}"] for number, name in enumerate(document[kind])}
        for kind in ("boundaries", "subdomains")
    )
    return Level(
        mesh=Tags(boundaries, subdomains).on(mesh_of(own["points"], cells, sort_t=False)),
        **{name: entry[name] for name in _OF_A_LEVEL},
        indicator=own["indicator"],
        noise_free=noise_free,
        history=own["history"],
        _ensemble=Ensemble(
            mean, std, own["samples"].reshape(-1, nodes), entry["gaussian"], error, (lower, upper), entry["skewed"]
        ),
        norm=norm and Smoothness(**norm | {"lengths": tuple(norm["lengths"])}),
        _deviations=own["deviations"].reshape(-1, nodes) if "deviations" in own else None,
        _has_fixed_quadrature=entry["fixed_quadrature"],
    )
