"""The signal and the capacity in a region of the map, with bounds over all maps that fit.

The bounds use no mesh, no flow and no prior, so the blur of regularization is inside them. They assume one thing: the
map may be sharp where the fit has found a sharp site, and is otherwise smooth close to the region's edges. Without that
the extremes are spikes that sit on the edge itself, wherever it is drawn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from sarfem._base.arrays import Array
from sarfem._base.cards import Card, Readable
from sarfem._base.mesh.marginals import pieces
from sarfem._base.mesh.starting import Domain, grid_points
from sarfem._base.spans import hidden_in_noise, range_basis
from sarfem._base.text import Cell, Table, significant
from sarfem.fem import AdaptiveResult

from ..data.cells import estimate
from ..data.units import molar_text
from ..fitting.covariance import Covariance
from ..fitting.likelihood import Fit
from ..fitting.observations import PROBES
from ..fitting.posterior import Posterior
from ..instrument.effect import RandomEffect
from ..instrument.refraction import Refraction
from ..kinetics.binding import RMAX
from ..kinetics.response import superposition
from .extremes import Fitting
from .operator import Columns
from .ranges import Range, Ranges

_GRID = 71, 71
_PATCH = 0.1 * np.sinh(np.linspace(-2, 2, 13)) / np.sinh(2)  # decades around each site, finer in the middle
_SLOWER = 0.5, 1.0, 2.0  # decades below the domain, where kd no longer shows
_SMOOTH = 0.1  # decades; empirical, and about as far as a measured KD moves between replicates
_BLIND = 0.01  # occupancy
_FREE = Refraction()  # stands for terms that all curves share


@dataclass(frozen=True, repr=False)
class Region(Readable):
    """The ranges; the share of the observed signal in them; and their capacity, in the response's unit.

    The values are the map's, held within their 95% intervals.
    """

    kd: Range
    ka: Range
    KD: Range
    share: float
    share_interval: Range
    rmax: float
    rmax_interval: Range

    def _card(self) -> Card:
        cells = [percent_cell(self), estimate(self.rmax, self.rmax_interval)]
        return Table(f"Region {ranges_text(self)}", ["share of the signal", "capacity"], [cells]), ()


def ranges_text(region: Region) -> str:
    parts = []
    for name, text, unit in (("kd", significant, " 1/s"), ("ka", significant, " 1/(M s)"), ("KD", molar_text, "")):
        low, high = getattr(region, name)
        if low or math.isfinite(high):
            parts.append(f"{name} {estimate(1, (low, high), text)[1]}{unit}")
    return ", ".join(parts) or "everywhere"


def percent_cell(region: Region) -> Cell:
    low, high = region.share_interval
    return f"{region.share:.1%}", f"{low:.1%} to {high:.1%}"


class Regions:
    def __init__(self, fit: Fit, domain: Domain, sharp: Array) -> None:
        """`sharp` has the positions of the rows that are sharp sites, a row each."""
        observations, self._fit, self._columns = fit.observations, fit, Columns.of(fit)
        self._domain = (domain[0][0] - _SLOWER[-1], domain[0][1]), domain[1]
        covariance = Covariance(
            observations.deviation, _nuisance(fit, self._columns), fit.covariance, fit.covariance.between
        )
        probes = covariance.whitened(self._columns.at(grid_points(domain, PROBES)))
        white = covariance.whitened(observations.rows.data[:, :, None]).ravel()
        basis = range_basis(probes, hidden_in_noise(0.1, float(np.linalg.norm(white))))
        weight = observations.rows.weight[:, :, None]
        projection = covariance.transposed(basis)
        self._functionals, self._data = np.dstack([projection, weight / np.sum(weight**2)]), white @ basis
        self._points = _dictionary(fit, domain)
        self._values = self._columns.through(self._functionals, self._points)
        self._sites = _sharp_sites(fit, sharp)
        freedom = max(observations.row_count / 4, 3)
        self._allowance = float(stdtrit(freedom, 0.975)) ** 2 * fit.excess

    def _fitting(self, ranges: Ranges) -> tuple[Fitting, Array, Array, Array]:
        """Also its points, the signal of unit capacity at each, and the part of each that the region holds."""
        sharp = [ranges.along_edges(self._domain, 0.0), *(ranges.likeliest_crossings(*site) for site in self._sites)]
        candidates = np.hstack(sharp)
        edges = np.hstack([ranges.along_edges(self._domain, _SMOOTH), candidates[:, self._at_a_site(candidates)]])
        values = np.vstack([self._values, self._columns.through(self._functionals, edges)])
        points = np.hstack([self._points, edges])
        inside = ranges.part_inside(points, _SMOOTH * ~self._at_a_site(points))
        return Fitting(values[:, :-1], self._data, self._allowance), points, values[:, -1], inside

    def _at_a_site(self, points: Array) -> Array:
        """Where one of the fit's sharp sites may lie."""
        near = np.zeros(points.shape[1], dtype=bool)
        for position, covariance in self._sites:
            offsets = points - position[:, None]
            near |= np.sum(offsets * np.linalg.solve(covariance, offsets), axis=0) <= self._allowance
        return near

    def share_bounds(self, ranges: Ranges) -> Range:
        fitting, _, signals, inside = self._fitting(ranges)
        return fitting.share_bounds(signals, inside)

    def region(self, ranges: Ranges, result: AdaptiveResult, sensitivity: Array) -> Region:
        fitting, points, signals, inside = self._fitting(ranges)
        held, observations = points[:, ranges.holds(points)], self._fit.observations
        blind = observations.window.peak_occupancy(held).min(initial=1) < _BLIND
        reaches_edge = bool((held[1] <= self._domain[1][0]).any())
        shares = fitting.share_bounds(signals, inside)
        capacities = fitting.sum_bounds(inside, observations.timeline.top, blind or reaches_edge)
        return _within(ranges, in_map(ranges, result, sensitivity), shares, capacities)


