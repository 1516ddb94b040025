"""curves.csv: a row for each sample, to redraw the curves and their fit in any program."""

from collections.abc import Mapping, Sequence

import numpy as np

from sarfem._base.arrays import Array

from ..data.sensorgrams import Sensorgrams, recorded
from ..record import Record
from ..specified.estimates import FitRecord
from .phrases import response_unit
from .tables import csv_bytes

Columns = Mapping[str, Sequence[Array] | None]  # an array for each curve, by title


def curves_csv(result: Record) -> bytes:
    """`fit` and `residual` are the map's, and `model` is of the reported constants."""
    unit, data = response_unit(result), result.data
    columns = {
        f"fit ({unit})": result.fit,
        f"residual ({unit})": _residuals(data, result.fit),
        f"model ({unit})": result.model,
        f"corrected response ({unit})": result.corrected,
        **_since_injection(data),
        f"residual of the model ({unit})": _residuals(data, result.model),
        f"standard fit ({unit})": result.standard.model if result.standard else None,
    }
    return _table(data, unit, columns)


def fitted_curves_csv(fit: FitRecord) -> bytes:
    unit, data = response_unit(fit), fit.data
    columns = {f"model ({unit})": fit.model, f"residual of the model ({unit})": _residuals(data, fit.model)}
    return _table(data, unit, {**columns, **_since_injection(data)})


def _residuals(data: Sensorgrams, fitted: Sequence[Array] | None) -> Sequence[Array] | None:
    return fitted and [curve.response - own for curve, own in zip(data.curves, fitted)]


def _since_injection(data: Sensorgrams) -> Columns:
    """In a single cycle, since the first."""
    return {"time since injection (s)": [(curve.time - recorded(curve)[0].start).round(6) for curve in data.curves]}


def _table(data: Sensorgrams, unit: str, columns: Columns) -> bytes:
    """In a single cycle, a sample's concentration is that of the latest injection."""
    parts = [csv_bytes([["curve", "concentration (M)", "time (s)", f"response ({unit})", *columns]])]
    # One format for all rows spares a Python call for each cell.
    form = "\0,%.6g,%.13g,%.7g" + "".join(",%.10g" if title.endswith("(s)") else ",%.7g" for title in columns) + "\r\n"
    for number, curve in enumerate(data.curves):
        starts, molar = np.transpose([(each.start, each.concentration) for each in recorded(curve)])
        latest = (np.searchsorted(starts, curve.time, "right") - 1).clip(0)
        own = (each[number] if each else np.nan * curve.time for each in columns.values())
        values = np.column_stack([molar[latest], curve.time, curve.response, *own])
        label = csv_bytes([[curve.label or f"curve {number + 1}"]]).decode("utf-8-sig").rstrip("\r\n")
        rows = (form * len(values)) % tuple(values.ravel().tolist())
        parts.append(rows.replace("nan", "").replace("\0", label).encode())
    return b"".join(parts)
