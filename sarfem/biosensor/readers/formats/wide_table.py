"""A wide table: a time column, or one before each curve, and a column for each curve."""

import re
from bisect import bisect
from dataclasses import replace

import numpy as np

from sarfem._base import limits
from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.notes import Note
from sarfem.biosensor.data.units import Amount, concentration_unit_in, response_unit_in, time_unit_in

from ..headers import find_header, is_concentration, is_of_constants, names_concentrations, ticks
from ..numerals import is_numeral
from ..overtones import overtones_in, usual
from ..roles import RESPONSE, STEP, TIME, filled, having, roles_of, runs_of
from ..source import Source
from ..steps import with_step_column
from ..table import Row, Table
from ..titles import name_in, read_amounts, read_titles
from ..trace import SAMPLES, Recording, Trace

NAME = "wide table"
RANK = 50
IS_PLAIN = True

_FIRST_IS_TIME = Note.of("untitled-time", "No column is titled 'time', so the first was taken for it.")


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
    roles = roles_of(titles, body)
    clocks = {column: body.numbers(column) for column in having(roles, TIME)}
    curves = _curves(titles, roles, body.name)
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
            np.arange(len(body.rows), dtype=float) if clock is None else clocks[clock],
            body.numbers(column),
            amounts=(amount,) if amount else (),
            time_unit=SAMPLES if clock is None else time_unit_in(titles[clock]),
            unit=response_unit_in(f"{title} ({body.unit_in_cells(column)})"),
            sample=sample,
        )
        if overtone := overtones.get(column):
            other = "another overtone" * (overtone.number != usual(overtones))
            trace = replace(trace, sensor=f"f{overtone.number}" if amount else overtone.name, left_out=other)
        traces += _with_steps(
            trace, body, [step for step in having(roles, STEP) if step > column] or having(roles, STEP)
        )
    notices = [] if named or not clocks else [_FIRST_IS_TIME]
    if overtones:
        fact = f"QCM-D: the curve is the frequency of overtone {usual(overtones)}"
        notices.append(Note.of("overtone", f"{fact}.", "Another, such as f5, can be chosen with --curves."))
    return Recording(traces, tuple(notices)) if traces else None


def _curves(titles: Row, roles: dict[int, str], name: str) -> dict[int, int | None]:
    """For each curve's column, that of its time: the only one, the one before it, or none."""
    clocks, curves = having(roles, TIME), having(roles, RESPONSE)
    if clocks == [column + 1 for column in curves]:
        return dict(zip(curves, clocks))
    if len(clocks) > 1 and curves and curves[0] < clocks[0]:
        raise SarfemError(f"{name}: {titles[curves[0]]!r} stands before every time column; put each after its own.")
    return {column: clocks[max(bisect(clocks, column) - 1, 0)] if clocks else None for column in curves}


def _with_steps(trace: Trace, body: Table, columns: list[int]) -> list[Trace]:
    """Of two columns side by side, the one that names the steps says more than the one that counts them."""
    if not columns:
        return [trace]
    body.ledger.enter(columns)
    cells = min((filled(body.texts(c)) for c in columns if c - columns[0] < 2), key=lambda own: is_numeral(own[-1]))
    firsts = [first for first, _ in runs_of(cells)]
    return with_step_column(trace, cells[firsts].tolist(), firsts)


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
    """Where no title says "time", a first column that rises is taken for it. Otherwise the table has no clock."""
    runs = ((first, table.rows[first : first + 10]) for first in range(min(len(table.rows) - 9, 200)))
    first = next((first for first, rows in runs if all(is_numeral(row[0]) for row in rows)), None)
    if first is None or is_of_constants(table):
        return None
    row, above = table.rows[first], table.rows[first - 1] if first else []
    titles = [*(above if sum(map(bool, above)) >= len(row) / 2 else []), *[""] * len(row)][: max(len(row), len(above))]
    if names_concentrations(titles[0]) or any(map(is_concentration, titles)):
        return None
    if len(row) > 1 and ticks(table, first, 0, evenly=bool(read_titles(titles[:1])[0].amount)):
        return first - 1, [f"time {titles[0]}", *titles[1:]]
    return first - 1, titles
