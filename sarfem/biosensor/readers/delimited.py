"""Text files: finds the encoding and the separator."""

import codecs
import csv
import io
import re
import statistics
import unicodedata
from collections.abc import Iterable, Iterator

from sarfem._base import limits
from sarfem._base.errors import SarfemError

from .numerals import is_numeral
from .table import Row, Table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The comma comes late, since it may be the decimal sign under any of those before it.
_SEPARATORS = ("\t", ";", "|", ",", " ")


def decode(content: bytes) -> str:
    """With \\n for every line end, and accents composed."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = content.decode(encoding or "utf-8", errors="surrogateescape" if encoding in (None, "utf-8") else "replace")
    # What is not UTF-8 is taken for Windows-1252. Code pages agree on ASCII, and only labels hold anything else.
    text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return composed(re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a")))


def composed(text: str) -> str:
    """An accent may be stored with its letter or after it; macOS does the latter in file names."""
    return unicodedata.normalize("NFC", text)


def table_of(text: str, name: str, separator: str | None = None) -> Table:
    text = text.replace("\0", "\ufffd")
    separator = separator or _separator(text)
    limits.CELLS.check(text.count(separator) + text.count("\n"), name)
    rows, lines, widths = [], [], (0, 0)
    try:
        for line, row in _split(io.StringIO(text.replace("\u00a0", " ")), separator):
            widths = widths[1], len(row)
            if any(row):
                rows.append(row)
                lines.append(line)
    except csv.Error as error:
        raise SarfemError(f"{name} is damaged ({error}). Check its quotation marks, or export it again.") from None
    # Short rows under a long header are padded when columns are taken.
    limits.CELLS.check(len(rows) * max(map(len, rows), default=0), name)
    last = rows[-1] if rows and not text.endswith("\n") else []
    cut_short = any(map(is_numeral, last[:1])) and lines[-1] == line and widths[1] < widths[0]
    return Table(name, rows, lines, cut_short)


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(
        (line.lstrip() for line in lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True
    )
    for row in reader:
        yield reader.line_num, [cell.strip() for cell in row]


def _separator(text: str) -> str:
    """The first that splits typical lines into two numbers or more; failing that, into two cells."""
    middle = text.rfind("\n", 0, len(text) // 2) + 1
    lines = [line[:2000] for line in text[middle : middle + 200_000].split("\n") if line.strip()][:40] or [""]

    opening = [line[:2000] for line in text[:20_000].split("\n") if line.strip()][:40]

    def merit(separator: str) -> tuple[float, ...]:
        rows = [row for line in lines for _, row in _split([line], separator)] or [[]]
        numerals = statistics.median_high(sum(map(is_numeral, row)) for row in rows)
        cells = statistics.median_high(map(len, rows))
        # A sheet of words may have numbers within its cells, so spaces separate only a table of numbers.
        if separator == " " and numerals < cells - 1:
            return 0, 0
        # Cells of a sheet hold lists with other separators, but its header does not.
        widths = {len(row) for line in opening for _, row in _split([line], separator)}
        return min(cells, 2), -len(widths) * (len(opening) < 40), min(numerals, 2)

    return max(_SEPARATORS, key=merit)
