"""A long table: a row for each sample, with columns for time, response, and concentration or curve."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option
from sarfem.biosensor.data.units import (
    Amount,
    concentration_unit_in,
    is_concentration_unit,
    is_response_unit,
    molar_factor,
    response_unit_in,
    time_unit_in,
)

from ..flow_cells import as_surfaces
from ..headers import find_header, is_concentration
from ..numerals import is_hole
from ..roles import FLOW_CELL, NAMING, RESPONSE, STEP, TIME, filled, having, is_long, restarts, roles_of, runs_of
from ..source import Source
from ..steps import Kind, kind_of
from ..table import Row, Table
from ..titles import find_amount, read_amounts, read_titles, without_amount
from ..trace import Recording, Trace, Unread

NAME = "long table"
RANK = 40
IS_PLAIN = True

_LONG_RUNS = 20  # rows for each value
_RESPONSE = re.compile(r"(?i)(?<![^\W\d_])(resp\w*|signal|binding|shift|value|ru|y|r)(?![^\W\d_])")


def read(source: Source) -> Recording | None:
    found = find_header(source.table)
    if found is None:
        return None
    header, titles = found
    body = source.table.below(header)
    by_column = roles_of(titles, body)
    clocks = having(by_column, TIME)
    if not (is_long(by_column) or (len(clocks) == 1 and len(restarts(body.numbers(clocks[0]))))):
        return None
    time, roles = clocks[0], {r: c for c, r in reversed(by_column.items()) if r not in (TIME, RESPONSE, "ignore")}
    body.ledger.enter(roles.values())
    others = [column for column in having(by_column, RESPONSE) if not is_concentration(titles[column])]
    others = [column for column in others if not _is_label(filled(body.texts(column)))] or others
    responses = [column for column in others if _RESPONSE.search(titles[column])] or others
    responses = [column for column in responses if not titles[column].startswith("corrected response")] or responses
    if len(responses) != 1:
        raise SarfemError(
            f"{body.name} looks like a long table, but has {len(responses)} columns that could be the response. "
            "Title exactly one of them 'response'."
        )
    texts = {role: filled(body.texts(column)) for role, column in roles.items()}
    units = _units(texts, titles[roles["concentration"]] if "concentration" in roles else "", body.name)
    whole = Trace(
        "",
        body.numbers(time),
        body.numbers(responses[0]),
        time_unit=time_unit_in(titles[time]) or units["time"],
        unit=response_unit_in(f"{titles[responses[0]]} ({body.unit_in_cells(responses[0])})") or units["response"],
    )
    amounts, levels = _concentrations(body, roles, titles, texts)
    unread = {c: filled(body.texts(c)) for c in range(body.width) if c not in body.ledger.columns}
    curves = list(_curves(whole.time, texts, levels, list(unread.values())))
    limits.CURVES_IN_FILE.check(len(curves), body.name)
    traces = [_trace(whole, rows, texts, amounts, levels[rows], count) for count, rows in enumerate(curves, 1)]
    traces = [replace(trace, unread=tuple(_unread(unread, titles, rows))) for trace, rows in zip(traces, curves)]
    if "sensor" in roles and re.match(FLOW_CELL, titles[roles["sensor"]], re.IGNORECASE):
        traces = as_surfaces(traces)
    return Recording(
        _with_titles(traces, [str(texts["curve"][rows[0]]) for rows in curves]) if "curve" in texts else traces
    )


def _is_label(cells: Array) -> bool:
    """Whether it keeps its value for long, as no measurement does."""
    return bool(np.count_nonzero(cells[1:] != cells[:-1]) < len(cells) / _LONG_RUNS)


def _unread(columns: dict[int, Array], titles: Row, rows: Array) -> Iterator[Unread]:
    """The columns that nobody has read, and that have one value throughout this curve."""
    for column, cells in columns.items():
        if (cells[rows] == cells[rows[0]]).all():
            title = "".join(titles[column : column + 1]) or column + 1
            parting = f"say what that column is with {option('columns')}, such as sample={column + 1}"
            yield Unread(f"the column {title!r}", str(cells[rows[0]]), parting)


def _units(texts: dict[str, Array], title: str, name: str) -> dict[str, str]:
    """Of time and response. A column that is only titled "unit" is taken out of `texts` if it is the response's."""
    stated = set(texts.get("unit", ())) - {""}
    if stated and all(map(is_response_unit, stated)):
        labels = [title, *set(texts.get("concentration", ())), *set(texts.get("concentration unit", ()))]
        if title and any(map(is_concentration_unit, stated)) and not any(map(concentration_unit_in, labels)):
            raise SarfemError(
                f"{name}: the unit {str(min(stated))!r} could be the response's or the concentration's. "
                "Title that column 'response unit' or 'concentration unit'."
            )
        texts["response unit"] = texts.pop("unit")
    units = {}
    for quantity in ("time", "response"):
        found = sorted(set(map(str, texts.get(f"{quantity} unit", ()))) - {""})
        if len(found) > 1:
            raise SarfemError(f"{name} gives the {quantity} in {found[0]} and in {found[1]}; convert it to one unit.")
        units[quantity] = "".join(found)
    return units


