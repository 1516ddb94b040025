"""What is said of the mechanisms that were tried, and of transport."""

from dataclasses import dataclass

from ..data.cells import Interval
from ..fitting.intervals import Intervals
from ..fitting.selection import CLEAR_WIN, Selection
from ..kinetics.mechanisms import INDEPENDENT
from .constants import interval_of

_HOPELESS = -1e6  # evidence; below it a fit was given up, and the figure means nothing


@dataclass(frozen=True)
class Alternative:
    """A mechanism that was tried. All but its name are None or False if its equations could not be integrated.

    evidence: 0 for the best penalised deviance, and below 0 by how much it is behind; like a difference of χ².
    ka, kd: of its first step, or of its leading site. rmax: of all its sites.
    """

    mechanism: str
    evidence: float | None = None
    plausible: bool = False
    transport: bool = False
    ka: float | None = None
    kd: float | None = None
    rmax: float | None = None


@dataclass(frozen=True)
class Transport:
    """kt in response/(M s). damkohler: binding to the empty surface over transport, Σ ka·Rmax/kt."""

    kt: float
    kt_interval: Interval
    damkohler: float


def alternatives_of(selection: Selection) -> tuple[Alternative, ...]:
    """A mechanism is plausible if none beats it clearly. So one that was forced on the data may not be."""
    chosen, evidence = selection.fit, selection.evidence
    if not chosen.model.binding.count:
        return ()
    found = {mechanism: Alternative(mechanism.name) for mechanism in selection.failed}
    for mechanism, fit in (selection.fits | {chosen.model.binding.mechanism: chosen}).items():
        if (binding := fit.model.binding).count:
            # A mechanism that one plain site does as well without is that site by another name.
            idle = selection.fits[INDEPENDENT].model.binding.count == 1 and evidence[mechanism] < evidence[INDEPENDENT]
            kd, ka = (10.0 ** binding.positions[:, fit.shares.argmax()]).tolist()
            found[mechanism] = Alternative(
                mechanism.name, max(evidence[mechanism], _HOPELESS), evidence[mechanism] >= -CLEAR_WIN and not idle,
                binding.log_kt is not None, ka, kd, float(binding.capacities.sum()),
            )  # fmt: skip
    return tuple(found[mechanism] for mechanism in sorted(found, key=lambda mechanism: mechanism.rank))


def transport_of(intervals: Intervals) -> Transport | None:
    binding = intervals.fit.model.binding
    if binding.log_kt is None or not binding.count:
        return None
    kt = 10.0 ** float(binding.log_kt)
    interval = interval_of(intervals, binding.log_kt, {len(binding.parameters) - 1: 1}) if binding.fits_kt else (kt, kt)
    return Transport(kt, interval, binding.damkohler)
