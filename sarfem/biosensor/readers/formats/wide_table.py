"""A wide table: a time column, or one before each curve, and a column for each curve."""

import re
from bisect import bisect
from dataclasses import replace

from sarfem._base import limits
from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import Amount, concentration_unit_in, response_unit_in, time_unit_in

from ..headers import clock_columns, find_header, is_concentration, is_time, names_concentrations, why_no_response
from ..ledger import ROW_NUMBERS
from ..numerals import is_numeral
from ..overtones import overtones_in, usual
from ..source import Source
from ..table import Row, Table
from ..titles import find_amount, name_in, read_amounts, read_titles
from ..trace import Recording, Trace

NAME = "wide table"
RANK = 50
IS_PLAIN = True

_INDEX = re.compile(r"(?i)|#|index|idx|row|n|no\.?|nr\.?|id|point|unnamed.*")


def read(source: Source) -> Recording | None:
    table = source.table
    named = find_header(table)
    found = named or _untitled_time(table)
    if found is None or not any(map(is_time, found[1])):
        return None
    header, titles = found
    # Concentrations may have a row of their own, above or below the titles.
    near = range(max(header - 3, 0), min(header + 3, len(table.rows)))
    listed = next((index for index in near if index != header and is_concentration(table.rows[index][0])), None)
    body = table.below(max(header, listed or -1))
    limits.CURVES_IN_FILE.check(len(titles) // 2, table.name)
    clocks = {column: body.numbers(column) for column in clock_columns(titles)}
    curves = _curves(titles, body)
    overtones = overtones_in({column: titles[column] for column in curves})
    body.ledger.enter([column for column, each in overtones.items() if not each.is_frequency], "dissipation")
    curves = {column: clock for column, clock in curves.items() if column not in body.ledger.columns}
    described = _described([overtones[c].rest if c in overtones else titles[c] for c in curves], body.decimal_comma)
    row = table.rows[listed] + [""] * len(titles) if listed is not None else [""] * len(titles)
    own_row, traces = read_amounts([row[column] for column in curves], body.decimal_comma), []
    for (column, clock), (amount, sample), stated in zip(curves.items(), described, own_row):
        title = titles[column]
        if stated:
            amount = replace(stated, unit=stated.unit or concentration_unit_in(row[0]))
        trace = Trace(
            title or f"column {column + 1}",
            clocks[clock],
            body.numbers(column),
            amounts=(amount,) if amount else (),
            time_unit=time_unit_in(titles[clock]),
            unit=response_unit_in(f"{title} ({body.unit_in_cells(column)})"),
            sample=sample,
        )
        if overtone := overtones.get(column):
            other = "another overtone" * (overtone.number != usual(overtones))
            trace = replace(trace, sensor=f"f{overtone.number}" if amount else overtone.name, left_out=other)
        traces.append(trace)
    notices = [] if named else ["No column is titled 'time', so the first was taken for it."]
    if overtones:
        notices.append(
            f"QCM-D: the curve is the frequency of overtone {usual(overtones)}, unless --curves names another, as f5."
        )
    return Recording(traces, tuple(notices)) if traces else None


def _curves(titles: Row, body: Table) -> dict[int, int]:
    """For each curve's column, that of its time: the only one, or the one before it."""
    clocks = clock_columns(titles)
    if clocks == list(range(1, len(titles), 2)) and not _INDEX.fullmatch(titles[0]):
        return {clock - 1: clock for clock in clocks}  # pairs of response and time
    curves = {}
    for column, title in enumerate(titles):
        if column in clocks:
            continue
        if reason := ROW_NUMBERS if column < clocks[0] and _INDEX.fullmatch(title) else why_no_response(title):
            body.ledger.enter([column], reason)
        # A column of words is a curve all the same if its title says so, and then its first word is an error.
        elif find_amount(title)[0] or any(map(is_numeral, body.texts(column))) or body.unit_in_cells(column):
            if column < clocks[0] and len(clocks) > 1:
                raise SarfemError(f"{body.name}: {title!r} stands before every time column; put each after its own.")
            curves[column] = clocks[max(bisect(clocks, column) - 1, 0)]
    return curves


def _described(titles: list[str], decimal_comma: bool) -> list[tuple[Amount | None, str]]:
    """A title without a unit may be a bare number, with remarks in brackets."""
    readings = read_titles(titles, decimal_comma)
    bare = read_amounts([re.sub(r"[(\[].*?[)\]]", "", title) for title in titles], decimal_comma)
    remarks = [name_in(" ".join(re.findall(r"[(\[].*?[)\]]", title))) for title in titles]
    return [
        (reading.amount, reading.name) if reading.amount else (number, remark if number else "")
        for reading, number, remark in zip(readings, bare, remarks)
    ]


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
    if names_concentrations(titles[0]) or any(map(is_concentration, titles)):
        return None
    return first - 1, [f"time {titles[0]}", *titles[1:], *[""] * (len(table.rows[first]) - len(titles))]
