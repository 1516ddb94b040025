"""Plain text for a terminal."""

import textwrap
from collections.abc import Iterable

from sarfem._base.text import printable, table_text

from ..data.notes import as_note
from ..record import Record
from .phrases import answer_tables, facts, flag_lines, headline, mechanism_lines, numerics

_WIDTH = 100
_ROUTINE = {"zeroed", "others-left-out", "sheet-used"}


def result_text(result: Record, verbose: bool = False) -> str:
    """Only if it is `verbose` does it have the numerics and the routine notices."""
    notices = [note for note in map(as_note, result.data.notices) if verbose or note.code not in _ROUTINE]
    blocks = [
        "\n".join(filter(None, [headline(result), wrapped(result.verdict_reason or "")]))
        * bool(result.verdict or not result.interactions),
        *map(table_text, answer_tables(result)),
        labelled(mechanism_lines(result)),
        bullets("Warnings", result.warnings),
        bullets("Flags", flag_lines(result.interactions)),
        labelled(facts(result) | (numerics(result) if verbose else {})),
        bullets("Reading the data", notices),
    ]
    return "\n\n".join(filter(None, blocks))


def labelled(lines: dict[str, str]) -> str:
    width = max(map(len, lines), default=0) + 2
    return "\n".join(wrapped(value, name.ljust(width)) for name, value in lines.items())


def bullets(title: str, entries: Iterable[str]) -> str:
    lines = [wrapped(entry, "- ") for entry in entries]
    return "\n".join([title, *lines]) if lines else ""


def wrapped(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(printable(text), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
