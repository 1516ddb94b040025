"""Which sites of the discrete fit are one population.

The fit draws a broad or curved population with several sharp sites, and differently in each replicate. So each site is
linked to its neighbours, and a link is cut if the map has a dip on it, or if the odds are on two sharp ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from sarfem._base.arrays import Array

from ..fitting.likelihood import Fit
from ..fitting.moves import FEW_SITES
from ..fitting.posterior import Posterior
from ..kinetics.binding import KD
from ..kinetics.window import LEAST_DECAY
from ..mapping.peaks import Landscape
from .flags import ENOUGH_CONCENTRATIONS

# These are empirical, from simulated clouds and sharp sites.
_RIDGE = 2.5, 2.0  # the mean and the standard deviation of the ridge on a link within a cloud
_BLIND = 7.0  # a ridge's standard deviation, beyond which the two sites are hardly two
_DOUBT = 1.5  # what each reason for doubt takes off the log odds
_FAR = 2.0  # decades between two sites, which no cloud spans
_MINOR = 0.05  # of the signal; the error of a correction, or the tail of a cloud, can be as large
_ALONG, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Population(NamedTuple):
    """sites: their numbers. is_close: whether it nearly was a part of its neighbour, or nearly two."""

    sites: Array
    is_close: bool = False


def populations_of(posteriors: Sequence[Posterior], landscape: Landscape, is_thin: bool) -> list[Population]:
    """Largest signal first. `posteriors` are of runs that share the sites. For `is_thin` see `Request`."""
    fits = [each.fit for each in posteriors]
    if (count := fits[0].model.binding.count) < 2:
        return [Population(np.arange(1))] * count
    positions = np.mean([fit.model.binding.positions for fit in fits], axis=0)
    shares = np.mean([fit.shares for fit in fits], axis=0)
    distances = np.hypot(*(positions[:, :, None] - positions[:, None])) + 1e-9 * (1 - np.eye(count))
    links = np.array(minimum_spanning_tree(distances).nonzero())

    seen = np.any([fit.observations.window.resolves(positions) for fit in fits], axis=0)[links].all(axis=0)
    lengths, odds = distances[tuple(links)], _odds_on_sharp_ends(posteriors, links, seen)
    sure, deep = (each[tuple(links)] for each in landscape.dips())
    odds += deep * _DOUBT / 3  # a dip that noise could have made still counts for something
    # One row for two large parts that lie far apart would stand in the gap between them.
    apart = (
        (lengths > _FAR) & (shares[links].min(axis=0) > 4 * _MINOR) & (deep | _stay_and_leave(fits, positions, links))
    )
    odds = np.where(sure, np.inf, np.where(apart, np.maximum(odds, _DOUBT / 2), odds))
    for minor in np.flatnonzero(shares < _MINOR):
        nearest = np.where((links == minor).any(axis=0), lengths, np.inf).argmin()
        if count > FEW_SITES or any(fit.wanders or (fit.model.effects and not seen[nearest]) for fit in fits):
            odds[nearest] = -np.inf
    if is_thin and fits[0].wanders:
        odds = odds.clip(max=0)
    kept = coo_array((np.ones(np.count_nonzero(odds <= 0)), tuple(links[:, odds <= 0])), shape=distances.shape)
    labels = connected_components(kept.toarray(), directed=False)[1]
    close = labels[links[:, np.abs(odds) < _DOUBT]]
    found = [Population(np.flatnonzero(labels == label), label in close) for label in set(labels)]
    return sorted(found, key=lambda each: -shares[each.sites].sum())


def _stay_and_leave(fits: Sequence[Fit], positions: Array, links: Array) -> Array:
    """A part that stays and one that leaves are told apart by eye, whatever the map shows between them."""
    falls = np.sort(10.0 ** positions[KD, links], axis=0) * max(fit.observations.window.dissociation for fit in fits)
    return (falls[0] < LEAST_DECAY) & (falls[1] > 1) & (positions.shape[1] <= FEW_SITES)


def _odds_on_sharp_ends(posteriors: Sequence[Posterior], links: Array, seen: Array) -> Array:
    """For each link, the log odds that nothing lies on it. One is `seen` if the rates at both ends can be measured."""
    fits = [each.fit for each in posteriors]
    ridges, deviations = np.transpose([_ridges(posterior, links) for posterior in posteriors], (1, 0, 2))
    ridge, variance = np.average(ridges, axis=0, weights=deviations**-2), 1 / np.sum(deviations**-2, axis=0)
    wider = variance + _RIDGE[1] ** 2
    evidence = ((ridge - _RIDGE[0]) ** 2 / wider - ridge**2 / variance + np.log(wider / variance)) / 2

    extra = fits[0].model.binding.count - FEW_SITES
    few_doses = max(len(fit.observations.window.concentrations) for fit in fits) < ENOUGH_CONCENTRATIONS
    is_blind = ~seen | (variance > _BLIND**2) | any(fit.has_misfit for fit in fits)
    # It takes three sites to draw a cloud, and more than three draw little else.
    doubts = max(extra, 2 * extra) + 2 * is_blind + 2 * few_doses + any(fit.wanders for fit in fits)
    return evidence - _DOUBT * (doubts - 1 / 3)


def _ridges(posterior: Posterior, links: Array) -> tuple[Array, Array]:
    """The score test for an even ridge along each link: its signal, and the standard deviation of that.

    The unit is twice the weaker end's signal. So 0 is two sharp sites, and 1 is a ridge without a dip.
    """
    fit, weight = posterior.fit, posterior.fit.observations.rows.weight
    first, second = (fit.model.binding.positions[:, ends, None] for ends in links)
    columns = fit.columns((first + (second - first) * (_ALONG + 1) / 2).reshape(2, -1))
    columns = columns.reshape(*weight.shape, links.shape[1], -1) @ _WEIGHTS
    gradient, information = posterior.score(columns * fit.scales)
    shares = np.einsum("cr,crl->l", weight, columns) / np.sum(weight * fit.signal.value)
    unit = shares / (2 * fit.shares[links].min(axis=0))
    return unit * gradient / information, unit / np.sqrt(information)
