"""What the headers of plain tables mean."""

import re
from itertools import takewhile, zip_longest

from .numerals import is_numeral
from .table import Row, Table

_TIME = re.compile(
    r"(?<![^\W\d_])(time|times|zeit|temps|tiempo|tempo|tijd)(?![^\W\d_])"
    r"|^\W*(t|s|sec|secs|seconds|min|minutes|timestamp)\s*($|[(\[/_,])",
    re.IGNORECASE,
)
_CONCENTRATION = re.compile(r"(?<![^\W\d_])([ck]on[cz]|\[analyte\])|^c\s*($|[(\[/_])", re.IGNORECASE)
_NOT_MEASURED = re.compile(r"(?<![^\W\d_])(fit|fitted|model|residuals?|temp|temperature)(?![^\W\d_])", re.IGNORECASE)


def is_time(header: str) -> bool:
    return bool(_TIME.search(header))


def is_concentration(header: str) -> bool:
    """A column of concentrations, as opposed to the curve of one concentration."""
    return bool(_CONCENTRATION.search(header)) and not re.search(r"(?<![^\W_])\d", header)


def is_not_measured(header: str) -> bool:
    return bool(_NOT_MEASURED.search(header))


def find_header(table: Table) -> tuple[int, Row] | None:
    """The row that names a time column, joined with the rows of words right under it, such as units."""

    def names_time(row: Row) -> bool:
        return sum(map(bool, row)) > 1 and any(map(is_time, row))

    def is_words(row: Row) -> bool:
        return not any(map(is_numeral, row)) and not row[0].startswith("#")

    last = table.find(names_time)
    if last is None:
        return None
    first = last
    if not any(len(cell) > 7 or cell.lower().startswith("t") for cell in table.rows[last] if is_time(cell)):
        first -= last > 0 and names_time(table.rows[last - 1])  # "s" or "min" was the unit of the row above
    rows = [*table.rows[first : last + 1], *takewhile(is_words, table.rows[last + 1 : last + 4])]
    return last, [" ".join(cells).strip("# ") for cells in zip_longest(*rows, fillvalue="")]