def in_map(ranges: Ranges, result: AdaptiveResult, sensitivity: Array) -> tuple[float, float]:
    """The mean map's share of the signal and its capacity."""
    points, (capacity, signal) = pieces(result.mesh, np.array([result.mean, result.mean * sensitivity]))
    inside = ranges.holds(points)
    return float(signal[inside].sum() / (signal.sum() or 1)), float(capacity[inside].sum())


def _nuisance(fit: Fit, columns: Columns) -> dict[RandomEffect, Array]:
    """The random effects at their sizes; and as next to free terms, the fixed effects and the surface's supply."""
    model, observations = fit.model, fit.observations
    count, binding, slopes = len(model.binding.parameters), model.binding, fit.slopes
    free = [slopes[:, :, count:] * np.array([effect.plausible(observations.timeline) for effect in model.fixed])]
    if binding.log_kt is not None and binding.count:
        # What each parameter does by changing the surface concentration, which the columns hold fixed.
        direct = superposition(binding, columns.kernel).slopes
        direct = columns.lagging(direct * columns.weight[:, :, None]) * (not binding.own)
        free.append((slopes[:, :, :count] - direct)[:, :, -1 if binding.own else 0 :])
    return {**fit.covariance.terms, _FREE: np.dstack(free)}


def _sharp_sites(fit: Fit, rows: Array) -> list[tuple[Array, Array]]:
    """The position of the site that is nearest to each row, and its covariance."""
    covariance, positions = Posterior(fit).of_parameters, fit.model.binding.positions.T
    nearest = {int(np.linalg.norm(positions - row, axis=1).argmin()) for row in rows} if len(positions) else ()
    return [(positions[i], covariance[3 * i :, 3 * i :][:RMAX, :RMAX] + 1e-12 * np.eye(RMAX)) for i in sorted(nearest)]


def _dictionary(fit: Fit, domain: Domain) -> Array:
    """A grid, columns for sites that never let go, and a fine patch around each fitted site."""
    ka = np.linspace(*domain[1], _GRID[1])
    slow = [np.array([np.full(len(ka), domain[0][0] - decades), ka]) for decades in _SLOWER]
    patch = np.array(np.meshgrid(_PATCH, _PATCH)).reshape(2, -1)
    patches = [position[:, None] + patch for position in fit.model.binding.positions.T]
    return np.hstack([grid_points(domain, _GRID), *slow, *patches, fit.model.binding.positions])


class RegionsOfRuns:
    """A share depends on the design, so over several runs the bounds are those that hold for every one of them."""

    def __init__(self, runs: Sequence[Regions], capacities: Sequence[float]) -> None:
        self._runs, self._capacities = runs, np.array(capacities) / np.exp(np.log(capacities).mean())

    def share_bounds(self, ranges: Ranges) -> Range:
        return _hull([run.share_bounds(ranges) for run in self._runs])

    def region(self, ranges: Ranges, result: AdaptiveResult, sensitivity: Array) -> Region:
        own = [run.region(ranges, result, sensitivity) for run in self._runs]
        capacities = _hull([np.divide(each.rmax_interval, size) for each, size in zip(own, self._capacities)])
        return _within(ranges, in_map(ranges, result, sensitivity), _hull([e.share_interval for e in own]), capacities)


def _hull(intervals: ArrayLike) -> Range:
    return float(np.min(intervals)), float(np.max(intervals))


def _within(ranges: Ranges, values: tuple[float, float], shares: Range, capacities: Range) -> Region:
    share, capacity = (float(np.clip(value, *bounds)) for value, bounds in zip(values, (shares, capacities)))
    return Region(ranges.kd, ranges.ka, ranges.KD, share, shares, capacity, capacities)
