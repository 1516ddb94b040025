"""What became of each part of the input: a file, a column, a line of a table.

Reading a column enters it as used. Whatever nobody read or explained is left out as not understood, so a format
cannot drop a column in silence.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ..data.notes import Note

USED = "used"
NOT_UNDERSTOOD = "not understood"
# Exports are full of these and they hold no measurement, so they are listed but get no notice.
VENDOR_FIT = "the vendor's fit"
DIAGNOSTICS = "the instrument's diagnostics"
ROW_NUMBERS = "row numbers"
WORDS = "text"
OUTPUT = "sarfem's output"
_ROUTINE = (USED, VENDOR_FIT, DIAGNOSTICS, ROW_NUMBERS, WORDS, OUTPUT)


@dataclass(frozen=True)
class Entry:
    """`fate` is USED, or why `part` of `source` was left out. `kind` is "file", "column" or "line"."""

    source: str
    kind: str
    part: str
    fate: str


@dataclass
class Ledger:
    """Of one table: columns count from 0, and lines from 1 as in the file."""

    titles: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    columns: dict[int, str] = field(default_factory=dict)
    lines: dict[int, str] = field(default_factory=dict)

    def open(self, titles: list[str], rows: list[list[str]]) -> None:
        self.titles, self.rows, self.columns, self.lines = titles, rows, {}, {}

    def enter(self, columns: Iterable[int], fate: str = USED) -> None:
        self.columns.update(dict.fromkeys(columns, fate))

    def entries(self, source: str) -> Iterator[Entry]:
        """Every column that holds anything, and the lines that were entered."""
        for column in range(max(map(len, self.rows), default=0)):
            if column in self.columns or any(row[column] for row in self.rows if column < len(row)):
                title = "".join(self.titles[column : column + 1])
                part = f"{column + 1} {title[:60]!r}" if title else str(column + 1)
                yield Entry(source, "column", part, self.columns.get(column, NOT_UNDERSTOOD))
        for line, fate in sorted(self.lines.items()):
            yield Entry(source, "line", str(line), fate)


def grouped(entries: Iterable[Entry], most: int) -> Iterator[tuple[str, str, str]]:
    """Sources, parts and fate, in words. Files that fared alike, such as one for each sensor, stand together."""
    parts: dict[tuple[str, str, str], list[str]] = {}
    for entry in entries:
        parts.setdefault((entry.source, entry.kind, entry.fate), []).append(entry.part)
    sources: dict[tuple[str, str], list[str]] = {}
    for (source, kind, fate), own in parts.items():
        words = "" if kind == "file" else f"{kind}{'s' * (len(own) > 1)} {listing(own, most)}"
        sources.setdefault((words, fate), []).append(source)
    for (words, fate), names in sources.items():
        yield listing(names, most), words, fate


def notices_of(entries: Iterable[Entry]) -> list[str]:
    notable = (entry for entry in entries if entry.fate not in _ROUTINE)
    return [
        Note.of("part-unread", f"Left out as {fate}: {parts} of {sources}.")
        if parts
        else Note.of("file-unread", f"Not read: {sources} ({fate}).")
        for sources, parts, fate in grouped(notable, 16)
    ]


def listing(names: Iterable[str], most: int = 24) -> str:
    listed = list(names)
    more = len(listed) - most
    return ", ".join(listed[:most]) + (f" and {more} more" if more > 0 else "")
