"""The constants that stand for some of a fit's sites, or for all of them, with their 95% intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.cards import Card, Readable
from sarfem._base.text import Table

from ..data.cells import RATE_TITLES, Interval, constant_cells
from ..fitting.discrepancy import roughness
from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from ..fitting.model import Model
from ..fitting.observations import Observations
from ..fitting.optimiser import EXACTLY, minimise
from ..fitting.posterior import Posterior
from ..fitting.request import Request
from ..fitting.starts import as_one_site
from ..instrument import EFFECTS
from ..instrument.effect import Additive, RandomEffect
from ..kinetics.binding import KA, KD, RMAX
from ..kinetics.collocation import IntegrationError
from .flags import Bound, Flag, flags_of

QUANTITIES = {"ka": {KA: 1.0}, "kd": {KD: 1.0}, "KD": {KD: 1.0, KA: -1.0}, "rmax": {RMAX: 1.0}}
CONSTANTS = [name + part for part in ("", "_interval") for name in QUANTITIES]


@dataclass(frozen=True, repr=False)
class Overall(Readable):
    """ka in 1/(M s), kd in 1/s, KD in M, and rmax in the response's unit. An open bound is 0 or infinity."""

    ka: float
    kd: float
    KD: float
    rmax: float
    ka_interval: Interval
    kd_interval: Interval
    KD_interval: Interval
    rmax_interval: Interval

    def _card(self) -> Card:
        return Table("Overall", [*RATE_TITLES, "Rmax"], [constant_cells(self)]), ()


class Site(NamedTuple):
    constants: Overall
    flags: list[Flag]


def interval_of(intervals: Intervals, centre: float, slopes: dict[int, float], site: int = 0) -> Interval:
    """Of 10^centre, which has these `slopes` in the parameters."""
    direction = intervals.direction(slopes)
    low, high = (10.0 ** (centre + side * intervals.distance_to_bound(side * direction, site)) for side in (-1, 1))
    return low, high


def stand_in(intervals: Intervals, group: Array, request: Request) -> Site:
    """The one site that best stands for a group of sites. For all of them, that is `overall`.

    A single site that fits stands for itself. Otherwise one is fitted to the group's response, and its intervals span
    the group's own; unless its misfit to the whole response has widened them already.
    """
    fit, binding = intervals.fit, intervals.fit.model.binding
    single = site_of(intervals, group[0]) if len(group) == 1 and not binding.own else None
    if single and (binding.count > 1 or not fit.wanders):
        return single
    one = _one_site(fit, group, request)
    if single and not fit.has_misfit:
        # A wander and a slow effect can pass for each other, so the routine analysis is a rival.
        kd, ka, rmax = (10.0 ** one.model.binding.sites[0]).tolist()
        rival = {"ka": (ka,), "kd": (kd,), "KD": (kd / ka,), "rmax": (rmax,)}
        return _spanning(single, rival, binding.sites[0], fit)
    site = site_of(Intervals(one), 0)
    if not single and len(group) == binding.count and one.observations.roughness:
        return site
    spans = {
        name: getattr(single.constants, f"{name}_interval") if single else _spread(fit, group, name)
        for name in QUANTITIES
    }
    return _spanning(site, spans, one.model.binding.sites[0], fit)


def _spanning(site: Site, spans: Mapping[str, tuple[float, ...]], logs: Array, fit: Fit) -> Site:
    bounds = dict[Bound, float]()
    for name, span in spans.items():
        ends = *getattr(site.constants, f"{name}_interval"), *span
        bounds[name, -1], bounds[name, 1] = min(ends), max(ends)
    return _flagged(logs, bounds, fit)


