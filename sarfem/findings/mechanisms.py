"""What is said of the mechanisms that were tried, and of transport."""

from dataclasses import dataclass

import numpy as np

from ..fitting.intervals import Intervals
from ..fitting.prices import score
from ..fitting.selection import CLEAR_WIN, Selection
from ..kinetics.mechanisms import INDEPENDENT, MECHANISMS
from .estimates import Interval, interval_of


@dataclass(frozen=True)
class Alternative:
    """A mechanism that was tried. All but its name are None or False if its equations could not be integrated.

    evidence: 0 for the best score, and below 0 by how much it is behind; like a difference of χ².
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
    fits, chosen = selection.fits, selection.fit.model.binding.mechanism
    if not selection.fit.model.sites:
        return ()
    doubt, best = selection.fit.observations.noise.doubt, min(map(score, fits.values()))
    found = {mechanism: Alternative(mechanism.name) for mechanism in selection.failed}
    for mechanism, fit in fits.items():
        evidence, sites = float((best - score(fit)) / doubt), fit.model.sites
        # A second step that one plain site does as well without is that site by another name.
        idle = len(fits[INDEPENDENT].model.sites) == 1 and score(fit) > score(fits[INDEPENDENT])
        plausible = mechanism is chosen or (evidence > -CLEAR_WIN and not idle)
        kd, ka = (10.0 ** sites[int(np.argmax(fit.site_totals()))].position).tolist() if sites else (None, None)
        hindered, rmax = fit.model.binding.log_kt is not None, sum(site.rmax for site in sites)
        found[mechanism] = Alternative(mechanism.name, max(evidence, -1e6), plausible, hindered, ka, kd, rmax)
    return tuple(found[mechanism] for mechanism in MECHANISMS.values() if mechanism in found)


def transport_of(intervals: Intervals) -> Transport | None:
    binding = intervals.fit.model.binding
    if binding.log_kt is None or not binding.sites:
        return None
    kt = 10.0 ** float(binding.log_kt)
    interval = interval_of(intervals, binding.log_kt, {len(binding.parameters) - 1: 1}) if binding.fits_kt else (kt, kt)
    return Transport(kt, interval, binding.damkohler)
