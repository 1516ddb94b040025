"""Carterra: a pair of columns X, Y for each injection, each on its own clock. The rest is in a sample sheet."""

import re

from ..headers import is_time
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
            Trace(f"record {number}", body.numbers(x), body.numbers(y), time_unit="", cycle=number)
            for number, (x, y) in enumerate(_pairs(table.rows[header]), 1)
        ]
    )


def _pairs(row: Row) -> list[tuple[int, int]]:
    """Data-frame libraries number the repeats."""
    cells = [re.sub(r"[._ ]*\d+$", "", cell).upper() for cell in row]
    xs, ys = ([column for column, cell in enumerate(cells) if cell == axis] for axis in "XY")
    paired = len(xs) == len(ys) and all(abs(x - y) == 1 for x, y in zip(xs, ys))
    return list(zip(xs, ys)) if paired and not any(map(is_time, row)) else []
