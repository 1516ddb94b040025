"""A wide table: a time column, or one before each curve, and a column for each curve."""

import re
from bisect import bisect
from dataclasses import replace

from ... import limits
from ...errors import SarfemError
from ...units import Amount, concentration_unit_in, find_amount, parse_amount, response_unit_in, time_unit_in
from ..headers import find_header, is_concentration, is_not_measured, is_time
from ..numerals import is_numeral
from ..source import Source
from ..table import Row, Table
from ..trace import Recording, Trace

NAME = "wide table"
RANK = 50

_INDEX = re.compile(r"(?i)|#|index|idx|row|n|no\.?|nr\.?|id|point|unnamed.*")
_BLANK = re.compile(r"(?i)(?<![^\W\d_])(blank|buffer)(?![^\W\d_])")
# What is left of a title without these and the concentration names a sample.
_GENERIC = re.compile(
    r"(?i)[(\[].*?[)\]]|(?<![^\W_])((rep|replicate|run|curve|cycle|sensor|ch|channel|r)[ _#]*\d+|[a-p]\d{0,2}"
    r"|response|signal|conc\w*|ru|nm|at|\d+)(?![^\W_])|[\W_]"
)


def read(source: Source) -> Recording | None:
    table = source.table
    named = find_header(table)
    found = named or _untitled_time(table)
    if found is None:
        return None
    header, titles = found
    # Concentrations may have a row of their own, above or below the titles.
    near = range(max(header - 3, 0), min(header + 3, len(table.rows)))
    listed = next((index for index in near if index != header and is_concentration(table.rows[index][0])), None)
    body = table.below(max(header, listed or -1))
    limits.CURVES_IN_FILE.check(len(titles) // 2, table.name)
    traces, clocks = [], {column: body.numbers(column) for column, title in enumerate(titles) if is_time(title)}
    for column, clock in _curves(titles, body).items():
        title = titles[column]
        amount, sample = _described(title)
        if listed is not None and (stated := parse_amount("".join(table.rows[listed][column : column + 1]))):
            amount = replace(stated, unit=stated.unit or concentration_unit_in(table.rows[listed][0]))
        traces.append(
            Trace(
                title or f"column {column + 1}",
                clocks[clock],
                body.numbers(column),
                amounts=(amount,) if amount else (),
                time_unit=time_unit_in(titles[clock]),
                unit=response_unit_in(title),
                sample=sample,
            )
        )
    notices = () if named else ("No column is titled 'time', so the first was taken for it.",)
    return Recording(traces, notices) if traces else None


def _curves(titles: Row, body: Table) -> dict[int, int]:
    """For each curve's column, that of its time: the only one, or the one before it."""
    clocks = [column for column, title in enumerate(titles) if is_time(title)]
    if clocks == list(range(1, len(titles), 2)) and not _INDEX.fullmatch(titles[0]):
        return {clock - 1: clock for clock in clocks}  # pairs of response and time
    curves = {}
    for column, title in enumerate(titles):
        is_index = column < clocks[0] and _INDEX.fullmatch(title)
        if column in clocks or is_index or is_not_measured(title) or not any(map(is_numeral, body.texts(column))):
            continue
        if column < clocks[0] and len(clocks) > 1:
            raise SarfemError(f"{body.name}: {title!r} stands before every time column; put each after its own.")
        curves[column] = clocks[max(bisect(clocks, column) - 1, 0)]
    return curves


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
