"""Whether a row of a batch is finished: its files are there, and nothing that they came from has changed."""

import hashlib
import json
from pathlib import Path
from typing import Any

from sarfem._base.arrays import Array
from sarfem._base.version import VERSION
from sarfem.biosensor.readers.folders import gather
from sarfem.biosensor.readers.source import Source

from .sheet import Series

RECORD = "batch-row.json"


def fingerprint(series: Series) -> str:
    """By content, so that moving the project or reordering the sheet changes nothing."""

    def content(path: Path) -> tuple[str, str]:
        return Source.open(path).fingerprint

    if series.data:
        curves = [
            (curve.label, repr(curve.injections), _digest(curve.time, curve.response)) for curve in series.data.curves
        ]
        inputs = [VERSION, series.data.sources, series.data.notices, curves, series.solving]
    else:
        inputs = [VERSION, list(map(content, _files(series))), series.reading, series.solving]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=content).encode()).hexdigest()


def _digest(*arrays: Array) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def finished(series: Series, key: str, folder: Path) -> dict[str, Any] | None:
    """The row's summary, if it still holds."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        content = (folder / "summary.json").read_bytes()
        whole = all((folder / name).is_file() for name in record["files"])
        if record["key"] != key or record["summary"] != hashlib.sha256(content).hexdigest() or not whole:
            return None
        summary: dict[str, Any] = json.loads(content)
        return summary if series.data or _companions_unchanged(series, summary) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def record(key: str, files: dict[str, bytes]) -> bytes:
    return json.dumps(
        {"key": key, "summary": hashlib.sha256(files["summary.json"]).hexdigest(), "files": list(files)}
    ).encode()


def _companions_unchanged(series: Series, summary: dict[str, Any]) -> bool:
    """Some formats use files beside those that were named."""
    named = [*_files(series), *(value for value in series.reading.values() if isinstance(value, Path))]
    folders, names = {path.parent for path in named}, {path.name for path in named}
    for source in summary["sources"]:
        if source["name"] not in names:
            found = [folder / source["name"] for folder in folders if (folder / source["name"]).is_file()]
            if source["sha256"] not in (Source.open(path).fingerprint[1] for path in found):
                return False
    return True


def _files(series: Series) -> list[Path]:
    return list(gather(series.files, "concentration_unit" in series.reading).files)
