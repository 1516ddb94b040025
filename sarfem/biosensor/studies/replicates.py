"""Constants over replicate runs. Only replicates show the error from run to run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sarfem._base.arrays import Array
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.errors import SarfemError
from sarfem._base.text import Table, for_console, printable, table_text

from ..data.cells import RATE_TITLES, Interval, inline, rate_cells
from ..data.sensorgrams import by_run_name, fingerprint_of, repeats_in
from ..data.units import molar_text
from ..findings.constants import Overall
from ..findings.pooling import contradicting, logs_of, over_runs
from ..record import Record

RATES = ("ka", "kd", "KD")

_OUTLIER_CHANCE = 0.01
_NOTABLE = math.log10(2)  # a run that is closer than this to the others is not worth a remark


@dataclass(frozen=True, repr=False)
class Combined(Readable):
    """Geometric means of the runs' overall constants, with 95% intervals that include the spread between the runs.

    spread: for ka, kd and KD the standard deviation between runs, in decades. runs: the names of those in the means.
    outliers: runs far from the others, or whose bound excludes them; they stay in.
    left_out: runs that have no constants, or that repeat another.
    """

    ka: float
    kd: float
    KD: float
    ka_interval: Interval
    kd_interval: Interval
    KD_interval: Interval
    spread: dict[str, float]
    runs: tuple[str, ...]
    outliers: tuple[str, ...]
    left_out: tuple[str, ...]

    def __str__(self) -> str:
        table, remarks = self._card()
        lead = f"KD {inline(self.KD, self.KD_interval, '', molar_text)}, over {len(self.runs)} runs"
        title = "Geometric means, with 95% intervals that include the spread between the runs"
        return for_console("\n\n".join([lead, table_text(table._replace(title=title)), *map(printable, remarks)]))

    def _card(self) -> Card:
        cells = [*rate_cells(self), *plain_cells(f"{self.spread['KD']:.2f}")]
        named = {"outliers": self.outliers, "left out": self.left_out}
        remarks = tuple(f"{title}: {', '.join(runs)}" for title, runs in named.items() if runs)
        return Table(f"{len(self.runs)} replicates", [*RATE_TITLES, "SD of log10 KD"], [cells]), remarks


def combine(results: Iterable[Record] | Mapping[str, Record]) -> Combined:
    """The constants of replicate runs together, with the spread between the runs in their intervals.

    Parameters
    ----------
    results : list or dict of Result
        In a list they are named "run 1", "run 2" and so on.

    Returns
    -------
    Combined
        The geometric means `ka` in 1/(M s), `kd` in 1/s and `KD` in M, with 95% intervals such as `KD_interval`.
        `spread` is their standard deviation in decades. `runs`, `outliers` and `left_out` hold names.

    Examples
    --------
    >>> again = sarfem.solve(data.without((500, 700)), paths=0)
    >>> sarfem.combine({"Monday": result, "Friday": again}).runs
    ('Monday', 'Friday')
    """
    if not isinstance(results, Iterable):
        raise SarfemError(f"combine got a {type(results).__name__}; pass a list or a dict of results.")
    named = by_run_name(results)
    if not all(hasattr(each, "overall") or isinstance(each, SarfemError) for each in named.values()):
        raise SarfemError("combine takes what sarfem.solve, solve_many or load return.")
    named = {str(name): each for name, each in named.items()}
    repeats = repeats_in({name: fingerprint_of(each.data) for name, each in named.items() if hasattr(each, "data")})
    constants = {name: None if name in repeats else getattr(each, "overall", None) for name, each in named.items()}
    runs = {name: overall for name, overall in constants.items() if overall}
    if repeats and len(runs) == 1:  # one run, given several times, is that run
        ((run, own),) = runs.items()
        values = {name: getattr(own, name) for rate in RATES for name in (rate, f"{rate}_interval")}
        left_out = tuple(name for name in constants if name != run)
        return Combined(**values, spread=dict.fromkeys(RATES, math.nan), runs=(run,), outliers=(), left_out=left_out)
    return combined(constants)


def combined(constants: Mapping[str, Overall | None]) -> Combined:
    runs = {name: overall for name, overall in constants.items() if overall}
    if len(runs) < 2:
        raise SarfemError(
            f"{len(runs)} of the {len(constants)} runs are distinct and show clear binding, and replicates need two. "
            "A result that was saved by sarfem 1.0 has no overall constants; solve its data again."
        )
    values: dict[str, Any] = {}
    spread, outliers = {}, np.zeros(len(runs), dtype=bool)
    for name in RATES:
        logs = logs_of(list(runs.values()), name)
        values[name], values[f"{name}_interval"], spread[name] = over_runs(logs)
        outliers |= _outliers(logs) | contradicting(logs)
    far = tuple(name for name, outlier in zip(runs, outliers) if outlier)
    left_out = tuple(name for name in constants if name not in runs)
    return Combined(**values, spread=spread, runs=tuple(runs), outliers=far, left_out=left_out)


def _outliers(logs: Array) -> Array:
    """Each run against the others, by Student's t with Bonferroni's correction."""
    count, found = len(logs), np.zeros(len(logs), dtype=bool)
    closed: Any = np.isfinite(logs).all(axis=1)
    for index in range(count if closed.sum() > 3 else 0):
        others = logs[closed & (np.arange(count) != index), 0]
        critical = float(stdtrit(len(others) - 1, 1 - _OUTLIER_CHANCE / (2 * count)))
        reach = max(critical * others.std(ddof=1) * math.sqrt(1 + 1 / len(others)), _NOTABLE)
        found[index] = closed[index] and abs(logs[index, 0] - others.mean()) > reach
    return found
