"""What each column of a plain table is, from its title and its values together. The layout follows from that."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from .columns import ROLES, first_titles, given_roles
from .headers import analyte_column, clock_columns, find_header, ticks, why_no_response
from .ledger import ROW_NUMBERS, Ledger
from .numerals import is_hole, is_numeral
from .steps import kind_of
from .table import Row, Table
from .titles import find_amount

TIME, RESPONSE, STEP, CONCENTRATION = "time", "response", "step", "concentration"
FLOW_CELL = r"fc|flow[ _]?cell"
NAMING = "curve", "sensor", "cycle", "sample", "ligand"

_LABELS = {
    "curve": r"(curve|trace|series|label|name|id|run|replicate|rep)([ _]?(id|name|no|number))?",
    "sensor": rf"(sensor|channel|well|tip|{FLOW_CELL})([ _]?(id|name|no|number))?",
    "cycle": r"cycle([ _]?(id|no|number))?",
    "sample": r"(sample|analyte)([ _]?(id|name))?",
    "ligand": r"ligand([ _]?(id|name))?",
    STEP: r"(assay[ _]?)?(phase|step|stage|segment)([ _]?(type|name|id|no\.?|nr\.?|number|index|#))?",
    "unit": r"units?",
    "concentration unit": r"(analyte[ _]?)?conc\w*\.?[ _]?units?",
    "time unit": r"time[ _]?units?",
    "response unit": r"(resp\w*|signal)[ _]?units?",
}
_INDEX = re.compile(r"(?i)|#|index|idx|row|n|no\.?|nr\.?|id|point|unnamed.*")
_LONG_RUNS = 5  # rows for each value; a label repeats, and a measurement hardly does
_LOOKED_AT = 2000  # rows; more tell no more about a column


def roles_of(titles: Row, body: Table) -> dict[int, str]:
    """By column. One that has no role is entered in the ledger if the reason is known."""
    given = given_roles(titles, body)
    roles = dict.fromkeys(clocks := having(given, TIME) or clock_columns(titles), TIME) | given
    body.ledger.enter(having(given, "ignore"), "asked")
    is_paired = clocks == list(range(1, len(titles), 2))  # each response before its time
    repeats = {column for column in range(len(titles)) if column not in roles and _repeats(body, column)}
    open_titles = [title if column in repeats else "" for column, title in enumerate(titles)]
    dose = None if CONCENTRATION in given.values() else analyte_column(open_titles, body.name)
    for column, title in ((column, title) for column, title in enumerate(titles) if column not in roles):
        label = next((role for role, form in _LABELS.items() if re.fullmatch(form, title, re.IGNORECASE)), "")
        if column == dose or (label and column in repeats):
            roles[column] = CONCENTRATION if column == dose else label
        elif (
            clocks and column < clocks[0] and _INDEX.fullmatch(title) and (title or not is_paired or column in repeats)
        ):
            body.ledger.enter([column], ROW_NUMBERS)
        elif reason := why_no_response(title):
            body.ledger.enter([column], reason)
        elif find_amount(title)[0] or is_numeral(title):  # a curve even if it is empty; a word in it is then an error
            roles[column] = RESPONSE
        elif column in repeats and _holds_steps(body.texts(column)):
            roles[column] = STEP
        elif any(map(is_numeral, body.texts(column))) or body.unit_in_cells(column):
            roles[column] = RESPONSE
    # A role that the user has given is that of no other column.
    return {column: role for column, role in roles.items() if column in given or role not in given.values()}


def guessed_roles(table: Table) -> tuple[int, Row, dict[int, str]]:
    """The header, its titles, and the roles to offer the user, however little of the table was understood."""
    table = replace(table, ledger=Ledger(), columns=())
    (header, titles), roles = first_titles(table), {}
    with suppress(SarfemError):
        header, titles = find_header(table) or (header, titles)
        roles = {column: role for column, role in roles_of(titles, table.below(header)).items() if role in ROLES}
    if TIME not in roles.values():
        roles[next((column for column in range(table.width) if ticks(table, header + 1, column, True)), 0)] = TIME
    responses = having(roles, RESPONSE)
    if is_long(roles) or not responses:
        roles = {column: role for column, role in roles.items() if role != RESPONSE}
        roles.setdefault(max(responses, default=table.width - 1), RESPONSE)
    return header, titles, roles


def restarts(time: Array) -> Array:
    """The rows at which a clock starts again. A small step back is disorder, which is reported later."""
    span = np.nanmax(time) - np.nanmin(time) if np.isfinite(time).any() else 0.0
    return np.flatnonzero((np.diff(time) < -0.1 * span) & (time[1:] < np.fmin.reduce(time) + 0.1 * span)) + 1


def having(roles: dict[int, str], role: str) -> list[int]:
    return sorted(column for column, own in roles.items() if own == role)


def is_long(roles: dict[int, str]) -> bool:
    """Whether columns, and not titles, tell the curves apart."""
    return bool({CONCENTRATION, "curve", "sensor", "cycle", "sample"} & set(roles.values()))


def filled(cells: list[str]) -> Array:
    """An empty cell continues the one above it."""
    texts = np.array(cells)
    return texts[np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))]


def runs_of(values: Array) -> Iterator[tuple[int, int]]:
    """The first row of each run of equal values, and the one after its last."""
    return pairwise([0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)])


def _repeats(body: Table, column: int) -> bool:
    cells = [cell for cell in body.texts(column)[:_LOOKED_AT] if not is_hole(cell)]
    rows = min(len(body.rows), _LOOKED_AT)
    return len(set(cells)) * _LONG_RUNS <= rows or not all(map(is_numeral, cells[:20]))


def _holds_steps(cells: list[str]) -> bool:
    """Names of steps, or whole numbers that count up by one."""
    names = list(dict.fromkeys(filter(None, cells)))
    if not all(name.isdecimal() for name in names):
        return sum(kind_of(name) is not None for name in names) > max(len(names) / 2, 1)
    counts = np.array([int(cell) for cell in cells if cell])
    return 1 < len(names) < 20 and counts[0] < 2 and set(np.diff(counts)) == {0, 1}
