"""What the cells of a sample sheet say: concentrations, durations, yes and no."""

import re
from dataclasses import replace

from sarfem._base.errors import SarfemError

from ..data.units import Amount, seconds_per, time_unit_in
from .numerals import is_hole, number, uses_decimal_comma
from .table import Table
from .titles import read_amounts

_IN = r"incl\.?|included?|inclusion|used?|keep|kept|active|enabled?|selected|analy[sz]ed?|valid"
_OUT = (
    r"excl\.?|excluded?|exclusion|omit(ted)?|skip(ped)?|ignored?|drop(ped)?|reject(ed)?|discard(ed)?|removed?|disabled?"
)
_PURPOSE = r"([ _](in|for|from)[ _](the[ _])?(fit\w*|analysis)|[ _](curve|sensor|sample|row))?\??\s*([(\[].*)?$"
_YES = re.compile(r"(?i)y|yes|t|true|1|1\.0|x|\+|on|ok|✓|✔|ja|oui|s[ií]|wahr|vrai")
_NO = re.compile(r"(?i)n|no|f|false|0|0\.0|-|off|nein|non|falsch|faux")


class Sheet:
    """The rows under a header. Asking for a column enters it in the table's ledger as used."""

    def __init__(self, table: Table, header: int) -> None:
        self.name, self.titles, self.ledger = table.name, table.rows[header], table.ledger
        self._body = replace(table, rows=table.rows[header + 1 :], lines=table.lines[header + 1 :])
        self.lines = self._body.lines
        self.ledger.open(self.titles, self._body.rows)

    def find(self, pattern: str) -> int | None:
        return next((c for c, title in enumerate(self.titles) if re.match(pattern, title, re.IGNORECASE)), None)

    def cells(self, column: int | None) -> list[str]:
        """Empty ones if there is no such column."""
        if column is None:
            return [""] * len(self.lines)
        self.ledger.enter([column])
        return self._body.texts(column)

    def texts(self, pattern: str) -> list[str]:
        return self.cells(self.find(pattern))

    def amounts(self, cells: list[str], units: list[str]) -> list[Amount]:
        amounts = []
        for cell, unit, amount in zip(cells, units, read_amounts(cells)):
            if amount is None:
                fault = f"{cell[:40]!r} is not a concentration" if cell else "a concentration is missing"
                raise SarfemError(f"{self.name}: {fault}. Write it like 25 nM.")
            amounts.append(replace(amount, unit=amount.unit or unit))
        return amounts

    def seconds(self, pattern: str) -> list[float | None]:
        """1,200 is read by the decimal sign of the sheet's other numbers, and refused if they show none."""
        column = self.find(pattern)
        if column is None:
            return [None] * len(self.lines)
        words = [word for row in self._body.rows for cell in row for word in _numerals_in(cell)]
        commas = {uses_decimal_comma(words, otherwise) for otherwise in (False, True)}
        return [
            self._seconds(cell, self.titles[column], commas) if not is_hole(cell) else None
            for cell in self.cells(column)
        ]

    def switches(self, pattern: str) -> list[bool | None]:
        """A column of yes and no. One of that title with other words is about something else, and is not used."""
        column = self.find(pattern)
        cells = [] if column is None else filter(None, self._body.texts(column))
        return self._answers(column if all(_YES.fullmatch(cell) or _NO.fullmatch(cell) for cell in cells) else None)

    def _answers(self, column: int | None) -> list[bool | None]:
        """None for an empty cell."""
        return [self._answer(cell, column) for cell in self.cells(column)]

    def included(self) -> list[bool | None]:
        """By a column that includes or one that excludes. None where a row lacks the tick that others have."""
        ins, outs = (self._answers(self.find(f"({words}){_PURPOSE}")) for words in (_IN, _OUT))
        return [
            False if out else (None if any(ins) else True) if kept is None else kept for kept, out in zip(ins, outs)
        ]

    def _answer(self, cell: str, column: int | None) -> bool | None:
        if not cell or column is None:
            return None
        title = self.titles[column]
        if re.fullmatch(f"(?i){_IN}|{_OUT}", cell):  # "excluded" means the same under either title
            return bool(re.fullmatch(f"(?i){_OUT}", cell)) == bool(re.match(f"(?i){_OUT}", title))
        if not (_YES.fullmatch(cell) or _NO.fullmatch(cell)):
            raise SarfemError(f"{self.name}: {cell[:40]!r} in the column {title!r} is not understood; write yes or no.")
        return bool(_YES.fullmatch(cell))

    def _seconds(self, cell: str, title: str, commas: set[bool]) -> float:
        match = re.fullmatch(r"(.*?\d)\s*([^\W\d_]*)", cell)
        if match and re.fullmatch(r"-?\d+,(\d{1,2}|\d{4,})", match[1]):  # no thousands look like that
            commas = {True}
        try:
            values = sorted({number(match[1], comma) for comma in commas}) if match else []
        except ValueError:
            values = []
        if not match or len(values) != 1:
            fault = f"could mean {values[0]:g} or {values[1]:g}" if values else "is not a time"
            raise SarfemError(f"{self.name}: {cell[:40]!r} in the column {title!r} {fault}. Write it like 1200.")
        return values[0] * seconds_per(match[2] or time_unit_in(title) or "s")


def _numerals_in(cell: str) -> list[str]:
    """A list shows a decimal point, but its commas say nothing."""
    return re.findall(r"\d+\.\d+(?:[eE][-+]?\d+)?", cell) if re.search(r";|,.*,|\..*,.*\.", cell) else [cell]
