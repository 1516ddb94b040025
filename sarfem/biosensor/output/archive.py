"""What a result of `sarfem.solve` adds to the engine's saved file. See docs/files.md."""

from dataclasses import asdict
from typing import Any, get_type_hints

from sarfem.fem import files

from ..data.sensorgrams import Curve, Injection, Sensorgrams
from ..record import Record
from .records import plain, restored

_NEW_IN_2 = ("verdict", "verdict_reason", "overall", "mechanism", "alternatives", "transport", "fit_quality")
_ABOUT_THE_DATA = {"shared_sensor": None, "sample": "", "ligand": ""}  # new in 2, with what stands for unknown
_FINDINGS = (
    *_NEW_IN_2,
    *("relative_residual", "rmse", "overlap", "white_noise", "effective_noise"),
    *("interactions", "corrections", "one_to_one", "steady_state"),
)


def archive_of(result: Record) -> bytes:
    data, arrays = result.data, {"sensitivity": result.sensitivity}
    entries = {
        "kind": "binding",
        "sarfem_version": result.version,
        "settings": result.settings,
        "model": result._model,
        **{name: plain(getattr(result, name)) for name in _FINDINGS},
        **{name: getattr(data, name) for name in ("unit", "notices", "sources", *_ABOUT_THE_DATA)},
        "curves": [{"label": c.label, "injections": [asdict(i) for i in c.injections]} for c in data.curves],
    }
    for index, (curve, fit) in enumerate(zip(data.curves, result.fit)):
        for name, array in (("time", curve.time), ("response", curve.response), ("fit", fit)):
            arrays[f"curves/{index}/{name}"] = array
    return files.archive_bytes(result, entries, arrays)


def fields_of(saved: files.Saved) -> dict[str, Any]:
    """The fields of the `Record` that was saved."""
    document, arrays = _migrated(saved.document), saved.arrays
    curves = tuple(
        Curve(
            arrays[f"curves/{index}/time"],
            arrays[f"curves/{index}/response"],
            tuple(Injection(**injection) for injection in entry["injections"]),
            entry["label"],
        )
        for index, entry in enumerate(document["curves"])
    )
    sources, kinds = tuple((name, checksum) for name, checksum in document["sources"]), get_type_hints(Record)
    about = {name: document[name] for name in _ABOUT_THE_DATA}
    return dict(
        **saved.common,
        _model=document.get("model"),
        **{name: restored(kinds[name], document[name]) for name in _FINDINGS},
        data=Sensorgrams(curves, document["unit"], tuple(document["notices"]), sources, **about),
        fit=tuple(arrays[f"curves/{index}/fit"].reshape(curve.time.shape) for index, curve in enumerate(curves)),
        sensitivity=arrays["sensitivity"].reshape(saved.common["levels"][-1].mean.shape),
    )


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """What an earlier format did not know stays None; nothing is solved again."""
    if document["format_version"] < 2:
        document = {**document, **dict.fromkeys(_NEW_IN_2), **_ABOUT_THE_DATA}
    if document["format_version"] < 3:
        for row in document["interactions"]:
            if step := row.get("second_step"):
                units = {"ka2": "1/s" if step["KD"] else f"1/({document['unit'] or 'response units'} s)", "kd2": "1/s"}
                row["parameters"] = [
                    {"name": name, "value": step[name], "value_interval": step[f"{name}_interval"], "unit": unit}
                    for name, unit in units.items()
                ]
    return document
