"""One line for each sample, for a paper: as ranking.csv and as a table that sorts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sarfem._base.markup import escaped
from sarfem._base.text import significant

from ..data.cells import RATE_TITLES, Interval, is_closed, rank_key
from ..data.sensorgrams import repeats_in
from ..data.units import molar_text
from ..findings.constants import Overall
from ..findings.pooling import disagree, logs_of, pooled
from ..findings.quality import POOR
from ..findings.verdict import BOUNDED, FITTED, INCONCLUSIVE, MEASURED, NO_BINDING
from .plate import rate_columns, sortable
from .records import plain
from .tables import RATE_COLUMNS, csv_bytes, overall_in, with_bounds

_RANKED = "KD", "kd"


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
    remarks: tuple[str, ...] = ()

    def known(self, name: str) -> Interval:
        """For ranking: a measured constant is its value, and a bound is all that lies beyond it."""
        if not self.constants:
            return 0.0, math.inf
        value, interval = getattr(self.constants, name), getattr(self.constants, f"{name}_interval")
        return (value, value) if is_closed(interval) else interval

    def key(self, name: str) -> float:
        return rank_key(self.known(name)[0], self.known(name)) or math.inf


def ranking(samples: Mapping[str, Sequence[dict[str, Any] | None]]) -> list[Ranked]:
    """From the summaries of each sample's series, with None for one that failed. The tightest comes first."""
    order = [MEASURED, FITTED, BOUNDED, INCONCLUSIVE, NO_BINDING, "failed"]
    lines = [_ranked(name, summaries) for name, summaries in samples.items()]
    return sorted(lines, key=lambda line: (line.key("KD"), line.key("kd"), order.index(line.verdict)))


def _ranked(name: str, summaries: Sequence[dict[str, Any] | None]) -> Ranked:
    repeats = repeats_in({str(n): each.get("fingerprint", "") for n, each in enumerate(summaries) if each})
    solved = [each for n, each in enumerate(summaries) if each and str(n) not in repeats]
    if not solved:
        return Ranked(name, "failed", left_out=len(summaries))
    binders = [each for each in solved if each["overall"]]
    own = [overall_in(each) for each in binders]
    are_apart = len(own) > 1 and any(disagree(logs_of(own, rate)) for rate in _RANKED)
    constants = pooled(own) if 2 * len(binders) > len(solved) and not are_apart else None
    verdicts = {each["verdict"] for each in solved}
    if not constants:
        verdict = NO_BINDING if verdicts == {NO_BINDING} else INCONCLUSIVE
    elif MEASURED in verdicts and is_closed(constants.KD_interval):
        verdict = MEASURED
    else:
        verdict = FITTED if FITTED in verdicts else BOUNDED
    used = binders if constants else solved
    top = max((each["end_of_injection"]["concentration"], each["unit"]) for each in used)
    ends = [each["end_of_injection"] for each in used if each["unit"] == top[1]]
    remarks = {
        "its runs disagree": are_apart,
        "poor fit": constants and any(each["fit_quality"] == POOR for each in used),
        "a run was given twice": repeats,
    }
    return Ranked(
        name,
        verdict,
        constants,
        sum(len(each["runs"]) or 1 for each in used),
        len(summaries) - len(used) + sum(len(each["outliers"]) for each in used),
        float(np.mean([end["response"] for end in ends if math.isclose(end["concentration"], top[0], rel_tol=0.05)])),
        *top,
        bool(constants) and any(_is_apparent(each) for each in used),
        tuple(remark for remark, holds in remarks.items() if holds),
    )


def _is_apparent(summary: dict[str, Any]) -> bool:
    rows = summary["interactions"]
    return len(rows) > 1 or any(row["broad"] or row["parameters"] for row in rows)


def _ranks(line: Ranked, lines: Sequence[Ranked], name: str) -> tuple[int | None, int | None, int | None]:
    """Its rank; and the best and the worst that the bounds allow. A bound has a rank only if these are the same."""
    (low, high), others = line.known(name), [each.known(name) for each in lines if each is not line]
    if (low, high) == (0, math.inf):
        return None, None, None
    others = [each for each in others if each != (0, math.inf)]
    best, worst = 1 + sum(end < low for _, end in others), 1 + sum(start < high for start, _ in others)
    return best if low == high or best == worst else None, best, worst


def ranking_csv(lines: Sequence[Ranked]) -> bytes:
    """A constant with an open bound has only its other bound, since its value is one of many."""
    header = ["sample", "verdict", *RATE_COLUMNS, "apparent", "response", "response unit", "at concentration (M)"]
    header += ["runs", "runs left out", *(f"rank by {name}" for name in _RANKED)]
    header += [*(f"{end} possible rank by {name}" for name in _RANKED for end in ("best", "worst")), "remarks"]
    rows: list[list[Any]] = [header]
    for line in lines:
        constants = with_bounds(plain(line.constants, open_below=None), ("ka", "kd", "KD"))
        for first in range(0, len(constants), 3):
            constants[first] = None if None in constants[first : first + 3] else constants[first]
        (by_affinity, *first_ends), (by_kd, *second_ends) = (_ranks(line, lines, name) for name in _RANKED)
        apparent = line.constants and ("yes" if line.apparent else "no")
        measured = line.response, line.unit, line.concentration, line.runs, line.left_out
        ranks = by_affinity, by_kd, *first_ends, *second_ends
        rows.append([line.name, line.verdict, *constants, apparent, *measured, *ranks, "; ".join(line.remarks)])
    return csv_bytes(rows)


def ranking_html(lines: Sequence[Ranked], named: Callable[[str], str] = escaped) -> str:
    """`named` gives the HTML for a sample's name."""
    titles = ["sample", "verdict", *RATE_TITLES, "response at the end of the injection", "runs"]
    return (
        "<p class='help'>Click a title to sort. An upper bound stands at its value, though it may belong further up, "
        "and a lower bound after all else. Small figures are 95% intervals, which over several runs include the spread "
        "between them. Apparent constants stand for several interactions."
        f"</p>{sortable(titles, (_cells(line, named) for line in lines))}"
    )


def _cells(line: Ranked, named: Callable[[str], str]) -> str:
    response = "<td></td>"
    if line.response is not None and line.concentration:
        shown = (
            f"{significant(line.response)} {escaped(line.unit)}<br><small>at {molar_text(line.concentration)}</small>"
        )
        response = f'<td data-key="{line.response:.6g}">{shown}</td>'
    left_out = f"<br><small>{line.left_out} left out</small>" if line.left_out else ""
    marks = "".join(f"<br><small>{each}</small>" for each in ("apparent",) * line.apparent + line.remarks)
    runs = f'<td data-key="{line.runs}">{line.runs}{left_out}</td>'
    return f"<td>{named(line.name)}</td><td>{line.verdict}{marks}</td>{rate_columns(line.constants)}{response}{runs}"
