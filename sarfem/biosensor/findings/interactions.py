"""The rows, one for each population, and the constants of the whole response."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.text import Table

from ..data.cells import RATE_TITLES, Interval, constant_cells
from ..fitting.intervals import Intervals
from ..fitting.request import Request
from ..kinetics.binding import KA, KD, RMAX
from ..kinetics.mechanisms.mechanism import Constants
from ..mapping.peaks import Landscape, Peak
from .constants import CONSTANTS, Overall, Site, interval_of, site_of, stand_in
from .flags import CLOSE_CALL, NOT_IN_MAP, OUTSIDE_MESH, broad_flag
from .populations import Population

_SHOWN = 0.25  # of a row's signal; the map's blur leaves at least this much close to its sites
_STEP = 1e-6  # decades, for a derivative


@dataclass(frozen=True)
class Constant:
    """One of a mechanism's own parameters."""

    name: str
    value: float
    value_interval: Interval
    unit: str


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


@dataclass(frozen=True, repr=False)
class Interaction(Readable):
    """One population of sites.

    Attributes
    ----------
    ka, kd, KD, rmax : float
        In 1/(M s), 1/s, M and the response's unit. Of a broad population they are those of the one site that best
        stands for it, and under a second step those of the first.
    ka_interval, kd_interval, KD_interval, rmax_interval : (float, float)
        95% intervals. An open bound is 0 or infinity.
    share : float
        Of the observed signal.
    flags : tuple of str
        What the experiment cannot tell, and what to change.
    broad : bool
        Whether the sites differ among themselves.
    ka_range, kd_range, KD_range : (float, float) or None
        If so, the range that holds the middle 80% of their signal in the map.
    peak : Peak or None
        Its part of the map.
    support : float or None
        The share of sample paths that show it.
    parameters : tuple
        The mechanism's own, each with `name`, `value`, `value_interval` and `unit`.
    second_step : SecondStep or None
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
    broad: bool = False
    peak: Peak | None = None
    support: float | None = None
    second_step: SecondStep | None = None
    ka_range: Interval | None = None
    kd_range: Interval | None = None
    KD_range: Interval | None = None
    parameters: tuple[Constant, ...] = ()

    def _card(self) -> Card:
        title, cells = "Broad population" if self.broad else "Interaction", constant_cells(self)
        return Table(title, [*RATE_TITLES, "Rmax", "share"], [cells + plain_cells(f"{self.share:.0%}")]), self.flags


def answer_of(
    intervals: Intervals, populations: list[Population], deciding: Landscape, shown: Landscape, request: Request
) -> tuple[tuple[Interaction, ...], Overall | None]:
    """The rows, and `overall`. Ranges come from the `deciding` map, and peaks from the one that is `shown`."""
    fit, binding = intervals.fit, intervals.fit.model.binding
    if not populations:
        return (), None
    whole = stand_in(intervals, np.arange(binding.count), request)
    if binding.own:
        row, equilibrium = first_step(intervals)
        return (row,), whole.constants if fit.has_misfit else equilibrium or whole.constants
    rows = []
    for group, is_close in populations:
        row = _row(
            whole if len(populations) == 1 else stand_in(intervals, group, request), float(fit.shares[group].sum())
        )
        if len(group) > 1:
            row = _broad(row, deciding.ranges(group))
        unseen = [NOT_IN_MAP] * (shown.shown(group) < _SHOWN * row.share)
        unseen = [OUTSIDE_MESH] if shown.lacks(np.log10([row.kd, row.ka])) else unseen
        rows.append(
            replace(
                row,
                flags=(*row.flags, *[CLOSE_CALL] * is_close, *unseen),
                peak=shown.peak(group),
                support=shown.support(group),
            )
        )
    return tuple(rows), whole.constants


def overall_of(row: Interaction) -> Overall:
    return Overall(**{name: getattr(row, name) for name in CONSTANTS})


def _row(site: Site, share: float) -> Interaction:
    return Interaction(**asdict(site.constants), share=share, flags=tuple(flag.text for flag in site.flags))


def _broad(row: Interaction, ranges: dict[str, Interval] | None) -> Interaction:
    spans = {
        name: (min(low, getattr(row, name)), max(high, getattr(row, name)))
        for name, (low, high) in (ranges or {}).items()
    }
    return replace(
        row, broad=True, flags=(broad_flag(spans), *row.flags),
        ka_range=spans.get("ka"), kd_range=spans.get("kd"), KD_range=spans.get("KD"),
    )  # fmt: skip


def first_step(intervals: Intervals) -> tuple[Interaction, Overall | None]:
    """A mechanism's row. If its isotherm has one KD, also the constants of that equilibrium."""
    binding, unit = intervals.fit.model.binding, intervals.fit.observations.data.unit or "response units"
    first, mechanism, own = site_of(intervals, 0), binding.mechanism, {}
    for place, (parameter, log) in enumerate(zip(mechanism.parameters, binding.own), binding.sites.size):
        centre = log - parameter.per_response * float(binding.sites[0, RMAX])
        interval = interval_of(intervals, centre, {place: 1, RMAX: -parameter.per_response})
        own[parameter.name] = Constant(parameter.name, 10**centre, interval, parameter.unit.format(response=unit))

    def log_tightening(logs: Array) -> float:
        return math.log10(mechanism.tightening(Constants(**dict(zip(own, 10**logs)))) or math.nan)

    equilibrium, logs = None, np.array(binding.own)
    if not math.isnan(tighter := log_tightening(logs)):
        slopes = [(tighter - log_tightening(logs + step)) / _STEP for step in _STEP * np.eye(len(logs))]
        affinity, (ka_low, ka_high) = first.constants.KD / 10**tighter, first.constants.ka_interval
        low, high = interval_of(intervals, math.log10(affinity), {KD: 1, KA: -1, **dict(enumerate(slopes, 3))})
        # KD falls without end with a parameter that may.
        low *= all(each.value_interval[0] for each, slope in zip(own.values(), slopes) if slope > 0)
        equilibrium = replace(
            first.constants, kd=first.constants.ka * affinity, kd_interval=(ka_low * low, ka_high * high),
            KD=affinity, KD_interval=(low, high),
        )  # fmt: skip
    second = None
    if (ka2 := own.get("ka2")) and (kd2 := own.get("kd2")):
        whole = (equilibrium.KD, equilibrium.KD_interval) if equilibrium else (None, None)
        second = SecondStep(ka2.value, kd2.value, ka2.value_interval, kd2.value_interval, *whole)
    return replace(_row(first, 1.0), second_step=second, parameters=tuple(own.values())), equilibrium
