"""One line for each sample, for a paper: as ranking.csv and as a table that sorts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sarfem._base.markup import escaped
from sarfem._base.text import significant

from ..data.cells import RATE_TITLES, is_closed, place_of
from ..data.units import molar_text
from ..findings.constants import Overall
from ..findings.pooling import pooled
from ..findings.verdict import BOUNDED, INCONCLUSIVE, MEASURED, NO_BINDING
from .plate import rate_columns, sortable
from .records import plain
from .tables import RATE_COLUMNS, csv_bytes, overall_in, with_bounds


@dataclass(frozen=True)
class Ranked:
    """runs: those behind the constants; or all, if there are none. response: at the end of the strongest injection."""

    name: str
    verdict: str
    constants: Overall | None = None
    runs: int = 0
    left_out: int = 0
    response: float | None = None
    concentration: float | None = None
    unit: str = ""
    apparent: bool = False

    def place(self, name: str) -> float:
        known = self.constants and place_of(getattr(self.constants, name), getattr(self.constants, f"{name}_interval"))
        return known or math.inf


def ranking(samples: Mapping[str, Sequence[dict[str, Any] | None]]) -> list[Ranked]:
    """From the summaries of each sample's series, with None for one that failed. The tightest comes first."""
    order = [MEASURED, BOUNDED, INCONCLUSIVE, NO_BINDING, "failed"]
    lines = [_ranked(name, summaries) for name, summaries in samples.items()]
    return sorted(lines, key=lambda line: (line.place("KD"), order.index(line.verdict)))


def _ranked(name: str, summaries: Sequence[dict[str, Any] | None]) -> Ranked:
    solved = [each for each in summaries if each]
    if not solved:
        return Ranked(name, "failed", left_out=len(summaries))
    binders = [each for each in solved if each["overall"]]
    constants = pooled([overall_in(each) for each in binders]) if 2 * len(binders) > len(solved) else None
    if constants:
        is_measured = is_closed(constants.KD_interval) and any(each["verdict"] == MEASURED for each in binders)
        verdict = MEASURED if is_measured else BOUNDED
    else:
        verdict = NO_BINDING if all(each["verdict"] == NO_BINDING for each in solved) else INCONCLUSIVE
    used = binders if constants else solved
    top = max((each["end_of_injection"]["concentration"], each["unit"]) for each in used)
    ends = [each["end_of_injection"] for each in used if each["unit"] == top[1]]
    return Ranked(
        name,
        verdict,
        constants,
        sum(len(each["runs"]) or 1 for each in used),
        len(summaries) - len(used) + sum(len(each["outliers"]) for each in used),
        float(np.mean([end["response"] for end in ends if math.isclose(end["concentration"], top[0], rel_tol=0.05)])),
        *top,
        bool(constants) and any(_is_apparent(each) for each in used),
    )


def _is_apparent(summary: dict[str, Any]) -> bool:
    rows = summary["interactions"]
    return len(rows) > 1 or any(row["broad"] or row["parameters"] for row in rows)


def ranking_csv(lines: Sequence[Ranked]) -> bytes:
    """A constant with an open bound has only its other bound, since its value is one of many."""
    header = ["sample", "verdict", *RATE_COLUMNS, "apparent", "response", "response unit", "at concentration (M)"]
    rows: list[list[Any]] = [[*header, "runs", "runs left out", "rank by KD", "rank by kd"]]
    for line in lines:
        constants = with_bounds(plain(line.constants, open_below=None), ("ka", "kd", "KD"))
        for first in range(0, len(constants), 3):
            constants[first] = None if None in constants[first : first + 3] else constants[first]
        ranks = [
            1 + sum(other.place(name) < line.place(name) for other in lines) if line.place(name) < math.inf else None
            for name in ("KD", "kd")
        ]
        apparent = line.constants and ("yes" if line.apparent else "no")
        measured = line.response, line.unit, line.concentration
        rows.append([line.name, line.verdict, *constants, apparent, *measured, line.runs, line.left_out, *ranks])
    return csv_bytes(rows)


def ranking_html(lines: Sequence[Ranked]) -> str:
    titles = ["sample", "verdict", *RATE_TITLES, "response at the end of the injection", "runs"]
    return (
        "<p class='help'>Click a title to sort; a bound stands at its own value. Small figures are 95% intervals, "
        "which over several runs include the spread between them. Apparent constants stand for several interactions."
        f"</p>{sortable(titles, map(_cells, lines))}"
    )


def _cells(line: Ranked) -> str:
    response = "<td></td>"
    if line.response is not None and line.concentration:
        shown = (
            f"{significant(line.response)} {escaped(line.unit)}<br><small>at {molar_text(line.concentration)}</small>"
        )
        response = f'<td data-key="{line.response:.6g}">{shown}</td>'
    left_out = f"<br><small>{line.left_out} left out</small>" * bool(line.left_out)
    verdict = line.verdict + "<br><small>apparent</small>" * line.apparent
    runs = f'<td data-key="{line.runs}">{line.runs}{left_out}</td>'
    return f"<td>{escaped(line.name)}</td><td>{verdict}</td>{rate_columns(line.constants)}{response}{runs}"
