"""The preview of a plain table, above which its columns are named."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem.biosensor.readers.columns import ROLES, checked_columns, given_roles
from sarfem.biosensor.readers.folders import gather
from sarfem.biosensor.readers.roles import guessed_roles
from sarfem.biosensor.readers.sorting import plain_table
from sarfem.biosensor.readers.table import Table

from .flags import parsed

_ROWS, _MOST_COLUMNS = 6, 100


def preview(paths: list[Path], columns: str) -> dict[str, Any] | None:
    """The top of the first plain table, with the role of each column."""
    if not (table := _plain_table(tuple(paths))):
        return None
    header, titles, roles = guessed_roles(table)
    if columns:
        with suppress(SarfemError):
            named = checked_columns(parsed([f"--columns={columns}"]).columns)
            roles = given_roles(titles, replace(table, columns=named))
    width, rows = min(table.width, _MOST_COLUMNS), table.rows[max(header, 0) :][:_ROWS]
    return {
        "name": table.name,
        "rows": [[*row, *[""] * width][:width] for row in rows],
        "roles": [roles.get(column, "") for column in range(table.width)],
        "choices": ROLES,
    }


@lru_cache(maxsize=4)
def _plain_table(paths: tuple[Path, ...]) -> Table | None:
    with suppress(SarfemError):
        return plain_table(gather(paths, False).files)
    return None
