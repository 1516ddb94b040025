"""summary.json and interactions.csv."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from ..findings.interactions import Interaction
from ..result import Result
from .phrases import printable

_QUANTITIES = {"ka": " (1/(M s))", "kd": " (1/s)", "KD": " (M)", "rmax": ""}

INTERACTION_COLUMNS = [
    "interaction",
    "share",
    *(f"{name}{part}{unit}" for name, unit in _QUANTITIES.items() for part in ("", " low", " high")),
    "response unit",
    "broad",
    "share of paths",
    "peak width log10 kd",
    "peak width log10 ka",
    "flags",
]


def summary(result: Result) -> dict[str, Any]:
    data, level = result.data, result.levels[-1]
    return {
        "interactions": [_interaction(interaction) for interaction in result.interactions],
        "warnings": list(result.warnings),
        "notices": list(data.notices),
        "unit": data.unit,
        **{
            name: getattr(result, name)
            for name in ("relative_residual", "rmse", "overlap", "white_noise", "effective_noise")
        },
        "corrections": [asdict(correction) for correction in result.corrections],
        "one_to_one": result.one_to_one and asdict(result.one_to_one),
        "steady_state": result.steady_state and asdict(result.steady_state),
        "nodes": level.mesh.p.shape[1],
        "levels": len(result.levels),
        "estimate": level.estimate,
        "refinement_reason": result.refinement_reason,
        "stop_time": level.stop_time,
        "stop_reason": level.stop_reason,
        "settings": result.settings,
        "sources": [{"name": name, "sha256": checksum} for name, checksum in data.sources],
        "version": result.version,
    }


def _interaction(interaction: Interaction) -> dict[str, Any]:
    entry = asdict(interaction)
    for name in _QUANTITIES:
        entry[f"{name}_interval"] = [bound if 0 < bound < math.inf else None for bound in entry[f"{name}_interval"]]
    return entry


def json_bytes(document: object) -> bytes:
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def interaction_rows(document: dict[str, Any]) -> list[list[Any]]:
    """From a summary, in the order of INTERACTION_COLUMNS. An open bound is an empty cell."""
    rows = []
    for number, entry in enumerate(document["interactions"], 1):
        values = [value for name in _QUANTITIES for value in (entry[name], *entry[f"{name}_interval"])]
        widths = [entry["peak"] and entry["peak"][name] for name in ("width_kd", "width_ka")]
        details = [document["unit"], "yes" if entry["broad"] else "no", entry["support"], *widths]
        rows.append([number, entry["share"], *values, *details, " ".join(entry["flags"])])
    return rows


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    return stream.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, str):
        # A spreadsheet would run these as a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return value