def site_of(intervals: Intervals, index: int) -> Site:
    """A bound is open if the profile finds no end, or if a flag says that the experiment cannot show one."""
    fit, logs = intervals.fit, dict[Bound, float]()
    site = fit.model.binding.sites[index]
    for name, slopes in QUANTITIES.items():
        direction = intervals.direction({3 * index + axis: slope for axis, slope in slopes.items()})
        for side in (-1, 1):
            found_open = {bound for bound, value in logs.items() if math.isinf(value)}
            blind = any((name, side) in flag.opens for flag in flags_of(site, fit, found_open))
            distance = math.inf if blind else intervals.distance_to_bound(side * direction, index)
            logs[name, side] = float(direction @ fit.model.parameters) + side * distance
    # Within the flat part of a dissociation a fit can be sure of a kd that drift alone would produce.
    if (shortfall := math.log10(fit.observations.window.slowest_kd) - logs["kd", 1]) > 0:
        logs["kd", 1] += shortfall
        logs["KD", 1] += shortfall
    return _flagged(site, {bound: 10.0**value for bound, value in logs.items()}, fit)


def _flagged(site: Array, bounds: dict[Bound, float], fit: Fit) -> Site:
    flags = flags_of(site, fit, {bound for bound, value in bounds.items() if value in (0, math.inf)})
    bounds = bounds | {(name, side): math.inf if side > 0 else 0.0 for flag in flags for name, side in flag.opens}
    kd, ka, rmax = (10.0**site).tolist()
    spans: dict[str, Any] = {f"{name}_interval": (bounds[name, -1], bounds[name, 1]) for name in QUANTITIES}
    return Site(Overall(ka, kd, kd / ka, rmax, **spans), flags)


def _spread(fit: Fit, group: Array, name: str) -> Interval:
    """One site for several is a matter of choice, by as much as they differ: a standard deviation either way."""
    sites, weights = fit.model.binding.sites[group], fit.shares[group]
    # Where the experiment is blind a site's place is arbitrary.
    seen = fit.observations.window.resolves(sites[:, :RMAX].T)
    weights = weights * seen if seen.any() else weights == weights.max()
    weights, sites[:, RMAX] = weights / weights.sum(), np.log10(np.sum(10.0 ** sites[weights > 0, RMAX]))
    logs = sites[:, list(QUANTITIES[name])] @ list(QUANTITIES[name].values())
    centre = float(weights @ logs)
    deviation = math.sqrt(weights @ (logs - centre) ** 2)
    return 10 ** (centre - deviation), 10 ** (centre + deviation)


def _one_site(fit: Fit, group: Array, request: Request) -> Fit:
    """Fitted to the data less the other sites and the effects. For the whole response that would not do: the search's
    choice of effects differs between replicates. So it gets those of a routine analysis, and its own misfit."""
    observations, model, timeline = fit.observations, as_one_site(fit, group), fit.observations.timeline
    if len(group) < fit.model.binding.count or (not fit.wanders and not model.effects):
        additive = [effect for effect in model.effects if isinstance(effect, Additive)]
        own = fit.signal.response.by_site[:, :, group].sum(axis=2)
        rest = (fit.signal.response.by_site * fit.scales).sum(axis=2) - own + fit.contribution(additive)
        # Gains and disturbances would take what one site cannot draw, such as the slow part of a population.
        return fitted(observations.less(rest), model.without(*additive, *fit.gains).with_disturbances({}), fit)
    usual = [effect for effect in request.allowed if isinstance(effect, RandomEffect) and effect.in_plain_fit(timeline)]
    model = model.without(*(effect for effect in model.effects if not effect.in_plain_fit(timeline)))
    model = model.with_disturbances({}).with_effects({effect: effect.start(timeline) for effect in usual})
    if fit.has_misfit and (delay := EFFECTS["delay"]) in request.allowed and delay not in model.fixed:
        model = model.with_effects({delay: 0.0})
    one = fitted(observations.with_roughness(0.0), model, fit)
    return fitted(observations.with_roughness(roughness(Posterior(one))), one.model, one)


def fitted(observations: Observations, model: Model, near: Fit) -> Fit:
    try:
        return minimise(observations, model, near, EXACTLY)
    except IntegrationError:
        return minimise(observations, model.with_binding(model.binding.without_transport()), near, EXACTLY)
