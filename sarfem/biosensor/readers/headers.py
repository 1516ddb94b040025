"""What the headers of plain tables mean."""

import re
from itertools import takewhile, zip_longest

import numpy as np

from sarfem._base.errors import SarfemError

from ..data.units import concentration_unit_in, molar_factor, time_unit_in
from .columns import given_header
from .ledger import ROW_NUMBERS, VENDOR_FIT
from .numerals import is_hole, is_numeral, number
from .table import Row, Table
from .titles import find_amount

_TIME = re.compile(
    r"(?<![^\W\d_])(time|times|zeit|temps|tiempo|tempo|tijd)(?![^\W\d_])"
    r"|^\W*(t|s|sec|secs|seconds|min|minutes|timestamp)\s*($|[(\[/_,])",
    re.IGNORECASE,
)
_CONCENTRATION = re.compile(r"(?<![^\W\d_])([ck]on[cz]|\[analyte\])|^c\s*($|[(\[/_])", re.IGNORECASE)
_NOT_ANALYTE = re.compile(r"(?i)ligand|load|immobil|captur|stock|salt|nacl|buffer|dmso|inhibitor|competitor|unit")
_DURATION = re.compile(r"(?i)contact|assoc|dissoc|inject|incub|baseline|load|wait|start|stop")
_CONSTANT = re.compile(r"(?i)(k_?(?:a|d|dis|on|off|obs)|r_?max|chi|full [xr]\^2)[²^\d]*(?:$|[\s(\[_])")
_NOT_MEASURED = {
    VENDOR_FIT: re.compile(r"(?i)(?<![^\W\d_])(fit|fitted|model|residuals?)(?![^\W\d_])"),
    "a temperature": re.compile(r"(?i)(?<![^\W\d_])(temp|temperature)(?![^\W\d_])"),
    "dissipation": re.compile(r"(?i)dissipation"),
    ROW_NUMBERS: re.compile(r"(?i)^(#|index|idx|row|no\.?|nr\.?|point|unnamed: ?0)$"),
}


def is_time(header: str) -> bool:
    """Not the title of a curve, such as S_10nM or "time course 5 nM", and not a column of units."""
    if not _TIME.search(header) or re.search(r"(?i)\bunits?$", header.replace("_", " ")):
        return False
    return not (re.search(r"\d", header) and find_amount(header)[0])


def is_concentration(header: str) -> bool:
    """A column of concentrations, as opposed to the curve of one concentration."""
    return bool(_CONCENTRATION.search(header)) and not re.search(r"(?<![^\W_])\d", header)


def is_duration(header: str) -> bool:
    """Such as "contact time"."""
    return is_time(header) and bool(_DURATION.search(header))


def clock_columns(titles: Row) -> list[int]:
    """A duration is the clock only where there is no other."""
    times = [column for column, title in enumerate(titles) if is_time(title)]
    return [column for column in times if not is_duration(titles[column])] or times


def why_no_response(header: str) -> str:
    """Empty if the column could be a measured curve."""
    found = (reason for reason, pattern in _NOT_MEASURED.items() if pattern.search(header))
    return "a duration" if is_duration(header) else next(found, "")


def names_concentrations(header: str) -> bool:
    """Also by its unit alone, as in "IgG (nM)"."""
    return is_concentration(header) or (bool(concentration_unit_in(header)) and not find_amount(header)[0])


def is_steady_state(table: Table) -> bool:
    """Numbers against concentration, with no clock."""
    header = table.find(lambda row: len(row) > 1 and any(map(names_concentrations, row)))
    if header is None or any(map(is_time, table.rows[header])):
        return False
    rows = table.rows[header + 1 : header + 4]
    return len(rows) == 3 and all(all(map(is_numeral, filter(None, row))) for row in rows)


def numbered(row: Row, word: str) -> dict[int, int]:
    """From the number in titles such as Time1 to their column."""
    matches = (re.fullmatch(rf"(?i){word}(\d{{1,4}})\s*([(\[].*)?", cell) for cell in row)
    return {int(match[1]): column for column, match in enumerate(matches) if match}


def analyte_column(titles: Row, name: str) -> int | None:
    """Of the columns of concentrations, the analyte's."""
    columns = [c for c, title in enumerate(titles) if is_concentration(title) and not _NOT_ANALYTE.search(title)]
    columns = [column for column in columns if re.search("(?i)analyte|sample", titles[column])] or columns
    columns = [column for column in columns if molar_factor(concentration_unit_in(titles[column]))] or columns
    if len(columns) > 1:
        first, second = (titles[column] for column in columns[:2])
        raise SarfemError(
            f"{name}: {first!r} or {second!r} could be the analyte's concentration; put 'analyte' in its title."
        )
    return columns[0] if columns else None


def is_of_constants(table: Table) -> bool:
    """A table of results: its titles name fitted constants."""
    return table.find(lambda row: len({m[1] for m in map(_CONSTANT.match, row) if m}) > 1) is not None


def find_header(table: Table) -> tuple[int, Row] | None:
    """The row that names a time column, joined with the rows of words right under it, such as units.

    A time column that is named after its curve, such as Time_8nM, gets a plain title, and the curve gets its name.
    """
    if any(role == "time" for role, _ in table.columns):
        return given_header(table)

    def names_time(row: Row) -> bool:
        # Among numbers, "min" is an entry of a column of units.
        titles = (cell for cell in row if not (is_numeral(row[0]) and time_unit_in(cell) == cell.lower()))
        return sum(map(bool, row)) > 1 and any(map(_TIME.search, titles))

    def is_words(row: Row) -> bool:
        return not any(map(is_numeral, row)) and not row[0].startswith("#")

    last = table.find(lambda row: names_time(row) and any(map(is_time, row)))
    last = table.find(names_time) if last is None else last
    if last is None:
        return None
    first = last
    if not any(len(cell) > 7 or cell.lower().startswith("t") for cell in table.rows[last] if _TIME.search(cell)):
        first -= last > 0 and names_time(table.rows[last - 1])  # "s" or "min" was the unit of the row above
    rows = [*table.rows[first : last + 1], *takewhile(is_words, table.rows[last + 1 : last + 4])]
    titles = [" ".join(cells).strip("# ") for cells in zip_longest(*rows, fillvalue="")]
    for column, title in enumerate(titles):
        if _TIME.search(title) and not is_time(title) and ticks(table, first + len(rows), column, evenly=True):
            titles[column] = f"time ({time_unit_in(find_amount(title)[1])})"
            if column + 1 < len(titles) and not any(find_amount(each)[0] for each in titles[column + 1 :][:1]):
                name = _TIME.sub(" ", re.sub(r"(?i)[(\[](s|sec|min)[)\]]|(?<![^\W_])x(?=_|\b)", " ", title))
                titles[column + 1] = f"{name.strip(' _')} {titles[column + 1]}"
    return (last, titles) if any(map(is_time, titles)) else None


def ticks(table: Table, first: int, column: int, evenly: bool = False) -> bool:
    """Whether a column rises from that row on, as a clock does."""
    cells = ["".join(row[column : column + 1]) for row in table.rows[first : first + 30]]
    try:
        steps = np.diff([number(cell, table.decimal_comma) for cell in cells if not is_hole(cell)])
    except ValueError:
        return not evenly  # reading it says what is wrong
    if evenly:
        return len(steps) > 8 and bool(0 < np.max(steps) < 1.5 * np.min(steps))
    return len(steps) > 8 and bool(np.mean(steps > 0) > 0.9)