def _concentrations(
    body: Table, roles: dict[str, int], titles: Row, texts: dict[str, Array]
) -> tuple[list[Amount], Array]:
    """The distinct concentrations, and each row's index into them; −1 where it has none."""
    if "concentration" not in roles:
        return [], np.full(len(body.rows), -1)
    column = roles["concentration"]
    units = texts.get("concentration unit", texts.get("unit", np.full(len(body.rows), ""))).tolist()
    cells, in_title = list(zip(body.texts(column), units)), concentration_unit_in(titles[column])
    distinct = list(dict.fromkeys(cells))
    limits.CURVES_IN_FILE.check(len(distinct), body.name)
    amounts: dict[Amount, int] = {}
    levels = {}
    for (cell, unit), amount in zip(distinct, read_amounts([cell for cell, _ in distinct], body.decimal_comma)):
        if amount is None and not is_hole(cell):
            line = body.lines[cells.index((cell, unit))]
            raise SarfemError(f"{body.name}, line {line}: {cell[:40]!r} is not a concentration. Write it like 25 nM.")
        if amount:
            amount = _with_unit(amount, concentration_unit_in(unit), in_title) if amount.value else Amount(0.0)
        levels[cell, unit] = amounts.setdefault(amount, len(amounts)) if amount else -1
    return list(amounts), np.array([levels[cell] for cell in cells])


def _with_unit(amount: Amount, beside: str, in_title: str) -> Amount:
    if not amount.unit and beside and in_title and molar_factor(beside) != molar_factor(in_title):
        return replace(
            amount, doubt=f"{amount} could be in {in_title}, as its title says, or in {beside}, as its row does"
        )
    return replace(amount, unit=amount.unit or beside or in_title)


def _with_titles(traces: list[Trace], names: list[str]) -> list[Trace]:
    """A curve's name may hold its concentration, and its sample's name beside that."""
    return [
        replace(trace, amounts=trace.amounts or (reading.amount,), sample=trace.sample or reading.name)
        if reading.amount
        else trace
        for trace, reading in zip(traces, read_titles(names))
    ]


def _curves(time: Array, texts: dict[str, Array], levels: Array, unread: list[Array]) -> Iterator[Array]:
    """The rows of each curve: those that share their names, until the time starts again."""
    keys = [np.unique(texts[role], return_inverse=True)[1] for role in NAMING if role in texts]
    if np.count_nonzero(np.diff(levels)) > len(levels) / 4 and "curve" not in texts and "sensor" not in texts:
        keys.append(levels)  # sorted by time, so only the concentration tells the curves apart
    codes = (np.unique(cells, return_inverse=True)[1] for cells in unread)
    if np.count_nonzero(np.diff(time) == 0) > len(time) / 4:  # likewise a column of few values
        keys += [own for own in codes if own.max() < len(own) / _LONG_RUNS and np.diff(own)[np.diff(time) == 0].any()]
    timed = np.flatnonzero(np.isfinite(time))
    group = np.unique(np.column_stack([np.zeros(len(time), int), *keys])[timed], axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(group, kind="stable")
    groups = np.split(timed[order], np.flatnonzero(np.diff(group[order])) + 1) if len(timed) else []
    for rows in sorted(groups, key=lambda rows: rows[0]):
        yield from np.split(rows, restarts(time[rows]))


def _trace(
    whole: Trace, rows: Array, texts: dict[str, Array], amounts: list[Amount], levels: Array, count: int
) -> Trace:
    names = {role: str(texts[role][rows[0]]) if role in texts else "" for role in NAMING}
    trace = whole.where(rows)
    # An empty cell continues the concentration above it.
    doses = levels[np.maximum.accumulate(np.where(levels >= 0, np.arange(len(levels)), 0))]
    injected = np.isin(doses, [index for index, amount in enumerate(amounts) if amount.value])
    phases = texts[STEP][rows] if STEP in texts else np.full(len(rows), "")
    firsts = [first for first, _ in runs_of(phases)]
    kinds = np.repeat([kind_of(name) for name in phases[firsts]], np.diff([*firsts, len(rows)]))
    is_named = bool((kinds == Kind.ASSOCIATION).any())
    injected = kinds == Kind.ASSOCIATION if is_named else injected
    state = np.where(injected, doses, -2)
    runs = [(first, end) for first, end in runs_of(state) if injected[first]]
    stated = [amounts[doses[first]] for first, _ in runs if doses[first] >= 0]
    if not stated:
        in_name = find_amount(names["sample"])[0]
        stated = [amounts[levels.max()]] if levels.max() >= 0 else [in_name] if in_name else []

    # A named loading or regeneration is no part of the curve.
    kept, foreign = slice(None), np.flatnonzero((kinds == Kind.LOADING) | (kinds == Kind.OTHER))
    if is_named:
        before, after = foreign[foreign < runs[0][0]], foreign[foreign >= runs[-1][1]]
        kept = slice(before.max(initial=-1) + 1, after.min(initial=len(rows)))
    return replace(
        trace.where(np.arange(len(rows))[kept]),
        label=" ".join(names[role] for role in ("curve", "sensor", "cycle") if names[role]) or f"curve {count}",
        amounts=tuple(stated),
        contacts=tuple((trace.edge_before(a), trace.edge_before(b)) for a, b in runs) if np.ptp(state) else (),
        step_edges=() if is_named else tuple(map(trace.edge_before, firsts[1:])),
        sample=without_amount(names["sample"], stated[0] if stated else None),
        ligand=names["ligand"],
        sensor=names["sensor"],
        cycle=int(names["cycle"]) if names["cycle"].isdecimal() else None,
    )
