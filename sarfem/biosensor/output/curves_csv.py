"""curves.csv: a row for each sample, to redraw the curves and their fit in any program."""

import numpy as np

from ..data.sensorgrams import recorded
from ..record import Record
from .phrases import response_unit
from .tables import csv_bytes


def curves_csv(result: Record) -> bytes:
    """In a single cycle, a sample's concentration is that of the latest injection."""
    unit = response_unit(result)
    parts = [
        csv_bytes(
            [["curve", "concentration (M)", "time (s)", *(f"{q} ({unit})" for q in ("response", "fit", "residual"))]]
        )
    ]
    for number, (curve, fit) in enumerate(zip(result.data.curves, result.fit), 1):
        starts, molar = np.transpose([(each.start, each.concentration) for each in recorded(curve)])
        latest = (np.searchsorted(starts, curve.time, "right") - 1).clip(0)
        values = np.column_stack([molar[latest], curve.time, curve.response, fit, curve.response - fit])
        label = csv_bytes([[curve.label or f"curve {number}"]]).decode("utf-8-sig").rstrip("\r\n")
        # One format for all rows spares a Python call for each cell.
        rows = ("\0,%.6g,%.13g,%.7g,%.7g,%.4g\r\n" * len(values)) % tuple(values.ravel().tolist())
        parts.append(rows.replace("nan", "").replace("\0", label).encode())
    return b"".join(parts)
