"""Many series as one table that sorts, for the campaign and for the page."""

from collections.abc import Iterable
from typing import NamedTuple

from sarfem._base.markup import escaped

from ..data.cells import rank_key, rate_cells
from ..findings.constants import Overall
from ..studies.replicates import RATES

APPARENT = "With several interactions, ka, kd and KD are the apparent values of the whole response."

_TITLES = "series", "verdict", "interactions", "ka (1/(M s))", "kd (1/s)", "KD"


class PlateRow(NamedTuple):
    """`name` and `more` are HTML."""

    name: str
    verdict: str
    interactions: int = 0
    overall: Overall | None = None
    more: tuple[str, ...] = ()


def plate_table(rows: Iterable[PlateRow], more_titles: Iterable[str]) -> str:
    help_text = f"<p class='help'>Click a title to sort. Small figures are 95% intervals. {APPARENT}</p>"
    return help_text + sortable(_TITLES, map(_cells, rows), more_titles)


def sortable(titles: Iterable[str], rows: Iterable[str], unsorted: Iterable[str] = ()) -> str:
    """`rows` are the HTML of their cells."""
    head = "".join(f"<th><button>{title}</button></th>" for title in titles)
    head += "".join(f"<th>{escaped(title)}</th>" for title in unsorted)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return (
        f"<div class='wide'><table class='sortable'><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def rate_columns(constants: Overall | None) -> str:
    if not constants:
        return "<td></td>" * len(RATES)
    places = (rank_key(getattr(constants, name), getattr(constants, f"{name}_interval")) for name in RATES)
    return "".join(
        f'<td data-key="{place:.6g}">{value}<br><small>{bounds}</small></td>' if place else "<td></td>"
        for place, (value, bounds) in zip(places, rate_cells(constants))
    )


def _cells(row: PlateRow) -> str:
    count = f'<td data-key="{row.interactions}">{row.interactions}</td>' if row.overall else "<td></td>"
    more = "".join(f"<td>{cell}</td>" for cell in row.more)
    return f"<td>{row.name}</td><td>{escaped(row.verdict)}</td>{count}{rate_columns(row.overall)}{more}"
