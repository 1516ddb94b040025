"""A wide table: a time column, or one before each curve, and a column for each curve."""

import re
from dataclasses import replace

from ... import limits
from ...units import Amount, concentration_unit_in, find_amount, parse_amount, response_unit_in, time_unit_in
from ..headers import find_header, is_concentration, is_not_measured, is_time
from ..numerals import is_numeral
from ..source import Source
from ..table import Row, Table
from ..trace import Recording, Trace

NAME = "wide table"
RANK = 50

_BLANK = re.compile(r"(?i)(?<![^\W\d_])(blank|buffer)(?![^\W\d_])")
# What is left of a title without these and the concentration names a sample.
_GENERIC = re.compile(
    r"(?i)[(\[].*?[)\]]|(?<![^\W_])((rep|replicate|run|curve|cycle|sensor|ch|channel|r)[ _#]*\d+|[a-p]\d{0,2}"
    r"|response|signal|conc\w*|ru|nm|at|\d+)(?![^\W_])|[\W_]"
)


def read(source: Source) -> Recording | None:
    table = source.table
    found = find_header(table) or _untitled_time(table)
    if found is None:
        return None
    header, titles = found
    # Concentrations may have a row of their own, above or below the titles.
    near = range(max(header - 3, 0), min(header + 3, len(table.rows)))
    listed = next((index for index in near if index != header and is_concentration(table.rows[index][0])), None)
    body = table.below(max(header, listed or -1))
    limits.CURVES_IN_FILE.check(len(titles) // 2, table.name)
    traces, time, unit = [], None, ""
    for column, title in enumerate(titles):
        if is_time(title):
            time, unit = body.numbers(column), time_unit_in(title)
        elif time is not None and not is_not_measured(title) and any(map(is_numeral, body.texts(column))):
            amount, sample = _described(title)
            if listed is not None and (stated := parse_amount("".join(table.rows[listed][column : column + 1]))):
                amount = replace(stated, unit=stated.unit or concentration_unit_in(table.rows[listed][0]))
            trace = Trace(title or f"column {column + 1}", time, body.numbers(column), time_unit=unit, sample=sample)
            traces.append(replace(trace, amounts=(amount,) if amount else (), unit=response_unit_in(title)))
    return Recording(traces) if traces else None


def _described(title: str) -> tuple[Amount | None, str]:
    amount, rest = find_amount(title)
    if amount:
        return amount, " ".join(_GENERIC.sub(" ", rest).split())
    if _BLANK.search(title):
        return Amount(0.0), ""
    return parse_amount(re.sub(r"[(\[].*?[)\]]", "", title)), ""


def _untitled_time(table: Table) -> tuple[int, Row] | None:
    """Where no title says "time", a first column that rises is taken for it."""
    first = next((index for index, row in enumerate(table.rows[:200]) if len(row) > 1 and is_numeral(row[0])), None)
    if (
        first is None
        or len(table.rows) < first + 10
        or not all(is_numeral(row[0]) for row in table.rows[first : first + 10])
    ):
        return None
    titles = (
        table.rows[first - 1] if first and sum(map(bool, table.rows[first - 1])) >= len(table.rows[first]) / 2 else [""]
    )
    if is_concentration(titles[0]):
        return None
    return first - 1, [f"time {titles[0]}", *titles[1:], *[""] * (len(table.rows[first]) - len(titles))]
