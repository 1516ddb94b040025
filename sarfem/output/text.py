"""Plain text for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from ..result import Result
from .phrases import facts, flag_lines, headline, interaction_cells, interaction_titles, printable

_WIDTH = 100


def result_text(result: Result) -> str:
    blocks = [headline(result)]
    if result.interactions:
        rows = [interaction_titles(result)]
        for number, interaction in enumerate(result.interactions, 1):
            rows += map(list, zip(*interaction_cells(number, interaction)))
        blocks = [f"{headline(result)}, with 95% intervals", columns(rows)]
    width = max(map(len, facts(result))) + 2
    blocks += [
        bullets("Warnings", result.warnings),
        bullets("Flags", flag_lines(result)),
        "\n".join(_wrapped(value, name.ljust(width)) for name, value in facts(result).items()),
        bullets("Reading the data", result.data.notices),
    ]
    return "\n\n".join(filter(None, blocks))


def columns(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def bullets(title: str, entries: Iterable[str]) -> str:
    lines = [_wrapped(entry, "- ") for entry in entries]
    return "\n".join([title, *lines]) if lines else ""


def _wrapped(text: str, lead: str) -> str:
    indent = " " * len(lead)
    return textwrap.fill(printable(text), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
