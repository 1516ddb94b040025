"""Octet HT tables: a sensor over each pair `X Values`, `Y Values`, and between them rows of keys over their values."""

import re
from dataclasses import replace
from itertools import pairwise

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import concentration_unit_in

from ..headers import is_concentration
from ..source import Source
from ..table import Row
from ..titles import read_amounts, without_amount
from ..trace import Recording, Trace

NAME = "Octet HT table"
RANK = 21
IS_PLAIN = False

_SENSOR = re.compile(r"(?i)((?:t\d+)?[A-P]\d{1,2})(?:c(\d{1,4}))?")


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(_pairs)
    if header is None:
        return None
    body, head, traces = table.below(header), table.rows[:header], []
    if 2 * len(_pairs(table.rows[header])) < len(list(filter(None, body.rows[0]))):
        raise SarfemError(f"{source.name}: a column has lost its title X Values or Y Values. Export it again.")
    for number, column in enumerate(_pairs(table.rows[header]), 1):
        own = [[*row[column : column + 2], "", ""][:2] for row in head]
        facts = _facts(own)
        sensor = next((match for cells in own if (match := _SENSOR.fullmatch(cells[0]))), None)
        named = {key.lower(): value for key, value in facts.items()}
        unit = next((key for key in facts if "unit" in key.lower() and is_concentration(key)), "")
        key = next((key for key in facts if key != unit and is_concentration(key)), "")
        (amount,) = read_amounts([facts.get(key, "")], body.decimal_comma)
        amount = amount and replace(amount, unit=amount.unit or concentration_unit_in(key) or facts.get(unit, ""))
        trace = Trace(
            sensor[0] if sensor else f"curve {number}",
            body.numbers(column),
            body.numbers(column + 1),
            (amount,) if amount else (),
            unit="nm",
            sample=without_amount(named.get("sample id", ""), amount),
            ligand=named.get("loading sample id", ""),
            sensor=sensor[1] if sensor else "",
            cycle=int(sensor[2]) if sensor and sensor[2] else None,
            regenerated=True,
        )
        traces.append(trace)
    return Recording(traces)


def _facts(rows: list[list[str]]) -> dict[str, str]:
    """A value follows its colon, or stands in the cell below."""
    facts = {}
    for cells, below in pairwise([*rows, ["", ""]]):
        for cell, next_cell in zip(cells, below):
            key, colon, value = cell.partition(":")
            if colon:
                facts[key] = value.strip() or next_cell * (":" not in next_cell)
    return facts


def _pairs(row: Row) -> list[int]:
    return [column for column, pair in enumerate(pairwise(map(str.lower, row))) if pair == ("x values", "y values")]
