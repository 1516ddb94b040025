"""summary.json and interactions.csv."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from sarfem._base.text import printable

from ..data.notes import entries_of
from ..data.sensorgrams import Sensorgrams, fingerprint_of, late_samples, recorded
from ..findings.constants import CONSTANTS, Overall
from ..findings.interactions import Interaction
from ..findings.verdict import FITTED
from ..mapping.ranges import NORMALS
from ..mapping.regions import Region
from ..record import Record
from ..specified.estimates import FitRecord
from ..studies.advice import Limits, advice_for
from .phrases import verdict_text
from .records import plain, restored

_LEADING = "verdict", "verdict_reason", "overall", "mechanism", "alternatives", "transport", "interactions"
_OF_RUN = "capacity", "noise", "relative_residual", "overall", "corrections", "model_residual"
_PARTS = "", " low", " high"
_QUANTITIES = {"ka": " (1/(M s))", "kd": " (1/s)", "KD": " (M)", "rmax": ""}

INTERACTION_COLUMNS = [
    "interaction",
    "share",
    *(f"{name}{part}{unit}" for name, unit in _QUANTITIES.items() for part in _PARTS),
    "response unit",
    "broad",
    "share of paths",
    "peak width log10 kd",
    "peak width log10 ka",
    "flags",
]
RATE_COLUMNS = [f"{name}{part}{_QUANTITIES[name]}" for name in ("ka", "kd", "KD") for part in _PARTS]
_SECOND_STEP = {"ka2": "", "kd2": " (1/s)", "KD": " of both steps (M)"}
ANSWER_COLUMNS = [
    "verdict",
    *(f"overall {name}{part}{unit}" for name, unit in _QUANTITIES.items() for part in _PARTS),
    "mechanism",
    "plausible mechanisms",
    *(f"kt{part}" for part in _PARTS),
    "Damköhler number",
]
DETAIL_COLUMNS = [f"{name}{part}{unit}" for name, unit in _SECOND_STEP.items() for part in _PARTS]
DETAIL_COLUMNS += [f"{name} range{part}{_QUANTITIES[name]}" for name in NORMALS for part in _PARTS[1:]]
DETAIL_COLUMNS += ["parameters of the mechanism"]


def summary(result: Record, regions: Sequence[Region] = ()) -> dict[str, Any]:
    data, level = result.data, result.levels[-1]
    return {
        **{name: plain(getattr(result, name), open_below=None) for name in _LEADING},
        "warnings": list(result.warnings),
        "notices": list(data.notices),
        "unit": data.unit,
        "sample": data.sample,
        "ligand": data.ligand,
        **{
            name: getattr(result, name)
            for name in ("relative_residual", "rmse", "overlap", "white_noise", "effective_noise", "fit_quality")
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
        "regions": [plain(region) for region in regions],
        "advice": plain(advice_for(result, Limits())),
        "end_of_injection": end_of_injection(data),
        "runs": {
            name: {key: plain(getattr(run, key), open_below=None) for key in _OF_RUN}
            for name, run in result.runs.items()
        },
        "outliers": list(result.outliers),
        "model_residual": result.model_residual,
        "standard": result.standard and _of_the_standard(result.standard),
        "record": entries_of(result.record),
        "fingerprint": fingerprint_of(data),
    }


def _of_the_standard(fit: FitRecord) -> dict[str, Any]:
    site = plain(fit.sites[0], open_below=None)
    return {
        **{name: site[name] for name in CONSTANTS},
        "relative_residual": fit.relative_residual,
        "local": fit.settings["local"],
    }


def end_of_injection(data: Sensorgrams) -> dict[str, float]:
    """The measured response in the last twentieth of the injections of the highest concentration."""
    injections = [(curve, each) for curve in data.curves for each in recorded(curve)]
    top = max(each.concentration for _, each in injections)
    levels = [np.median(c.response[late_samples(c, each)]) for c, each in injections if each.concentration == top]
    return {"concentration": top, "response": float(np.mean(levels))}


def overall_in(document: dict[str, Any]) -> Overall | None:
    return restored(Overall | None, document["overall"])


def summary_headline(document: dict[str, Any]) -> str:
    if document["verdict"] == FITTED:
        return str(document["verdict_reason"])
    rows = restored(tuple[Interaction, ...], document["interactions"])
    return verdict_text(document["verdict"], overall_in(document), rows)


def json_bytes(document: object) -> bytes:
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def interaction_rows(document: dict[str, Any]) -> list[list[Any]]:
    """From a summary, in the order of INTERACTION_COLUMNS. An open bound is an empty cell."""
    rows = []
    for number, entry in enumerate(document["interactions"], 1):
        values = with_bounds(entry, _QUANTITIES)
        widths = [entry["peak"] and entry["peak"][name] for name in ("width_kd", "width_ka")]
        details = [document["unit"], "yes" if entry["broad"] else "no", entry["support"], *widths]
        rows.append([number, entry["share"], *values, *details, " ".join(entry["flags"])])
    return rows


def interactions_csv(document: dict[str, Any]) -> bytes:
    rows = zip(interaction_rows(document), detail_rows(document))
    header = [*INTERACTION_COLUMNS, *ANSWER_COLUMNS, *DETAIL_COLUMNS]
    return csv_bytes([header, *([*row, *answer_cells(document), *second] for row, second in rows)])


def answer_cells(document: dict[str, Any]) -> list[Any]:
    """In the order of ANSWER_COLUMNS."""
    plausible = "; ".join(entry["mechanism"] for entry in document["alternatives"] or () if entry["plausible"])
    transport = document["transport"]
    kinetics = [document["mechanism"], plausible, *with_bounds(transport, ["kt"]), transport and transport["damkohler"]]
    return [document["verdict"], *with_bounds(document["overall"], _QUANTITIES), *kinetics]


def detail_rows(document: dict[str, Any]) -> list[list[Any]]:
    return [
        [
            *with_bounds(entry["second_step"], _SECOND_STEP),
            *(end for name in NORMALS for end in entry[f"{name}_range"] or (None, None)),
            "; ".join(f"{own['name']} {own['value']:.6g} {own['unit']}" for own in entry["parameters"]),
        ]
        for entry in document["interactions"]
    ]


def with_bounds(entry: dict[str, Any] | None, names: Iterable[str]) -> list[Any]:
    """Each value with its two bounds; empty cells for what is missing."""
    known = entry or {}
    return [cell for name in names for cell in (known.get(name), *(known.get(f"{name}_interval") or (None, None)))]


def regions_csv(document: dict[str, Any]) -> bytes:
    ranges = [f"{name} {end}{_QUANTITIES[name]}" for name in NORMALS for end in ("from", "to")]
    header = [*ranges, *(f"{name}{part}" for name in ("share", "rmax") for part in _PARTS)]
    rows = (
        [*(end for name in NORMALS for end in entry[name]), *with_bounds(entry, ["share", "rmax"])]
        for entry in document["regions"]
    )
    return csv_bytes([header, *rows])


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
