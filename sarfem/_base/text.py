"""Numbers, tables and users' text, made fit for a terminal."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

_SPELLED = str.maketrans(
    {"−": "-", "σ": "sigma", "δ": "delta", "χ": "chi", "τ": "tau", "Δ": "d", "μ": "µ", "≥": ">=", "≤": "<="}
)

Cell = tuple[str, str]  # a value, and its interval


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[Cell]]


def significant(value: float) -> str:
    """Three digits, as 0.0123 or 1.23e5."""
    if not value or 0.01 <= abs(value) < 999.5:
        return f"{value:#.3g}".rstrip(".")
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def printable(text: str) -> str:
    """Control characters are illegal in XML and steer a terminal, so they are spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\n\u00a0" else c.encode("unicode_escape").decode() for c in text)


def for_console(text: str) -> str:
    """A Windows console, or output sent to a file there, has only its code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if text.encode(encoding, "ignore").decode(encoding) == text:
        return text
    return text.translate(_SPELLED).encode(encoding, "backslashreplace").decode(encoding)


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def table_text(table: Table) -> str:
    """Each interval stands under its value."""
    lines = [line for row in table.rows for line in zip(*row) if any(line)]
    return f"{table.title}\n\n{columns([table.columns, *lines])}"


def columns(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
