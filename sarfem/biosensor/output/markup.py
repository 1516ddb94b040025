"""HTML fragments. Every text passes through `escaped`."""

import base64
import html
from collections.abc import Iterable, Mapping
from importlib.resources import files

from ..result import Result
from .phrases import Table, answer_tables, facts, flag_lines, headline, mechanism_lines, printable


def escaped(text: object) -> str:
    return html.escape(printable(str(text)))


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def document(title: str, sections: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>sarfem: {escaped(title)}</title><style>{asset('report.css')}</style></head>\n<body>\n"
        + "\n".join(sections)
        + "\n</body></html>\n"
    )


def image(content: bytes, kind: str, description: str) -> str:
    return f'<img alt="{escaped(description)}" src="data:image/{kind};base64,{base64.b64encode(content).decode()}">'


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


def titled(content: Table) -> str:
    return f"<h3>{escaped(content.title)}</h3>{table(content.columns, content.rows)}"


def reason_html(result: Result) -> str:
    """The figures come next, so it points to the warnings after them."""
    pointer = " <b>Read the warnings below.</b>" * bool(result.warnings)
    return f'<p class="reason">{escaped(result.verdict_reason or "")}{pointer}</p>'


def findings_html(result: Result) -> str:
    """All that follows the headline and its reason."""
    cautions = listed("Warnings", result.warnings, "warnings") + listed("Flags", flag_lines(result), "flags")
    return "".join(map(titled, answer_tables(result))) + pairs(mechanism_lines(result)) + cautions


def answer_html(result: Result) -> str:
    body = reason_html(result) + findings_html(result) + pairs(facts(result))
    return for_notebook(f"<h2>{escaped(headline(result))}</h2>{body}{listed('Reading the data', result.data.notices)}")


def for_notebook(body: str) -> str:
    """Jupyter's MathJax must leave dollar signs in labels alone."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
