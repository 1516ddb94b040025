"""Rows of cells, from a text file or a worksheet."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from ..data.units import is_response_unit
from .ledger import WORDS, Ledger
from .numerals import error_in, is_ambiguous, is_hole, is_numeral, number, uses_decimal_comma

Row = list[str]

_HEAD = 200  # rows within which a header is looked for
_MOST_FOOTER_ROWS = 10


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are stripped, and empty rows left out. `lines` are the rows' numbers in the file.

    cut_short: the file ends in the middle of a row. ledger: what was read of the data under the header.
    columns: the roles that the user has given some, each with a title or a number from 1.
    """

    name: str
    rows: list[Row]
    lines: list[int]
    cut_short: bool = False
    ledger: Ledger = field(default_factory=Ledger, repr=False)
    columns: tuple[tuple[str, str | int], ...] = ()

    def find(self, is_header: Callable[[Row], object]) -> int | None:
        """The last header-like row of the first run of them: a title may look like a header, too."""
        found = None
        for index, (row, has_letters) in enumerate(self._head):
            if has_letters and is_header(row):
                found = index
            elif found is not None and sum(map(is_numeral, row)) > 1:
                break
        return found

    @cached_property
    def _head(self) -> list[tuple[Row, bool]]:
        """Each row with whether it holds a letter. Every format looks for its header here, and most rows hold none."""
        return [(row, any(map(str.isalpha, "".join(row)))) for row in self.rows[:_HEAD]]

    def below(self, header: int) -> "Table":
        """The data under a header, without repeats of it, comments and a footer."""
        if self.cut_short:
            raise SarfemError(
                f"{self.name} is truncated: it ends in the middle of line {self.lines[-1]}. Export it again."
            )
        title = self.rows[header] if header >= 0 else None
        keep = [
            index
            for index, row in enumerate(self.rows[header + 1 :], header + 1)
            if row != title and not (row[0].startswith("#") and not is_hole(row[0]))
        ]
        while keep and not any(map(is_numeral, self.rows[keep[0]])):  # units, or more of the header
            del keep[0]
        if not keep:
            raise SarfemError(f"{self.name} has a header but no numbers under it. Export it again with the data.")
        for _ in range(min(_MOST_FOOTER_ROWS, len(keep) - 1)):
            if _is_footer(self.rows[keep[-1]], self.rows[keep[0]]):
                del keep[-1]
        widest = max(len(title or ()), len(self.rows[keep[0]]), len(self.rows[keep[len(keep) // 2]]))
        for index in keep:
            if len(self.rows[index]) > widest and is_numeral(self.rows[index][widest]) and title:
                raise SarfemError(
                    f"{self.name}, line {self.lines[index]} has more numbers than the table has columns, as if two "
                    "lines had been joined. Correct it, or export the file again."
                )
        body = replace(self, rows=[self.rows[index] for index in keep], lines=[self.lines[index] for index in keep])
        self.ledger.open(title or [], body.rows)
        for index in set(range(header + 1, len(self.rows))).difference(keep):
            has_numbers = self.rows[index] != title and any(map(is_numeral, self.rows[index]))
            self.ledger.lines[self.lines[index]] = "a comment or a footer" if has_numbers else WORDS
        for row, line in zip(body.rows, body.lines):
            if error := error_in(row):
                self.ledger.lines[line] = f"the spreadsheet error {error}"
        return body

    @cached_property
    def decimal_comma(self) -> bool:
        return uses_decimal_comma(chain.from_iterable(row[:40] for row in self.rows[:: len(self.rows) // 200 + 1]))

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def unit_in_cells(self, column: int) -> str:
        """The response's unit, if it is typed into the cells; it must then be the same in all."""
        cells = (cell for cell in self.texts(column)[:50] if not is_hole(cell))
        unit = re.fullmatch(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?\s*(\D+)", next(cells, ""))
        return unit[1] if unit and is_response_unit(unit[1]) else ""

    def numbers(self, column: int) -> Array:
        """With NaN for holes."""
        cells = self.texts(column)
        self.ledger.enter([column])
        with suppress(ValueError):
            if not self.decimal_comma:
                return np.array([cell or "nan" for cell in cells], dtype=float)
        if unit := self.unit_in_cells(column):
            cells = [cell.removesuffix(unit).rstrip() for cell in cells]
        # Pasted columns may each have their own convention.
        comma = uses_decimal_comma(cells[:: len(cells) // 500 + 1], self.decimal_comma)
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = number(cell, comma)
            except ValueError:
                raise self._refusal(index, column, "is not a number") from None
        for index in np.flatnonzero(np.abs(values) >= 1000).tolist():
            near = np.abs(values[max(index - 3, 0) : index + 4])
            if is_ambiguous(cells[index], comma) and (near < abs(values[index]) / 100).any():
                raise self._refusal(index, column, "has another decimal sign than its neighbours")
        return values

    def _refusal(self, index: int, column: int, fault: str) -> SarfemError:
        return SarfemError(
            f"{self.name}, line {self.lines[index]}, column {column + 1}: {self.rows[index][column][:40]!r} {fault}. "
            "Correct or empty that cell, or export the file again."
        )


def _is_footer(row: Row, data: Row) -> bool:
    """Words where the data have a number, as in a note or a row of totals; or no number at all."""
    words = bool(re.match(r"[^\W\d_]{2}", row[0])) and not is_hole(row[0])
    return (words and is_numeral(data[0])) or not any(re.match(r"\W?\d", cell) for cell in row)
