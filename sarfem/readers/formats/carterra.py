"""Carterra: a pair of columns X, Y for each injection, each on its own clock. The rest is in a sample sheet."""

import re

from ..source import Source
from ..table import Row
from ..trace import Recording, Trace

NAME = "Carterra X/Y"
RANK = 30


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(_pairs)
    if header is None:
        return None
    body = table.below(header)
    return Recording(
        [
            Trace(f"record {number}", body.numbers(column), body.numbers(column + 1), time_unit="", cycle=number)
            for number, column in enumerate(_pairs(table.rows[header]), 1)
        ]
    )


def _pairs(row: Row) -> list[int]:
    """The X columns, if the row is nothing but X, Y pairs. Data-frame libraries number the repeats."""
    cells = [re.sub(r"[._ ]*\d+$", "", cell).upper() for cell in row]
    columns = [column for column, cell in enumerate(cells) if cell == "X" and cells[column + 1 : column + 2] == ["Y"]]
    return columns if 2 * len(columns) == sum(map(bool, cells)) else []
