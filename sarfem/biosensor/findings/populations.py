"""Which sites of the discrete fit are one population.

The fit draws a broad or curved population with several sharp sites, and differently in each replicate. So each site is
linked to its neighbours, and a link is cut only where something shows that nothing lies between its ends.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from sarfem._base.arrays import Array

from ..fitting.moves import FEW_SITES
from ..fitting.posterior import Posterior
from ..kinetics.binding import KD
from ..mapping.peaks import Landscape
from .flags import ENOUGH_CONCENTRATIONS

_SURE = 2.5  # standard deviations; noise does that to one link in a hundred
_BLIND = 7.0  # a ridge's standard deviation; empirical: beyond it neither map nor fit can see between two sites
_NODES_APART = 1.0  # decades; empirical: the sites that draw one cloud lie closer together
STAYS, _LEAVES = 0.2, 0.7  # kd times the dissociation time: a fall that drift could give, and a fall by half
_SUBSTANTIAL = 0.1  # of the signal; a smaller part that stays may be drift or sticking
_MINOR = 0.05  # of the signal; the error of a correction can be as large
_ALONG, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def populations_of(posteriors: Sequence[Posterior], landscape: Landscape, outdone: bool) -> list[Array]:
    """The numbers of the sites in each, largest signal first. `posteriors` are of runs that share them.

    `outdone`: one interaction of another mechanism does better than the sites, if not clearly. Where no model is
    right, their map is then only one way of drawing the misfit.
    """
    fits = [each.fit for each in posteriors]
    count, windows = fits[0].model.binding.count, [fit.observations.window for fit in fits]
    if count < 2:
        return [np.arange(1)] * count
    positions = np.mean([fit.model.binding.positions for fit in fits], axis=0)
    shares = np.mean([fit.shares for fit in fits], axis=0)
    distances = np.hypot(*(positions[:, :, None] - positions[:, None])) + 1e-9 * (1 - np.eye(count))
    links = np.array(minimum_spanning_tree(distances).nonzero())
    ridges, deviations = np.transpose([_ridges(posterior, links) for posterior in posteriors], (1, 0, 2))
    ridge, deviation = np.average(ridges, axis=0, weights=deviations**-2), np.sum(deviations**-2, axis=0) ** -0.5
    lengths, is_few = distances[tuple(links)], count <= FEW_SITES
    # Where the run is blind, a site's place is arbitrary, and so is a dip beside it.
    seen = np.any([window.resolves(positions) for window in windows], axis=0)[links].all(axis=0) & (deviation < _BLIND)
    dip = seen & landscape.sure_dips()[tuple(links)]
    # A quadrature is so exact that it leaves no room for a ridge between its nodes either.
    no_ridge = (ridge.clip(0) + _SURE * deviation < 1) & (is_few | (lengths > _NODES_APART))
    if any(fit.observations.noise.has_misfit for fit in fits):
        cut = dip & ((ridge < 1) | (not is_few)) & (not outdone)
    else:
        checked = is_few and max(len(window.concentrations) for window in windows) >= ENOUGH_CONCENTRATIONS
        cut = dip | no_ridge | (checked & seen & (ridge < _SURE * deviation))
    cut |= is_few & _between_staying_and_leaving(
        10.0 ** positions[KD] * max(w.dissociation for w in windows), shares, links
    )
    # A minor site stays with its nearest neighbour, if it may be the error of a correction or the tail of a cloud.
    for minor in np.flatnonzero(shares < _MINOR) if any(fit.model.effects for fit in fits) or not is_few else ():
        nearest = np.where((links == minor).any(axis=0), lengths, np.inf).argmin()
        cut[nearest] &= no_ridge[nearest]

    kept = coo_array((np.ones(np.count_nonzero(~cut)), tuple(links[:, ~cut])), shape=distances.shape)
    labels = connected_components(kept.toarray(), directed=False)[1]
    return sorted((np.flatnonzero(labels == label) for label in set(labels)), key=lambda own: -shares[own].sum())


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
    return unit * gradient / information, unit * np.sqrt(fit.observations.noise.overdispersion / information)


def _between_staying_and_leaving(falls: Array, shares: Array, links: Array) -> Array:
    """A part that stays and one that leaves are told apart by eye, whatever the model misses. `falls` are kd·t."""
    stays, leaves = falls < STAYS, falls > _LEAVES
    lesser = min(shares[stays].sum(), shares[leaves].sum())
    return (stays[links[0]] != stays[links[1]]) & (lesser >= _SUBSTANTIAL)
