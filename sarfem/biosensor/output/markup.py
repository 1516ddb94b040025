"""HTML fragments. Every text passes through `escaped`."""

import base64
import json
from collections.abc import Iterable
from importlib.resources import files

from sarfem._base.markup import escaped, for_notebook, listed, pairs, titled

from ..record import Record
from .figures import Panel
from .phrases import answer_tables, facts, flag_lines, headline, mechanism_lines, numerics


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


def folded(title: str, parts: Iterable[str]) -> str:
    return f"<details><summary>{escaped(title)}</summary>{''.join(parts)}</details>"


def figure_html(caption: str, rows: Iterable[tuple[list[Panel], int]]) -> str:
    """Each row has panels side by side, and their height."""
    drawn = "".join(
        f'<div class="panels" data-height="{height}" '
        f'data-panels="{escaped(json.dumps(panels, separators=(",", ":"), allow_nan=False))}"></div>'
        for panels, height in rows
    )
    return f"<figure>{drawn}<figcaption>{escaped(caption)}</figcaption></figure>"


def reason_html(result: Record) -> str:
    """The figures come next, so it points to the warnings after them."""
    pointer = " <b>Read the warnings below.</b>" * bool(result.warnings)
    return f'<p class="reason">{escaped(result.verdict_reason or "")}{pointer}</p>'


def findings_html(result: Record) -> str:
    """All that follows the headline and its reason."""
    cautions = listed("Warnings", result.warnings, "warnings") + listed(
        "Flags", flag_lines(result.interactions), "flags"
    )
    return "".join(map(titled, answer_tables(result))) + pairs(mechanism_lines(result)) + cautions


def answer_html(result: Record) -> str:
    body = (
        reason_html(result)
        + findings_html(result)
        + pairs(facts(result))
        + folded("Numerics", [pairs(numerics(result))])
    )
    return for_notebook(f"<h2>{escaped(headline(result))}</h2>{body}{listed('Reading the data', result.data.notices)}")
