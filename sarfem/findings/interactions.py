"""The answer: each interaction with its intervals and flags."""

import math
from dataclasses import dataclass

import numpy as np

from ..fitting.intervals import QUANTITIES, Intervals
from ..fitting.likelihood import Fit
from ..fitting.model import KA, KD
from ..fitting.optimiser import settle
from ..fitting.search import mergers
from ..mapping.peaks import Landscape, Peak
from .flags import COULD_BE_BROAD, flags_of, vague

Interval = tuple[float, float]

_AS_GOOD = 6.0  # deviance


@dataclass(frozen=True)
class Interaction:
    """ka in 1/(M s), kd in 1/s, KD in M, rmax in the response's unit.

    Intervals are 95%; an open bound is 0 or infinity. share: of the observed signal. broad: a distribution, not
    one sharp site. peak: its part of the map, if it has one. support: the share of sample paths that show it.
    """

    ka: float
    kd: float
    KD: float
    rmax: float
    share: float
    ka_interval: Interval
    kd_interval: Interval
    KD_interval: Interval
    rmax_interval: Interval
    flags: tuple[str, ...]
    broad: bool
    peak: Peak | None
    support: float | None


def interactions_of(fit: Fit, landscape: Landscape) -> tuple[Interaction, ...]:
    """Largest share of the observed signal first."""
    sites, observations = fit.model.sites, fit.observations
    if not sites:
        return ()
    intervals, totals, ambiguous = Intervals(fit), fit.site_totals(), _ambiguous(fit)
    found = []
    for index, (site, (peak, support)) in enumerate(zip(sites, landscape.attribute(sites))):
        known = {bound for flag in flags_of(site, observations, set()) for bound in flag.opens}
        logs = {
            (name, side): side * math.inf if (name, side) in known else intervals.bound(index, name, side)
            for name in QUANTITIES
            for side in (-1, 1)
        }
        open_by_profile = {bound for bound, value in logs.items() if math.isinf(value)} - known
        flags = [*flags_of(site, observations, open_by_profile), *([COULD_BE_BROAD] if index in ambiguous else [])]
        if unexplained := open_by_profile - {bound for flag in flags for bound in flag.opens}:
            flags.append(vague(unexplained))
        logs.update({(name, side): side * math.inf for flag in flags for name, side in flag.opens})
        # Within the flat part of a dissociation a fit can be sure of a kd that drift alone would produce.
        shortfall = math.log10(observations.window.slowest_kd) - logs["kd", 1]
        if math.isfinite(logs["kd", 1]) and shortfall > 0:
            logs["kd", 1] += shortfall
            logs["KD", 1] += shortfall
        kd, ka = (float(10.0 ** site.position[axis]) for axis in (KD, KA))
        bounds = {f"{name}_interval": (10.0 ** logs[name, -1], 10.0 ** logs[name, 1]) for name in QUANTITIES}
        share, texts = float(totals[index] / totals.sum()), tuple(flag.text for flag in flags)
        found.append(
            Interaction(
                ka, kd, kd / ka, site.rmax, share, **bounds, flags=texts, broad=site.broad, peak=peak, support=support
            )
        )
    return tuple(found[index] for index in np.argsort(-totals))


def _ambiguous(fit: Fit) -> set[int]:
    """Sharp sites that one broad site would replace at little loss."""
    to_beat = fit.deviance + _AS_GOOD
    return {
        index
        for group, merged in mergers(fit)
        if settle(fit.observations, merged, fit.variance, to_beat).deviance < to_beat
        for index in group
        if not fit.model.sites[index].broad
    }
