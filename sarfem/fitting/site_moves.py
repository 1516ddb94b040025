"""Models with one site more, one fewer, or several merged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..kinetics.binding import KA, KD, Site
from ..kinetics.supply import Steps
from ..kinetics.window import LEAST_OCCUPANCY
from .likelihood import Fit
from .model import Model
from .posterior import Posterior
from .prices import MOST_SITES


def additions(posterior: Posterior, least_gain: float) -> Iterator[Model]:
    """Models with one more site, where a score test over the domain promises the most."""
    fit = posterior.fit
    model, observations = fit.model, fit.observations
    if len(model.sites) >= MOST_SITES or model.binding.mechanism.has_second_step:
        return
    columns = _probes(fit)
    amplitudes, gains = posterior.score_test(columns)
    gains = np.where(amplitudes > 0, gains, 0)
    best = int(np.argmax(gains))
    if gains[best] <= least_gain:
        return
    position = observations.probe_points[:, best]
    if not model.sites:
        yield model.with_sites(Site.at(position, amplitudes[best]))
        return
    # A column that the others nearly span has a huge amplitude, which holds only if they give way.
    modest = 0.15 * np.linalg.norm(fit.signal.value) / np.linalg.norm(columns[:, :, best])
    yield model.with_sites(Site.at(position, min(amplitudes[best], modest)))
    nearest = int(np.argmin([np.linalg.norm(site.position - position) for site in model.sites]))
    site = model.sites[nearest]
    towards = position - site.position
    if not site.broad and towards.any():
        yield split(model, nearest, 0.2 * towards / np.linalg.norm(towards))


def _probes(fit: Fit) -> Array:
    observations, signal = fit.observations, fit.signal
    if signal.trajectory is None:
        return observations.lagging(observations.probes, signal.conditions.lag)
    kernel = Steps(signal.trajectory, observations.rows.time - signal.conditions.timing.delay)
    columns = kernel.occupancy(observations.probe_points) * observations.rows.weight[:, :, None]
    return observations.lagging(columns, signal.conditions.lag)


def restarts(fit: Fit) -> Iterator[Model]:
    """Far from saturation, or without a decay, the deviance is flat in the logarithms and leads nowhere."""
    window = fit.observations.window
    for index, site in enumerate(fit.model.sites):
        occupancy, moved = float(window.peak_occupancy(site.position[:, None])[0]), site.parameters.copy()
        if occupancy < LEAST_OCCUPANCY / 3:
            moved[KA:3] += np.log10(0.3 / occupancy) * np.array([1, -1])
        if 10.0 ** moved[KD] < window.slowest_kd / 10 < np.inf:
            moved[KD] = np.log10(window.slowest_kd)
        if (moved != site.parameters).any():
            yield fit.model.with_sites(replace(site, parameters=moved), without=(index,))


def removals(fit: Fit) -> Iterator[Model]:
    """Models without one site, weakest first. A close neighbour takes its signal; a broad site may turn sharp."""
    sites, totals = fit.model.sites, fit.site_totals()
    if fit.model.binding.mechanism.has_second_step:
        return
    joined = set()
    for index in np.argsort(totals).tolist():
        others = [other for other in range(len(sites)) if other != index and not sites[other].broad]
        near = min(others, key=lambda other: _distance(sites[other], sites[index]), default=None)
        if near is not None and _distance(sites[near], sites[index]) < 1:
            if (index, near) not in joined:
                yield fit.model.with_sites(as_one(fit, [near, index]), without=(near, index))
            joined.add((near, index))
        elif totals[index] < 0.5 * totals.sum() or len(sites) == 1:
            yield fit.model.with_sites(without=(index,))
        if sites[index].broad:
            site = sites[index]
            yield fit.model.with_sites(Site(site.parameters[:3]), without=(index,))
            axes, widths, _ = np.linalg.svd(site.factor)
            yield split(fit.model, index, axes[:, 0] * widths[0])


def as_one(fit: Fit, group: list[int]) -> Site:
    """A start for one sharp site with the signal of a group."""
    sites, totals = [fit.model.sites[index] for index in group], np.abs(fit.site_totals()[group]) + 1e-300
    leader = sites[int(np.argmax(totals))]
    # A site far from the leader may lie where the run is blind, so it pulls by no more than a decade.
    pulls = np.clip([site.position - leader.position for site in sites], -1, 1)
    return Site.at(leader.position + totals @ pulls / totals.sum(), leader.rmax * totals.sum() / totals.max())


def single_site(fit: Fit) -> Model:
    """A start for one site that stands for all."""
    binding = fit.model.binding
    return replace(fit.model, binding=replace(binding, sites=(as_one(fit, list(range(len(binding.sites)))),)))


def split(model: Model, index: int, shift: Array) -> Model:
    site = model.sites[index]
    halves = (Site.at(site.position + sign * shift, site.rmax / 2) for sign in (1, -1))
    return model.with_sites(*halves, without=(index,))


def mergers(fit: Fit) -> Iterator[tuple[tuple[int, ...], Model]]:
    """Models in which a group of neighbours has become one broad site, the largest group first."""
    sites = fit.model.sites
    pairs = sorted((_distance(sites[i], sites[j]), i, j) for i in range(len(sites)) for j in range(i))
    group_of: dict[int, tuple[int, ...]] = {index: (index,) for index in range(len(sites))}
    groups: list[tuple[int, ...]] = []
    for distance, i, j in pairs:  # single linkage
        if distance < 2 and group_of[i] != group_of[j]:
            groups.append(group_of[i] + group_of[j])
            group_of.update(dict.fromkeys(groups[-1], groups[-1]))
    for group in reversed(groups):
        yield group, fit.model.with_sites(as_broad(fit, group), without=group)


def as_broad(fit: Fit, group: tuple[int, ...]) -> Site:
    """One broad site with the centre and the spread of a group."""
    sites, signals = [fit.model.sites[index] for index in group], np.abs(fit.site_totals()[list(group)]) + 1e-300
    weights, positions = signals / signals.sum(), np.array([site.position for site in sites])
    centre = weights @ positions
    covariance = (weights * (positions - centre).T) @ (positions - centre) + 0.01 * np.eye(2)
    covariance += sum(weight * site.factor @ site.factor.T for weight, site in zip(weights, sites))
    leader = int(np.argmax(weights))
    factor = np.linalg.cholesky(covariance)[np.tril_indices(2)]
    return Site(np.array([*centre, np.log10(sites[leader].rmax / weights[leader]), *factor]))


def _distance(first: Site, second: Site) -> float:
    return float(np.linalg.norm(first.position - second.position))
