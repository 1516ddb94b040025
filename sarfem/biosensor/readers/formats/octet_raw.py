"""Octet raw text (RawData0.xls): a sensor's well over each pair of time and response columns."""

import re

from ..headers import is_time
from ..source import Source
from ..table import Row
from ..trace import Recording, Trace

NAME = "Octet raw text"
RANK = 30
IS_PLAIN = False

_WELL = re.compile(r"(t\d)?[A-P]\d{1,2}", re.IGNORECASE)


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(_names_sensors)
    if header is None:
        return None
    body = table.below(header)
    wells = {column: cell.upper() for column, cell in enumerate(table.rows[header]) if _WELL.fullmatch(cell)}
    return Recording(
        [
            Trace(well, body.numbers(column), body.numbers(column + 1), unit="nm", sensor=well, regenerated=True)
            for column, well in wells.items()
        ]
    )


def _names_sensors(row: Row) -> bool:
    """Wells, each with an untitled column after it, and at most one other title."""
    wells = [column for column, cell in enumerate(row) if _WELL.fullmatch(cell)]
    others = [cell for cell in row if cell and not _WELL.fullmatch(cell)]
    paired = bool(wells) and not any("".join(row[column + 1 : column + 2]) for column in wells)
    return paired and len(others) < min(len(wells), 2) and not any(map(is_time, others))
