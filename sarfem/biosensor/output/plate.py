"""Many series as one table that sorts, for the campaign and for the page."""

from collections.abc import Iterable
from typing import NamedTuple

from sarfem._base.markup import escaped

from ..data.cells import rate_cells
from ..findings.constants import Overall
from ..studies.replicates import RATES

APPARENT = "With several interactions, ka, kd and KD are the apparent 1:1 values of the whole response."

_TITLES = "series", "verdict", "interactions", "ka (1/(M s))", "kd (1/s)", "KD"


class PlateRow(NamedTuple):
    """`name` and `more` are HTML."""

    name: str
    verdict: str
    interactions: int = 0
    overall: Overall | None = None
    more: tuple[str, ...] = ()


def plate_table(rows: Iterable[PlateRow], more_titles: Iterable[str]) -> str:
    head = "".join(f"<th><button>{title}</button></th>" for title in _TITLES)
    head += "".join(f"<th>{escaped(title)}</th>" for title in more_titles)
    return (
        f"<p class='help'>Click a title to sort. Small figures are 95% intervals. {APPARENT}</p>"
        f"<table class='sortable'><thead><tr>{head}</tr></thead><tbody>{''.join(map(_row, rows))}</tbody></table>"
    )


def _row(row: PlateRow) -> str:
    numbers = "<td></td>" * (1 + len(RATES))
    if row.overall:
        numbers = f'<td data-key="{row.interactions}">{row.interactions}</td>' + "".join(
            f'<td data-key="{getattr(row.overall, name):.6g}">{value}<br><small>{bounds}</small></td>'
            for name, (value, bounds) in zip(RATES, rate_cells(row.overall))
        )
    more = "".join(f"<td>{cell}</td>" for cell in row.more)
    return f"<tr><td>{row.name}</td><td>{escaped(row.verdict)}</td>{numbers}{more}</tr>"
