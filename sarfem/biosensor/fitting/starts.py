"""Where a fit starts. The map is a convex problem and has no false minima, so sites start at its peaks."""

from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.basins import summits
from sarfem._base.mesh.geometry import grid_edges
from sarfem._base.spans import COARSEST, range_basis
from sarfem.sar import LeastRisk, solve_linear

from ..instrument.delay import Delay
from ..instrument.effect import Effect
from ..kinetics.binding import KA, KD, RMAX, Binding
from ..kinetics.mechanisms import Mechanism
from .covariance import flat
from .likelihood import Fit
from .model import Model
from .observations import PROBES

_FAINT = 0.05  # of the signal; on so coarse a grid a smaller peak may be the grid's own
_MOST_PEAKS = 3  # further sites have to earn their place one by one
_TURNED = (0.1, 0.8)  # of the response: the least and the most that a second step is thought to hold at first
_SURPLUS = 3.0  # capacity over the response, at the most; that of a site far from saturation says nothing


def reduced_to_range(fit: Fit, columns: Array, relative: float = COARSEST) -> tuple[Array, Array, float]:
    """These columns and the data, whitened under the fit's random effects and in a basis of the columns' range.

    Also the squared norm of the data outside it.
    """
    white, data = map(fit.covariance.whitened, (columns, fit.observations.rows.data[:, :, None]))
    basis = range_basis(white, relative)
    reduced = data[:, 0] @ basis
    return basis.T @ white, reduced, float(np.vdot(data, data) - reduced @ reduced)


def at_peaks(fit: Fit, relative: float = COARSEST) -> Model:
    """The model with a site at each peak of the map on the grid of probes, whose columns have a `relative` error."""
    observations, columns = fit.observations, fit.probes
    matrix, data, _ = reduced_to_range(fit, columns, relative)
    rough = solve_linear(matrix, data, delta=len(data) ** 0.5, stop=LeastRisk(), nonnegative=True, paths=0).mean
    unit_signal = np.einsum("cr,crp->p", observations.rows.weight, columns)
    signal = rough * unit_signal
    summit = summits(signal, grid_edges(PROBES))
    totals = np.bincount(summit, signal)
    peaks = [top for top in np.argsort(-totals)[:_MOST_PEAKS] if totals[top] > _FAINT * totals.sum()]
    return fit.model.with_sites([_nearest_site(fit, columns @ (rough * (summit == top))) for top in peaks])


def with_instant_site(fit: Fit) -> Model:
    """One that is half full at the middle dose. The probes are all slower, so the map takes it for a bulk shift."""
    window, top = fit.observations.window, fit.observations.timeline.top
    kd = 5 * window.fastest_rate
    # A step's delay lies anywhere between two samples. The site needs all of that time, and no slope leads there.
    delays: dict[Effect, float] = {
        e: min(value, -0.99 * window.interval)
        for e, value in fit.model.fixed.items()
        if isinstance(e, Delay) and value < 0
    }
    return fit.model.with_effects(delays).with_sites(np.log10([[kd, kd / np.median(window.concentrations), top]]))


def as_one_site(fit: Fit, group: Array | slice = slice(None)) -> Model:
    """The model with one plain site in place of all, which stands for the response of a `group` of them."""
    binding = fit.model.binding
    if len(binding.sites[group]) == 1 and not binding.own:
        return fit.model.with_sites(binding.sites[group])
    return fit.model.with_sites(_nearest_site(fit, fit.signal.response.by_site[:, :, group].sum(axis=2)))


def _nearest_site(fit: Fit, response: Array) -> Array:
    """The probe that fits these rows best."""
    columns = flat(fit.probes)
    products, squares = response.ravel() @ columns, np.einsum("rp,rp->p", columns, columns) + 1e-300
    best = np.argmax(products / np.sqrt(squares))
    return np.append(fit.observations.probe_points[:, best], np.log10(max(products[best] / squares[best], 1e-300)))


def with_mechanism(fit: Fit, mechanism: Mechanism) -> Model:
    """From independent sites: the faster ones stand for the first step, and the slowest for what a later one holds."""
    window, binding = fit.observations.window, fit.model.binding
    sites = binding.sites[fit.shares > _FAINT * fit.shares.max()]
    sites = sites[np.argsort(-sites[:, KD])]
    kd, ka, capacity = 10.0**sites.T
    held = capacity * window.peak_occupancy(sites[:, :RMAX].T)
    if len(sites) == 1:  # nothing shows a slow part, so assume a small one
        fast, slow, turned = kd[0], kd[0] / 10, 2 * _TURNED[0]
    else:
        fast, slow, turned = kd[np.argmax(held[:-1])], kd[-1], np.clip(held[-1] / held.sum(), *_TURNED)
    rmax, site = min(capacity.sum(), _SURPLUS * held.sum()), np.empty(3)
    site[[KD, KA, RMAX]] = fast, ka @ capacity / rmax / mechanism.arms, rmax
    own = tuple(np.log10(mechanism.start(slow, -np.log1p(-turned) / window.contact)).tolist())
    return fit.model.with_binding(replace(binding, sites=np.log10([site]), mechanism=mechanism, own=own))


def behind_transport(model: Model, damkohler: float, known_kt: float | None = None) -> Model:
    binding: Binding = model.binding.behind_transport(damkohler)
    return model.with_binding(replace(binding, log_kt=np.log10(known_kt), kt_known=True) if known_kt else binding)
