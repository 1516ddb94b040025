"""What a result of `sarfem.solve` adds to the engine's saved file. See docs/files.md."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, get_type_hints

from sarfem._base.arrays import Array
from sarfem.fem import files

from ..data.sensorgrams import Curve, Injection, Sensorgrams
from ..record import CURVE_FIELDS, Record, Run
from .records import plain, restored

_NEW_IN_2 = ("verdict", "verdict_reason", "overall", "mechanism", "alternatives", "transport", "fit_quality")
_ABOUT_THE_DATA = {"shared_sensor": None, "sample": "", "ligand": ""}  # new in 2, with what stands for unknown
_OF_A_RUN = "capacity", "noise", "corrections", "overall", "relative_residual", "model_residual"
_FINDINGS = (
    *_NEW_IN_2,
    *("relative_residual", "model_residual", "rmse", "overlap", "white_noise", "effective_noise"),
    *("interactions", "corrections", "one_to_one", "steady_state"),
)


def archive_of(result: Record) -> bytes:
    arrays = {"sensitivity": result.sensitivity}
    entries = {
        "kind": "binding",
        "sarfem_version": result.version,
        "settings": result.settings,
        "model": result._model,
        **{name: plain(getattr(result, name)) for name in _FINDINGS},
        **_about(result.data),
        "outliers": result.outliers,
        "runs": {
            name: {**{each: plain(getattr(run, each)) for each in _OF_A_RUN}, "model": run._model, **_about(run.data)}
            for name, run in result.runs.items()
        },
    }
    series = {name: [getattr(curve, name) for curve in result.data.curves] for name in ("time", "response")}
    for name, each in (series | {name: getattr(result, name) or () for name in CURVE_FIELDS}).items():
        arrays |= {f"curves/{index}/{name}": array for index, array in enumerate(each)}
    return files.archive_bytes(result, entries, arrays)


def _about(data: Sensorgrams) -> dict[str, Any]:
    return {
        **{name: getattr(data, name) for name in ("unit", "notices", "sources", *_ABOUT_THE_DATA)},
        "curves": [{"label": c.label, "injections": [asdict(i) for i in c.injections]} for c in data.curves],
    }


def fields_of(saved: files.Saved) -> dict[str, Any]:
    """The fields of the `Record` that was saved."""
    document, arrays, runs, first = _migrated(saved.document), saved.arrays, {}, 0
    for name, entry in document["runs"].items():
        runs[name] = Run(**_restored(Run, _OF_A_RUN, entry), **_curves(entry, arrays, first))
        first += len(entry["curves"])
    return {
        **saved.common,
        **_restored(Record, _FINDINGS, document),
        **_curves(document, arrays, 0),
        "sensitivity": arrays["sensitivity"].reshape(saved.common["levels"][-1].mean.shape),
        "runs": runs,
        "outliers": tuple(document["outliers"]),
    }


def _restored(kind: type, names: Sequence[str], entry: dict[str, Any]) -> dict[str, Any]:
    kinds = get_type_hints(kind)
    return {"_model": entry["model"], **{name: restored(kinds[name], entry[name]) for name in names}}


def _curves(entry: dict[str, Any], arrays: dict[str, Array], first: int) -> dict[str, Any]:
    """The data and the fits of the curves from number `first` on."""
    curves, fits = [], {name: list[Array]() for name in CURVE_FIELDS if name == "fit" or f"curves/0/{name}" in arrays}
    for index, about in enumerate(entry["curves"], first):
        time, response = (arrays[f"curves/{index}/{name}"] for name in ("time", "response"))
        curves.append(Curve(time, response, tuple(Injection(**each) for each in about["injections"]), about["label"]))
        for name, own in fits.items():
            own.append(arrays[f"curves/{index}/{name}"].reshape(curves[-1].time.shape))
    sources = tuple((name, checksum) for name, checksum in entry["sources"])
    known = {name: entry[name] for name in _ABOUT_THE_DATA}
    return {
        "data": Sensorgrams(tuple(curves), entry["unit"], tuple(entry["notices"]), sources, **known),
        **{name: tuple(own) for name, own in fits.items()},
    }


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """What an earlier format did not know stays None; nothing is solved again."""
    if document["format_version"] < 2:
        document = {**document, **dict.fromkeys(_NEW_IN_2), **_ABOUT_THE_DATA}
    if document["format_version"] < 4:
        document = {**document, "model": None, "runs": {}, "outliers": []}
    if document["format_version"] < 5:
        for entry in (document, *document["runs"].values()):
            entry["model_residual"] = None
    if document["format_version"] < 3:
        for row in document["interactions"]:
            if step := row.get("second_step"):
                units = {"ka2": "1/s" if step["KD"] else f"1/({document['unit'] or 'response units'} s)", "kd2": "1/s"}
                row["parameters"] = [
                    {"name": name, "value": step[name], "value_interval": step[f"{name}_interval"], "unit": unit}
                    for name, unit in units.items()
                ]
    return document
