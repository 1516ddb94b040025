"""A long table: a row for each sample, with columns for time, response, and concentration or curve."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ... import limits
from ...arrays import Array
from ...errors import SarfemError
from ...units import Amount, concentration_unit_in, find_amount, parse_amount, response_unit_in, time_unit_in
from ..headers import find_header, is_concentration, is_not_measured, is_time
from ..numerals import is_hole, number
from ..rounding import roundest
from ..source import Source
from ..table import Row, Table
from ..trace import Recording, Trace

NAME = "long table"
RANK = 40

_ROLES = {
    "curve": r"(curve|trace|series|label|name|id|run|replicate|rep)([ _]?(id|name|no|number))?",
    "sensor": r"(sensor|channel|well|tip|fc|flow[ _]?cell)([ _]?(id|name|no|number))?",
    "cycle": r"cycle([ _]?(id|no|number))?",
    "sample": r"(sample|analyte)([ _]?(id|name))?",
    "ligand": r"ligand([ _]?(id|name))?",
    "phase": r"(phase|step)([ _]?(type|name))?",
    "unit": r"(conc\w*[ _]?)?units?",
}
_NAMING = ("curve", "sensor", "cycle", "sample", "ligand")
_RESPONSE = re.compile(r"(?i)(?<![^\W\d_])(resp\w*|signal|binding|shift|value|ru|y|r)(?![^\W\d_])")


def read(source: Source) -> Recording | None:
    found = find_header(source.table)
    if found is None:
        return None
    header, titles = found
    roles = _roles(titles)
    if not roles.keys() & {"concentration", "curve", "sensor", "cycle", "sample"}:
        return None
    body = source.table.below(header)
    time = next(column for column, title in enumerate(titles) if is_time(title))
    others = [
        c for c, title in enumerate(titles) if title and c not in (time, *roles.values()) and not is_not_measured(title)
    ]
    responses = [column for column in others if _RESPONSE.search(titles[column])] or others
    if len(responses) != 1:
        raise SarfemError(
            f"{body.name} looks like a long table, but has {len(responses)} columns that could be the response. "
            "Title exactly one of them 'response'."
        )
    texts = {role: np.array(body.texts(column)) for role, column in roles.items()}
    whole = Trace(
        "",
        body.numbers(time),
        body.numbers(responses[0]),
        time_unit=time_unit_in(titles[time]),
        unit=response_unit_in(titles[responses[0]]),
    )
    amounts, levels = _concentrations(body, roles, titles)
    curves = list(_curves(whole.time, texts, levels))
    limits.CURVES_IN_FILE.check(len(curves), body.name)
    return Recording([_trace(whole, rows, texts, amounts, levels[rows], count) for count, rows in enumerate(curves, 1)])


def _roles(titles: Row) -> dict[str, int]:
    roles: dict[str, int] = {}
    for column, title in enumerate(titles):
        role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, title, re.IGNORECASE)), None)
        if role or is_concentration(title):
            roles.setdefault(role or "concentration", column)
    return roles


def _concentrations(body: Table, roles: dict[str, int], titles: Row) -> tuple[list[Amount], Array]:
    """The distinct concentrations, and each row's index into them; −1 where it has none."""
    if "concentration" not in roles:
        return [], np.full(len(body.rows), -1)
    column = roles["concentration"]
    cells = list(zip(body.texts(column), body.texts(roles.get("unit", body.width))))
    amounts: dict[Amount, int] = {}
    levels = {}
    for cell, unit in dict.fromkeys(cells):
        amount = Amount(0.0) if cell.lower() in ("blank", "buffer") else _amount(cell, body.decimal_comma)
        if amount is None and not is_hole(cell):
            line = body.lines[cells.index((cell, unit))]
            raise SarfemError(f"{body.name}, line {line}: {cell[:40]!r} is not a concentration. Write it like 25 nM.")
        if amount:
            named = amount.unit or concentration_unit_in(unit) or concentration_unit_in(titles[column])
            amount = Amount(amount.value, named if amount.value else "")
        levels[cell, unit] = amounts.setdefault(amount, len(amounts)) if amount else -1
    return list(amounts), np.array([levels[cell] for cell in cells])


def _amount(cell: str, decimal_comma: bool) -> Amount | None:
    try:
        value = number(cell, decimal_comma)
    except ValueError:
        return parse_amount(cell)
    return Amount(value) if np.isfinite(value) else None


def _curves(time: Array, texts: dict[str, Array], levels: Array) -> Iterator[Array]:
    """The rows of each curve: those that share their names, until the time starts again."""
    keys = [np.unique(texts[role], return_inverse=True)[1] for role in _NAMING if role in texts]
    if np.count_nonzero(np.diff(levels)) > len(levels) / 4 and "curve" not in texts and "sensor" not in texts:
        keys.append(levels)  # sorted by time, so only the concentration tells the curves apart
    timed = np.flatnonzero(np.isfinite(time))
    group = np.unique(np.column_stack([np.zeros(len(time), int), *keys])[timed], axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(group, kind="stable")
    groups = np.split(timed[order], np.flatnonzero(np.diff(group[order])) + 1) if len(timed) else []
    for rows in sorted(groups, key=lambda rows: rows[0]):
        own = time[rows]
        # A small step back is disorder, which is reported later.
        restarts = (np.diff(own) < -0.1 * np.ptp(own)) & (own[1:] < own.min() + 0.1 * np.ptp(own))
        yield from np.split(rows, np.flatnonzero(restarts) + 1)


def _trace(
    whole: Trace, rows: Array, texts: dict[str, Array], amounts: list[Amount], levels: Array, count: int
) -> Trace:
    names = {role: str(texts[role][rows[0]]) if role in texts else "" for role in _NAMING}
    trace = whole.where(rows)
    # An empty cell continues the concentration above it.
    filled = levels[np.maximum.accumulate(np.where(levels >= 0, np.arange(len(levels)), 0))]
    injected = np.isin(filled, [index for index, amount in enumerate(amounts) if amount.value])
    if "phase" in texts:
        named = np.array([phase.lower().startswith(("assoc", "inject")) for phase in texts["phase"][rows]])
        injected = named if named.any() else injected
    state = np.where(injected, filled, -2)
    cuts = np.concatenate([[0], np.flatnonzero(np.diff(state)) + 1, [len(rows)]])
    runs = [(first, end) for first, end in pairwise(cuts) if injected[first]]
    stated = [amounts[filled[first]] for first, _ in runs if filled[first] >= 0]
    if not stated:
        in_name = find_amount(names["curve"])[0] or find_amount(names["sample"])[0]
        stated = [amounts[levels.max()]] if levels.max() >= 0 else [in_name] if in_name else []

    def edge(index: int) -> float:
        """The phase changes between two samples, and conventions differ on which of them marks it."""
        before = trace.time[index - 1] if index else 2 * trace.time[0] - trace.time[1]
        return roundest([trace.time[min(index, len(rows) - 1)], before])

    return replace(
        trace,
        label=" ".join(names[role] for role in ("curve", "sensor", "cycle") if names[role]) or f"curve {count}",
        amounts=tuple(stated),
        contacts=tuple((edge(first), edge(end)) for first, end in runs) if len(cuts) > 2 else (),
        sample=find_amount(names["sample"])[1],
        ligand=names["ligand"],
        sensor=names["sensor"],
        cycle=int(names["cycle"]) if names["cycle"].isdecimal() else None,
    )
