"""Which sites and corrections the data demand: a local search on deviance plus a price for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..arrays import Array
from ..kinetics.window import LEAST_OCCUPANCY
from .likelihood import Fit
from .model import KD, Model, Site
from .noise import white_noise
from .observations import Observations
from .optimiser import minimise, settle

MOST_SITES = 6

# Prices in deviance. Noise alone hardly ever pays for a site or a correction.
SITE_PRICE = 20.0
BROAD_PRICE = 2 * SITE_PRICE + 4  # as many parameters as two sites, and the less usual finding
_CORRECTION_PRICE = 12.0
_LIKELY_DELAY_PRICE = 2.0  # an instrument that has other artefacts has some delay too
_EXPLORING_PRICE = 8.0
_FINEST_MISFIT = 2e-5  # relative; the compression's own error must not pass for a site


def price(model: Model) -> float:
    total = sum(BROAD_PRICE if site.broad else SITE_PRICE for site in model.sites)
    total += _CORRECTION_PRICE * len(model.priors)
    if model.delay is not None:
        total += _LIKELY_DELAY_PRICE if len(model.priors) > 1 else _CORRECTION_PRICE
    return total


def score(fit: Fit) -> float:
    total = fit.deviance + price(fit.model)
    for site in fit.model.sites:
        # A distribution whose centre lies where the experiment is blind is an extrapolation from its tail.
        total += BROAD_PRICE * (site.broad and _occupancy(site, fit) < LEAST_OCCUPANCY)
        total += 2 * SITE_PRICE * len(fit.signal) * looks_like_bulk(site, fit)
    return total


def looks_like_bulk(site: Site, fit: Fit) -> bool:
    """A response that is instant and nearly proportional to concentration is what a bulk shift is."""
    return (
        10.0 ** site.position[KD] > min(fit.observations.window.fastest_rate / 2, 1.0) and _occupancy(site, fit) < 0.3
    )


def _occupancy(site: Site, fit: Fit) -> float:
    return float(fit.observations.window.peak_occupancy(site.position[:, None])[0])


def noise_variance(fit: Fit) -> float:
    """σ² as the residuals of this fit show it."""
    observations, scatter = fit.observations, fit.scatter
    spent = len(fit.model.parameters) + len(fit.model.priors) * len(fit.signal) / 2
    variance = scatter.variance / max(1 - spent / scatter.independent_samples, 0.5)
    return max(variance, _least_variance(observations))


def _least_variance(observations: Observations) -> float:
    return (_FINEST_MISFIT * max(observations.norm, observations.top)) ** 2


def wide_model(observations: Observations, corrections: Sequence[str], sites: tuple[Site, ...] = ()) -> Model:
    """A start that has all of `corrections`, each with room to spare."""
    size = 0.03 * observations.top
    duration = max(np.ptp(curve.time) for curve in observations.data.curves)
    priors = {"offset": size, "bulk": size, "drift": size / duration, "scale": 0.05}
    delay = observations.delay if "delay" in corrections else None
    return Model(sites, delay, {name: prior for name, prior in priors.items() if name in corrections})


def explore(observations: Observations, model: Model) -> Fit:
    """Add sites generously. What is left is noise, and sets the σ² by which everything is then judged.

    The priors stay wide and the noise counts as white meanwhile. Otherwise a poor fit would inflate σ²,
    which would shrink the corrections, which would keep the fit poor.
    """
    fit = Fit(observations, model, max(white_noise(observations.responses) ** 2, _least_variance(observations)))
    while True:
        least_gain = _EXPLORING_PRICE * noise_variance(fit) / fit.variance
        for candidate in additions(fit, least_gain / 20 if fit.scatter.correlation_time > 20 else least_gain / 2):
            trial = minimise(observations, candidate, fit.variance, 0.01 * least_gain)
            if fit.misfit - trial.misfit > _EXPLORING_PRICE * noise_variance(trial):
                fit = minimise(observations, trial.model, fit.variance, 0.1 * noise_variance(trial) / fit.variance)
                break
        else:
            return settle(observations, fit.model, noise_variance(fit))


def additions(fit: Fit, least_gain: float) -> Iterator[Model]:
    """Models with one more site, where a score test over the domain promises the most."""
    model = fit.model
    if len(model.sites) >= MOST_SITES:
        return
    points, columns = fit.observations.probes
    amplitudes, gains = fit.score_test(columns)
    gains = np.where(amplitudes > 0, gains, 0)
    best = int(np.argmax(gains))
    if gains[best] <= least_gain:
        return
    position = points[:, best]
    if not model.sites:
        yield model.with_sites(Site.at(position, amplitudes[best]))
        return
    # A column that the others nearly span has a huge amplitude, which holds only if they give way.
    modest = 0.15 * np.linalg.norm(fit.signal) / np.linalg.norm(columns[:, :, best])
    yield model.with_sites(Site.at(position, min(amplitudes[best], modest)))
    nearest = int(np.argmin([np.linalg.norm(site.position - position) for site in model.sites]))
    site = model.sites[nearest]
    towards = position - site.position
    if not site.broad and towards.any():
        yield _split(model, nearest, 0.2 * towards / np.linalg.norm(towards))


def removals(fit: Fit) -> Iterator[Model]:
    """Models without one site, weakest first. A close neighbour takes its signal; a broad site may turn sharp."""
    sites, totals = fit.model.sites, fit.site_totals()
    for index in np.argsort(totals).tolist():
        others = [other for other in range(len(sites)) if other != index and not sites[other].broad]
        near = min(others, key=lambda other: _distance(sites[other], sites[index]), default=None)
        if near is not None and _distance(sites[near], sites[index]) < 1:
            pair = [near, index]
            centre = np.average([sites[i].position for i in pair], axis=0, weights=np.abs(totals[pair]) + 1e-300)
            capacity = sites[near].rmax * min(1 + abs(totals[index] / totals[near]), 3)
            yield fit.model.with_sites(Site.at(centre, capacity), without=(near, index))
        elif totals[index] < 0.5 * totals.sum() or len(sites) == 1:
            yield fit.model.with_sites(without=(index,))
        if sites[index].broad:
            site = sites[index]
            yield fit.model.with_sites(Site(site.parameters[:3]), without=(index,))
            axes, widths, _ = np.linalg.svd(site.factor)
            yield _split(fit.model, index, axes[:, 0] * widths[0])


def _split(model: Model, index: int, shift: Array) -> Model:
    site = model.sites[index]
    return model.with_sites(
        *(Site.at(site.position + sign * shift, site.rmax / 2) for sign in (1, -1)), without=(index,)
    )


def mergers(fit: Fit) -> Iterator[tuple[tuple[int, ...], Model]]:
    """Models in which a group of neighbours has become one broad site, the largest group first."""
    sites, totals = fit.model.sites, np.abs(fit.site_totals()) + 1e-300
    pairs = sorted((_distance(sites[i], sites[j]), i, j) for i in range(len(sites)) for j in range(i))
    group_of: dict[int, tuple[int, ...]] = {index: (index,) for index in range(len(sites))}
    groups: list[tuple[int, ...]] = []
    for distance, i, j in pairs:  # single linkage
        if distance < 2 and group_of[i] != group_of[j]:
            groups.append(group_of[i] + group_of[j])
            group_of.update(dict.fromkeys(groups[-1], groups[-1]))
    for group in reversed(groups):
        yield group, fit.model.with_sites(_broad([sites[i] for i in group], totals[list(group)]), without=group)


def _broad(sites: list[Site], signals: Array) -> Site:
    weights, positions = signals / signals.sum(), np.array([site.position for site in sites])
    centre = weights @ positions
    covariance = (weights * (positions - centre).T) @ (positions - centre) + 0.01 * np.eye(2)
    covariance += sum(weight * site.factor @ site.factor.T for weight, site in zip(weights, sites))
    leader = int(np.argmax(weights))
    factor = np.linalg.cholesky(covariance)[np.tril_indices(2)]
    return Site(np.array([*centre, np.log10(sites[leader].rmax / weights[leader]), *factor]))


def _distance(first: Site, second: Site) -> float:
    return float(np.linalg.norm(first.position - second.position))


@dataclass(frozen=True)
class Search:
    """Moves are tried in turn and the first that lowers the score is taken, until none does."""

    optional: tuple[str, ...]  # corrections that may come and go

    def run(self, fit: Fit, known: Fit | None = None) -> Fit:
        """`known` is where an earlier search ended, so that reaching it ends this one."""
        for _ in range(40):
            if known and len(fit.model.sites) == len(known.model.sites) and abs(score(fit) - score(known)) < 1:
                return known
            better = next((trial for trial in self._neighbours(fit) if score(trial) < score(fit) - 0.5), None)
            if better is None:
                break
            fit = better
        return fit

    def _neighbours(self, fit: Fit) -> Iterator[Fit]:
        def fitted(model: Model) -> Fit:
            return settle(fit.observations, model, fit.variance, to_beat=score(fit) - price(model))

        model = fit.model
        present = sorted((name for name in model.corrections if name in self.optional), key=fit.evidence)
        idle = [name for name in present if fit.evidence(name) < _CORRECTION_PRICE / 2]
        if len(idle) > 1:
            yield fitted(reduce(Model.without, idle, model))
        lacking = []
        for name in present:
            lacking.append(settle(fit.observations, model.without(name), fit.variance))
            yield lacking[-1]
        yield from map(fitted, removals(fit))
        yield from map(fitted, additions(fit, SITE_PRICE / 3))
        # A correction and a site may stand in for each other: bulk shift for a fast one, drift for a slow one.
        for reduced in lacking:
            for candidate in additions(reduced, (reduced.deviance - fit.deviance) / 2):
                yield fitted(candidate)
                break
        wide = wide_model(fit.observations, self.optional)
        for name in wide.corrections:
            if name not in model.corrections:
                if name == "delay":
                    yield fitted(replace(model, delay=wide.delay))
                    continue
                priors = {**model.priors, name: wide.priors[name]}
                yield fitted(replace(model, priors=priors))
                if len(model.sites) > 1:
                    yield fitted(replace(next(removals(fit)), priors=priors))
        yield from (fitted(merged) for _, merged in mergers(fit))
