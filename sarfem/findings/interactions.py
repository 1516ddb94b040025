"""The rows: each interaction with its intervals and flags."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from ..fitting.optimiser import minimise
from ..fitting.site_moves import mergers
from ..kinetics.binding import KA, KD, RMAX
from ..kinetics.collocation import IntegrationError
from ..mapping.peaks import Landscape, Peak
from .estimates import QUANTITIES, Interval, interval_of
from .flags import COULD_BE_BROAD, NOT_IN_MAP, flags_of, vague

_AS_GOOD = 6.0  # deviance
_SHOWN = 0.25  # of a row's signal, in its peak
_NEAR = 1.0  # decades; sites further apart look like no single distribution


@dataclass(frozen=True)
class SecondStep:
    """kd2 in 1/s. ka2 in 1/s, or per response unit and second for a bivalent analyte.

    KD: of the whole equilibrium, kd/ka/(1 + ka2/kd2); None for a bivalent analyte, whose isotherm has no single KD.
    """

    ka2: float
    kd2: float
    ka2_interval: Interval
    kd2_interval: Interval
    KD: float | None
    KD_interval: Interval | None


@dataclass(frozen=True)
class Interaction:
    """ka in 1/(M s), kd in 1/s, KD in M, rmax in the response's unit. With a second step they are the first's.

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
    second_step: SecondStep | None = None


def interactions_of(intervals: Intervals, landscape: Landscape) -> tuple[Interaction, ...]:
    """Largest share of the observed signal first."""
    fit = intervals.fit
    ambiguous, found = _ambiguous(fit), []
    for index, (peak, shown, support) in enumerate(landscape.attribute(fit.model.sites)):
        row = interaction_of(intervals, index)
        if not row.second_step:
            flags = [COULD_BE_BROAD] * (index in ambiguous) + [NOT_IN_MAP] * (shown < _SHOWN * row.share)
            row = replace(row, flags=(*row.flags, *(flag.text for flag in flags)), peak=peak, support=support)
        found.append(row)
    return tuple(sorted(found, key=lambda row: -row.share))


def interaction_of(intervals: Intervals, index: int) -> Interaction:
    """One site's row, without what the map says of it."""
    fit = intervals.fit
    site, first = fit.model.sites[index], fit.model.binding.quadrature.offsets[index]
    known = {bound for flag in flags_of(site, fit, set()) for bound in flag.opens}
    logs = {}
    for name, weights in QUANTITIES.items():
        direction = intervals.direction({first + axis: weight for axis, weight in weights.items()})
        for side in (-1, 1):
            reach = math.inf if (name, side) in known else intervals.reach(side * direction, index)
            logs[name, side] = float(direction @ fit.model.parameters) + side * reach
    open_by_profile = {bound for bound, value in logs.items() if math.isinf(value)} - known
    flags = list(flags_of(site, fit, open_by_profile))
    if unexplained := open_by_profile - {bound for flag in flags for bound in flag.opens}:
        flags.append(vague(unexplained))
    logs.update({(name, side): side * math.inf for flag in flags for name, side in flag.opens})
    # Within the flat part of a dissociation a fit can be sure of a kd that drift alone would produce.
    shortfall = math.log10(fit.observations.window.slowest_kd) - logs["kd", 1]
    if math.isfinite(logs["kd", 1]) and shortfall > 0:
        logs["kd", 1] += shortfall
        logs["KD", 1] += shortfall

    kd, ka = (10.0**site.position).tolist()
    totals = fit.site_totals()
    return Interaction(
        ka,
        kd,
        kd / ka,
        site.rmax,
        float(totals[index] / totals.sum()),
        **{f"{name}_interval": (10.0 ** logs[name, -1], 10.0 ** logs[name, 1]) for name in QUANTITIES},
        flags=tuple(flag.text for flag in flags),
        broad=site.broad,
        peak=None,
        support=None,
        second_step=_second_step(intervals),
    )


def _second_step(intervals: Intervals) -> SecondStep | None:
    binding = intervals.fit.model.binding
    if not binding.second_step:
        return None
    (site,), (log_kd2, log_ka2), mechanism = binding.sites, binding.second_step, binding.mechanism
    at_kd2, at_ka2 = len(site.parameters), len(site.parameters) + 1
    per_site = float(mechanism.second_step_takes_a_site)
    reported = log_ka2 - per_site * float(site.parameters[RMAX])
    kd2_interval = interval_of(intervals, log_kd2, {at_kd2: 1})
    ka2_interval = interval_of(intervals, reported, {at_ka2: 1, RMAX: -per_site})
    affinity = interval = None
    if tightening := mechanism.tightening(10.0**log_kd2, 10.0**log_ka2):
        affinity, turned = float(10.0 ** (site.position[KD] - site.position[KA])) / tightening, 1 - 1 / tightening
        interval = interval_of(intervals, math.log10(affinity), {KD: 1, KA: -1, at_kd2: turned, at_ka2: -turned})
        interval = interval[0] * bool(kd2_interval[0]), interval[1]
    return SecondStep(10.0**reported, 10.0**log_kd2, ka2_interval, kd2_interval, affinity, interval)


def _ambiguous(fit: Fit) -> set[int]:
    """Sharp sites that one broad site would replace at little loss."""
    sites, found = fit.model.sites, set[int]()
    to_beat = fit.misfit + _AS_GOOD * fit.observations.noise.doubt
    for group, merged in mergers(fit):
        if np.linalg.norm(merged.sites[-1].factor) < _NEAR / 2 and not found.issuperset(group):
            with suppress(IntegrationError):
                if minimise(fit.observations, merged, fit, 0.5, to_beat=to_beat).misfit < to_beat:
                    found.update(group)
    return {index for index in found if not sites[index].broad}
