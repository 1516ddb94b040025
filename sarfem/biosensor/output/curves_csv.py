"""curves.csv: a row for each sample, to redraw the curves and their fit in any program."""

import numpy as np

from ..data.sensorgrams import recorded
from ..record import Record
from .phrases import response_unit
from .tables import csv_bytes


def curves_csv(result: Record) -> bytes:
    """`fit` and `residual` are the map's, and `model` is of the reported constants.

    In a single cycle, a sample's concentration is that of the latest injection, and its time counts from the first.
    """
    unit = response_unit(result)
    responses = [f"{name} ({unit})" for name in ("response", "fit", "residual", "model", "corrected response")]
    parts = [csv_bytes([["curve", "concentration (M)", "time (s)", *responses, "time since injection (s)"]])]
    for number, (curve, fit) in enumerate(zip(result.data.curves, result.fit), 1):
        starts, molar = np.transpose([(each.start, each.concentration) for each in recorded(curve)])
        latest = (np.searchsorted(starts, curve.time, "right") - 1).clip(0)
        reported = [each[number - 1] if each else np.nan * fit for each in (result.model, result.corrected)]
        of_map = curve.response, fit, curve.response - fit
        values = np.column_stack([molar[latest], curve.time, *of_map, *reported, (curve.time - starts[0]).round(6)])
        label = csv_bytes([[curve.label or f"curve {number}"]]).decode("utf-8-sig").rstrip("\r\n")
        # One format for all rows spares a Python call for each cell.
        rows = ("\0,%.6g,%.13g,%.7g,%.7g,%.4g,%.7g,%.7g,%.10g\r\n" * len(values)) % tuple(values.ravel().tolist())
        parts.append(rows.replace("nan", "").replace("\0", label).encode())
    return b"".join(parts)
