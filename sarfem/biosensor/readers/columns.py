"""What a user says of a plain table's columns, and the best guess to offer them."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from sarfem._base.errors import SarfemError

from .numerals import is_numeral
from .table import Row, Table
from .trace import plain

ROLES = "time", "response", "curve", "concentration", "sample", "ligand", "ignore"

Columns = tuple[tuple[str, str | int], ...]  # each role with a column's title, or its number from 1


class NotInTable(SarfemError):
    """The columns that were named are those of another file."""


def checked_columns(given: Any) -> Columns:
    if not isinstance(given, Mapping):
        raise SarfemError(f"columns is {given!r}; pass them by role, such as {{'time': 't', 'response': [2, 3]}}.")
    pairs = [
        (role, name)
        for role, names in given.items()
        for name in (names if isinstance(names, Iterable) and not isinstance(names, str) else [names])
    ]
    for role, name in pairs:
        if role not in ROLES or not isinstance(name, str | Integral):
            raise SarfemError(f"{role}={name} names no column; give one of {', '.join(ROLES)} a title or a number.")
    return tuple((role, name if isinstance(name, str) else int(name)) for role, name in pairs)


def first_titles(table: Table) -> tuple[int, Row]:
    """The row above the first two that have numbers, or −1; and its cells, one for each column."""
    has_numbers = [sum(map(is_numeral, row)) > 1 for row in table.rows[:200]]
    first = next((n for n in range(len(has_numbers) - 1) if has_numbers[n] and has_numbers[n + 1]), 1)
    return first - 1, [*(table.rows[first - 1] if 0 < first <= len(table.rows) else []), *[""] * table.width][
        : table.width
    ]


def given_header(table: Table) -> tuple[int, Row]:
    """The row that has every title that the user named."""
    wanted = {plain(name) for _, name in table.columns if isinstance(name, str)}
    header = table.find(lambda row: wanted <= set(map(plain, row))) if wanted else None
    return first_titles(table) if header is None else (header, table.rows[header])


def given_roles(titles: Row, table: Table) -> dict[int, str]:
    """By column. A title may be that of the header's first row alone, without the unit under it."""
    roles: dict[int, str] = {}
    for role, name in table.columns:
        if isinstance(name, int):
            found = [name - 1] if 0 < name <= table.width else []
        else:
            found = [column for column, title in enumerate(titles) if plain(title) == plain(name)]
            found = found or [column for column, title in enumerate(titles) if title.startswith(f"{name} ")]
        if not found:
            raise NotInTable(f"{table.name} has no column {name!r}; it has {', '.join(map(repr, titles[:12]))}.")
        roles |= dict.fromkeys(found, role)
    return roles


def columns_text(roles: Mapping[int, str]) -> str:
    """As the command line takes it. Numbers need no quotation marks."""
    columns = {role: sorted(column + 1 for column, own in roles.items() if own == role) for role in ROLES}

    def listed(own: list[int]) -> str:
        return f"{own[0]}-{own[-1]}" if own[-1] - own[0] == len(own) - 1 > 1 else "+".join(map(str, own))

    return ",".join(f"{role}={listed(own)}" for role, own in columns.items() if own)
