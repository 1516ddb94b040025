"""HTML fragments. Every text passes through `escaped`."""

import html
from collections.abc import Iterable, Mapping

from .text import Table, printable


def escaped(text: object) -> str:
    return html.escape(printable(str(text)))


def table(titles: Iterable[str], rows: Iterable[Iterable[tuple[str, str]]]) -> str:
    """A cell is a text, and a smaller one under it. It carries its title, for a window that is too narrow for rows."""
    titles = list(map(escaped, titles))
    head = "".join(f"<th>{title}</th>" for title in titles)
    body = "".join(f"<tr>{''.join(_cell(title, *cell) for title, cell in zip(titles, row))}</tr>" for row in rows)
    return f'<div class="wide"><table class="titled"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cell(title: str, text: str, under: str) -> str:
    return f'<td data-title="{title}">{escaped(text)}{f"<br><small>{escaped(under)}</small>" if under else ""}</td>'


def pairs(entries: Mapping[str, object] | Iterable[tuple[str, object]]) -> str:
    items = entries.items() if isinstance(entries, Mapping) else entries
    rows = "".join(f"<tr><th>{escaped(name)}</th><td>{escaped(value)}</td></tr>" for name, value in items)
    return f'<table class="pairs">{rows}</table>'


def listed(title: str, entries: Iterable[str], kind: str = "") -> str:
    items = "".join(f"<li>{escaped(entry)}</li>" for entry in entries)
    return f'<div class="{kind}"><h3>{escaped(title)}</h3><ul>{items}</ul></div>' if items else ""


def titled(content: Table) -> str:
    return f"<h3>{escaped(content.title)}</h3>{table(content.columns, content.rows)}"


def for_notebook(body: str) -> str:
    """Jupyter's MathJax must leave dollar signs in labels alone."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
