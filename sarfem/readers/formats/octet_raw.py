"""Octet raw text (RawData0.xls): a sensor's well over each pair of time and response columns."""

import re
from itertools import pairwise

from ..source import Source
from ..table import Row
from ..trace import Recording, Trace

NAME = "Octet raw text"
RANK = 30

_WELL = re.compile(r"(t\d)?[A-P]\d{1,2}", re.IGNORECASE)


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(_names_sensors)
    if header is None:
        return None
    body = table.below(header)
    wells = {column: cell.upper() for column, cell in enumerate(table.rows[header]) if cell}
    return Recording(
        [
            Trace(well, body.numbers(column), body.numbers(column + 1), unit="nm", sensor=well, regenerated=True)
            for column, well in wells.items()
        ]
    )


def _names_sensors(row: Row) -> bool:
    columns = [column for column, cell in enumerate(row) if cell]
    return all(_WELL.fullmatch(row[column]) for column in columns) and all(b - a == 2 for a, b in pairwise(columns))
