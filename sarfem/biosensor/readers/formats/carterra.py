"""Carterra: each injection on its own clock, as a pair of columns X, Y or as a row X1, Y1, X2, Y2, ...

Labels such as `[Ligand 3 (3) - mAb Conc. 2(15)]` name spot and sample. The rest is in a sample sheet.
"""

import re
from dataclasses import replace
from itertools import chain

from sarfem._base.arrays import Array

from ..headers import is_time
from ..source import Source, natural_order
from ..table import Row, Table
from ..trace import Recording, Trace

NAME = "Carterra X/Y"
RANK = 30
IS_PLAIN = False

_LABEL = re.compile(r"(?i)\[(?:(.*?) - |(.*?)-)(.*?)(?:\s+Conc\.?\s*\d[^\]]*|\s+[\d.,]+\s*\S*[Ml](?:\(\d+\))?)?\]")


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(_pairs)
    if header is None:
        return None
    body, titles, above = table.below(header), table.rows[header], table.rows[header - 1] if header else []
    pairs = _pairs(titles)
    labels = sorted(set(range(len(titles))).difference(*pairs))
    numbered = {titles[x][1:]: (x, y) for x, y in pairs}
    if len(pairs) > len(body.rows) and labels and str(len(pairs)) in numbered:
        body.ledger.enter([labels[0], *chain(*pairs)])
        pairs = [numbered[number] for number in sorted(numbered, key=natural_order)]
        return Recording([_by_row(body, index, labels[0], pairs) for index in range(len(body.rows))])
    return Recording(
        [
            _trace(number, "".join(above[x : x + 1]) or "".join(above[y : y + 1]), body.numbers(x), body.numbers(y))
            for number, (x, y) in enumerate(pairs, 1)
        ]
    )


def _by_row(body: Table, index: int, label: int, pairs: list[tuple[int, int]]) -> Trace:
    row = body.rows[index] + [""] * max(label, *chain(*pairs))
    turned = Table(body.name, [[row[x], row[y]] for x, y in pairs], [body.lines[index]] * len(pairs))
    return _trace(index + 1, row[label], turned.numbers(0), turned.numbers(1))


def _trace(number: int, label: str, time: Array, response: Array) -> Trace:
    trace, named = Trace(f"record {number}", time, response, time_unit="", cycle=number), _LABEL.match(label)
    if not named:
        return trace
    spot = (named[1] or named[2]).strip()
    return replace(trace, time_unit="s", unit="RU", sample=named[3].strip(), ligand=spot, sensor=spot)


def _pairs(row: Row) -> list[tuple[int, int]]:
    """Data-frame libraries number the repeats."""
    if not any(cell[:1] in ("X", "x") for cell in row[:8]):
        return []
    cells = [re.sub(r"[._ ]*\d+$", "", cell).upper() for cell in row]
    xs, ys = ([column for column, cell in enumerate(cells) if cell == axis] for axis in "XY")
    paired = len(xs) == len(ys) and all(abs(x - y) == 1 for x, y in zip(xs, ys))
    return list(zip(xs, ys)) if paired and not any(map(is_time, row)) else []
