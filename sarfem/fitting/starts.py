"""Starting values for transport and for a second step, from a fit without them."""

from dataclasses import replace

import numpy as np

from ..kinetics.binding import KA, KD, RMAX, Site
from ..kinetics.mechanisms import INDEPENDENT, Mechanism
from .likelihood import Fit
from .model import Model
from .site_moves import single_site

_RUN_AWAY = 1.0  # decades of kd; empirical


def behind_transport(model: Model, damkohler: float) -> Model:
    """Slow transport lowers both apparent rates alike, so the true ones are higher."""
    binding = _sped_up(model, np.log10(1 + damkohler / 2)).binding
    return replace(model, binding=replace(binding, log_kt=float(np.log10(binding.uptake / damkohler))))


def without_transport(model: Model) -> Model:
    binding = _sped_up(model, -np.log10(1 + model.binding.damkohler / 2)).binding
    return replace(model, binding=replace(binding, log_kt=None, kt_known=False))


def _sped_up(model: Model, decades: float) -> Model:
    sites = [
        replace(site, parameters=site.parameters + decades * (np.arange(len(site.parameters)) < RMAX))
        for site in model.sites
    ]
    return replace(model, binding=replace(model.binding, sites=tuple(sites)))


def as_one_site(fit: Fit) -> Model:
    """A start for one plain site that stands for the whole response."""
    binding = fit.model.binding
    if not binding.second_step:
        return single_site(fit)
    (site,), (log_kd2, log_ka2) = binding.sites, binding.second_step
    turned = min(10.0**log_ka2 * fit.observations.window.contact, 10.0 ** (log_ka2 - log_kd2))
    start = Site(site.parameters + np.log10([1 / (1 + turned), binding.mechanism.arms, 1]))
    return replace(fit.model, binding=replace(binding, sites=(start,), mechanism=INDEPENDENT, second_step=()))


def has_run_away(rival: Model, leader: Model) -> bool:
    """A first step far faster than any independent site trades against the second, in a valley too flat to leave."""
    if not (rival.binding.second_step and rival.sites and leader.sites) or leader.binding.second_step:
        return False
    return bool(rival.sites[0].position[KD] > max(site.position[KD] for site in leader.sites) + _RUN_AWAY)


def with_second_step(fit: Fit, mechanism: Mechanism) -> Model:
    """The faster sites stand for the first step, and the slower ones for what the second step holds."""
    window, totals = fit.observations.window, np.abs(fit.site_totals())
    sites = sorted(
        (site for site, total in zip(fit.model.sites, totals) if total >= 0.03 * totals.max()),
        key=lambda site: -site.position[KD],
    )
    # What each site holds at most, since the capacity of one far from saturation says nothing.
    held = np.array([site.rmax for site in sites]) * window.peak_occupancy(np.array([s.position for s in sites]).T)
    uptake = sum(site.rmax * 10.0 ** site.position[KA] for site in sites)
    rmax = min(sum(site.rmax for site in sites), 3 * held.sum())
    fast = max(sites[: max(len(sites) - 1, 1)], key=lambda site: held[sites.index(site)]).position[KD]
    slow = sites[-1].position[KD] if len(sites) > 1 else fast - 1
    turned = np.clip(held[-1] / held.sum(), 0.1, 0.8) if len(sites) > 1 else 0.2
    site = Site.at(np.array([fast, np.log10(uptake / rmax / mechanism.arms)]), rmax)
    second = float(slow), float(np.log10(-mechanism.arms * np.log1p(-turned) / window.contact))
    return replace(
        fit.model, binding=replace(fit.model.binding, sites=(site,), mechanism=mechanism, second_step=second)
    )
