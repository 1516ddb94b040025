"""HTML fragments. Every text passes through `escaped`."""

import html
from collections.abc import Iterable, Mapping

from ..result import Result
from .phrases import facts, flag_lines, headline, interaction_cells, interaction_titles, printable


def escaped(text: object) -> str:
    return html.escape(printable(str(text)))


def table(titles: Iterable[str], rows: Iterable[Iterable[tuple[str, str]]]) -> str:
    """A cell is a text, and a smaller one under it."""
    head = "".join(f"<th>{escaped(title)}</th>" for title in titles)
    body = "".join(f"<tr>{''.join(_cell(*cell) for cell in row)}</tr>" for row in rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cell(text: str, under: str) -> str:
    return f"<td>{escaped(text)}{f'<br><small>{escaped(under)}</small>' if under else ''}</td>"


def pairs(entries: Mapping[str, object] | Iterable[tuple[str, object]]) -> str:
    items = entries.items() if isinstance(entries, Mapping) else entries
    rows = "".join(f"<tr><th>{escaped(name)}</th><td>{escaped(value)}</td></tr>" for name, value in items)
    return f'<table class="pairs">{rows}</table>'


def listed(title: str, entries: Iterable[str], kind: str = "") -> str:
    items = "".join(f"<li>{escaped(entry)}</li>" for entry in entries)
    return f'<div class="{kind}"><h3>{escaped(title)}</h3><ul>{items}</ul></div>' if items else ""


def interactions_html(result: Result) -> str:
    rows = [interaction_cells(number, interaction) for number, interaction in enumerate(result.interactions, 1)]
    return table(interaction_titles(result), rows) if rows else ""


def cautions_html(result: Result) -> str:
    return listed("Warnings", result.warnings, "warnings") + listed("Flags", flag_lines(result), "flags")


def answer_html(result: Result) -> str:
    """For Jupyter, whose MathJax must leave dollar signs in labels alone."""
    body = interactions_html(result) + cautions_html(result) + pairs(facts(result))
    title = headline(result) + ", with 95% intervals" * bool(result.interactions)
    notices = listed("Reading the data", result.data.notices)
    return f'<div class="tex2jax_ignore mathjax_ignore"><h3>{title}</h3>{body}{notices}</div>'
