"""Which sites of the discrete fit are one population.

The fit draws a broad or curved population with several sharp sites, and differently in each replicate. So sites stay
together unless something shows that nothing lies between them.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from ..fitting.likelihood import Fit
from ..fitting.posterior import Posterior
from ..kinetics.binding import KD
from ..mapping.peaks import Landscape

_FEW = 3  # sites; as many as one run can fix, so more of them without dips are a quadrature of something smooth
_CHECKED = 3  # concentrations; with fewer, nothing checks how a site's rate depends on them
_SURE = 2.5  # standard deviations; noise does that to one pair in a hundred
_STAYS, _LEAVES = 0.2, 0.7  # kd times the dissociation time: a fall that drift could give, and a fall by half
_SUBSTANTIAL = 0.1  # of the signal; a smaller part that stays may be drift or sticking
_MINOR = 0.05  # of the signal; the error of a correction can be as large
_RIDGE = np.polynomial.legendre.leggauss(4)


def populations_of(fit: Fit, landscape: Landscape, outdone: bool) -> list[Array]:
    """The numbers of the sites in each, largest signal first.

    `outdone`: one interaction of another mechanism does better than the sites, if not clearly. Where no model is
    right, their map is then only one way of drawing the misfit.
    """
    count, shares, observations = fit.model.binding.count, fit.shares, fit.observations
    if count < 2:
        return [np.arange(1)] * count
    ridge, deviation = _ridges(fit)
    dip, no_ridge = landscape.sure_dips(), ridge + _SURE * deviation < 1
    if count > _FEW:
        apart = dip | (no_ridge & (not observations.noise.has_misfit))
    elif observations.noise.has_misfit:
        apart = dip & (ridge + deviation < 1) & (not outdone)
    elif len(observations.window.concentrations) >= _CHECKED:
        apart = dip | (ridge < _SURE * deviation) | no_ridge
    else:
        apart = dip | no_ridge
    if count <= _FEW:
        apart |= _stays_and_leaves(fit)
    for minor in np.flatnonzero(shares < _MINOR) if fit.model.effects or count > _FEW else ():
        distances = np.hypot(*(fit.model.binding.positions.T - fit.model.binding.positions[:, minor]).T)
        nearest = np.where(shares >= _MINOR, distances, np.inf).argmin()
        if not no_ridge[minor, nearest]:
            apart[minor] = apart[:, minor] = np.arange(count) != nearest
    labels = connected_components(~apart, directed=False)[1]
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return sorted(groups, key=lambda group: -shares[group].sum())


def _ridges(fit: Fit) -> tuple[Array, Array]:
    """For each two sites, the score test for an even ridge between them: its signal, and the standard deviation of that.

    The unit is twice the weaker site's signal. So 0 is two sharp sites, and 1 is a ridge without a dip.
    """
    binding, weight = fit.model.binding, fit.observations.rows.weight
    pairs = np.triu_indices(binding.count, 1)
    first, second = (binding.positions[:, ends, None] for ends in pairs)
    columns = fit.columns((first + (second - first) * (_RIDGE[0] + 1) / 2).reshape(2, -1))
    columns = columns.reshape(*weight.shape, len(pairs[0]), -1) @ _RIDGE[1]
    gradients, curvatures = Posterior(fit).gradient(fit.standardised(columns), shared=True)
    signal = np.einsum("cr,crp->p", weight, columns) / np.sum(weight * fit.signal.value)
    unit = signal / (2 * fit.shares[np.array(pairs)].min(axis=0))
    found = np.zeros((2, binding.count, binding.count))
    found[:, pairs[0], pairs[1]] = unit * [
        gradients / curvatures,
        np.sqrt(fit.observations.noise.overdispersion / curvatures),
    ]
    return found[0] + found[0].T, found[1] + found[1].T


def _stays_and_leaves(fit: Fit) -> Array:
    """A part that stays and one that leaves are told apart by eye, whatever the model misses."""
    falls = 10.0 ** fit.model.binding.sites[:, KD] * fit.observations.window.dissociation
    stays, leaves = falls < _STAYS, falls > _LEAVES
    if min(fit.shares[stays].sum(), fit.shares[leaves].sum()) < _SUBSTANTIAL:
        stays[:] = False
    return stays[:, None] != stays
