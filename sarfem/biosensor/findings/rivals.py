"""Models that nearly tie with the chosen one. The intervals span them, and a warning names them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..data.cells import Interval, joined
from ..data.notes import Note
from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from .constants import QUANTITIES, Overall, site_of
from .interactions import Interaction

T = TypeVar("T", Interaction, Overall)
_NEAR = 0.5  # decades; a rival's site that lies farther from every row is no version of one


def spanning_rivals(
    rows: tuple[Interaction, ...], overall: Overall | None, rivals: Sequence[Fit]
) -> tuple[tuple[Interaction, ...], Overall | None]:
    """A sharp row spans the interval of the rival's site that stands for it. A broad one stands for several anyway."""
    for rival in (each for each in rivals if each.model.binding.count and rows):
        intervals, binding = Intervals(rival), rival.model.binding
        distances = np.linalg.norm(np.log10([(row.kd, row.ka) for row in rows])[:, :, None] - binding.positions, axis=1)
        # Transport moves a site along its KD, by any distance.
        reach = np.inf if binding.count == len(rows) else _NEAR
        rows = tuple(
            row if row.broad or own.min() > reach else spanning(row, site_of(intervals, int(own.argmin())).constants)
            for row, own in zip(rows, distances)
        )
    return rows, spanning(overall, rows[0]) if overall and rivals and len(rows) == 1 else overall


def spanning(own: T, other: Interaction | Overall) -> T:
    spans: dict[str, Any] = {f"{name}_interval": _span(own, other, name) for name in QUANTITIES}
    return replace(own, **spans)


def _span(own: Interaction | Overall, other: Interaction | Overall, name: str) -> Interval:
    """Where the rival leaves a bound open, its value stands for that."""
    (low, high), values = getattr(own, f"{name}_interval"), (getattr(other, name), *getattr(other, f"{name}_interval"))
    ends = [end for end in values if 0 < end < np.inf]
    return min(low, *ends), max(high, *ends)


def rival_warnings(fit: Fit, rows: tuple[Interaction, ...], rivals: Sequence[Fit]) -> list[str]:
    """How many sites draw a broad population is no explanation of it, so that tie is not told."""
    binding, names = fit.model.binding, []
    for other in (rival.model.binding for rival in rivals):
        if other.fits_kt != binding.fits_kt:
            names.append("with mass transport" if other.fits_kt else "without mass transport")
        elif not any(row.broad for row in rows):
            names.append(f"with {other.count or 'no'} site{'s' * (other.count > 1)}")
    if not names:
        return []
    fact = (
        f"A close call: a model {joined(list(dict.fromkeys(names)))} fits nearly as well, and a repeat may prefer it."
    )
    return [Note.of("close-rival", fact, "The intervals span both. Replicates, fitted together, would tell.")]
