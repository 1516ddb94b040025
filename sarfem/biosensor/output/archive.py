"""What the biosensor's results add to the engine's saved file. See docs/files.md."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any, TypeVar, get_type_hints

from sarfem._base.arrays import Array
from sarfem.fem import files

from ..data.notes import entries_of, with_codes
from ..data.sensorgrams import Curve, Injection, Sensorgrams
from ..record import CURVE_FIELDS, Record, Run
from ..specified.estimates import FitRecord
from ..specified.steady import SteadyRecord
from .records import plain, restored

T = TypeVar("T")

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
        "standard": result.standard and _of_a_fit(result.standard),
        "record": entries_of(result.record),
        "runs": {
            name: {**{each: plain(getattr(run, each)) for each in _OF_A_RUN}, "model": run._model, **_about(run.data)}
            for name, run in result.runs.items()
        },
    }
    curves = {name: getattr(result, name) or () for name in CURVE_FIELDS}
    arrays |= _arrays(result.data, curves | {"standard": result.standard.model if result.standard else ()})
    return files.archive_bytes(result, entries, arrays)


def fit_archive(fit: FitRecord | SteadyRecord) -> bytes:
    kind, model = ("fit", fit.model) if isinstance(fit, FitRecord) else ("steady state", ())
    flags = [flag for site in fit.sites for flag in site.flags] if isinstance(fit, FitRecord) else []
    entries: dict[str, Any] = {
        "kind": kind,
        "sarfem_version": fit.version,
        "settings": fit.settings,
        "fit": _of_a_fit(fit),
    }
    entries |= {**_about(fit.data), "record": entries_of([*fit.data.notices, *fit.warnings, *flags])}
    return files.archive_bytes(None, entries, _arrays(fit.data, {"fit": model}))


def _of_a_fit(fit: FitRecord | SteadyRecord) -> dict[str, Any]:
    return {each.name: plain(getattr(fit, each.name)) for each in fields(fit) if each.name not in ("data", "model")}


def _arrays(data: Sensorgrams, curves: dict[str, Sequence[Array]]) -> dict[str, Array]:
    series = {name: [getattr(curve, name) for curve in data.curves] for name in ("time", "response")} | curves
    return {f"curves/{index}/{name}": array for name, each in series.items() for index, array in enumerate(each)}


def _about(data: Sensorgrams) -> dict[str, Any]:
    return {
        **{name: getattr(data, name) for name in ("unit", "notices", "sources", *_ABOUT_THE_DATA)},
        "curves": [{"label": c.label, "injections": [asdict(i) for i in c.injections]} for c in data.curves],
    }


def fit_from(kind: type[T], saved: files.Saved) -> T:
    """A saved fit of either kind."""
    document = with_codes(saved.document, saved.document["record"])
    curves = _curves(document, saved.arrays, 0)
    return _fit(kind, document["fit"], curves["data"], curves.get("fit"))


def _fit(kind: type[T], entry: dict[str, Any], data: Sensorgrams, model: tuple[Array, ...] | None) -> T:
    return restored(kind, entry | {"data": data} | ({"model": model} if model else {}))


def fields_of(saved: files.Saved, standard: type[FitRecord]) -> dict[str, Any]:
    """The fields of the `Record` that was saved. Its standard fit is to be of the class `standard`."""
    document, arrays, runs, first = _migrated(saved.document), saved.arrays, {}, 0
    document = with_codes(document, document["record"])
    curves = _curves(document, arrays, 0)
    for name, entry in document["runs"].items():
        runs[name] = Run(**_restored(Run, _OF_A_RUN, entry), **_curves(entry, arrays, first))
        first += len(entry["curves"])
    return {
        **saved.common,
        **_restored(Record, _FINDINGS, document),
        **curves,
        "warnings": tuple(document["warnings"]),
        "standard": document["standard"]
        and _fit(standard, document["standard"], curves["data"], _each_curve(curves["data"], arrays, "standard", 0)),
        "sensitivity": arrays["sensitivity"].reshape(saved.common["levels"][-1].mean.shape),
        "runs": runs,
        "outliers": tuple(document["outliers"]),
    }


def _restored(kind: type, names: Sequence[str], entry: dict[str, Any]) -> dict[str, Any]:
    kinds = get_type_hints(kind)
    return {"_model": entry["model"], **{name: restored(kinds[name], entry[name]) for name in names}}


def _curves(entry: dict[str, Any], arrays: dict[str, Array], first: int) -> dict[str, Any]:
    """The data and the fits of the curves from number `first` on."""
    curves = []
    for index, about in enumerate(entry["curves"], first):
        time, response = (arrays[f"curves/{index}/{name}"] for name in ("time", "response"))
        curves.append(Curve(time, response, tuple(Injection(**each) for each in about["injections"]), about["label"]))
    sources = tuple((name, checksum) for name, checksum in entry["sources"])
    known = {name: entry[name] for name in _ABOUT_THE_DATA}
    data = Sensorgrams(tuple(curves), entry["unit"], tuple(entry["notices"]), sources, **known)
    names = (name for name in CURVE_FIELDS if f"curves/0/{name}" in arrays)
    return {"data": data, **{name: _each_curve(data, arrays, name, first) for name in names}}


def _each_curve(data: Sensorgrams, arrays: dict[str, Array], name: str, first: int) -> tuple[Array, ...]:
    return tuple(arrays[f"curves/{n}/{name}"].reshape(curve.time.shape) for n, curve in enumerate(data.curves, first))


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """What an earlier format did not know stays None; nothing is solved again."""
    if document["format_version"] < 2:
        document = {**document, **dict.fromkeys(_NEW_IN_2), **_ABOUT_THE_DATA}
    if document["format_version"] < 4:
        document = {**document, "model": None, "runs": {}, "outliers": []}
    if document["format_version"] < 7:
        document = {**document, "standard": None, "record": []}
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
