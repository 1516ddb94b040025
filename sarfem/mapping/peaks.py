"""The map's own peaks: basins of steepest ascent on the mesh."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..fem.basins import summits
from ..fem.geometry import edges, lumped_mass
from ..fem.results import Level
from ..kinetics.binding import Site

_REACH = 0.5  # decades from a site, beyond its own spread, within which a summit is the site's


@dataclass(frozen=True)
class Peak:
    """The part of the map that belongs to an interaction. Widths are standard deviations in decades."""

    log_kd: float
    log_ka: float
    width_kd: float
    width_ka: float
    mass: float


class Landscape:
    def __init__(self, level: Level, signal: Array) -> None:
        """`signal` is the observed response per unit capacity at each node."""
        self._points, self._edges, self._level = level.mesh.p, edges(level.mesh.t)[0], level
        mass = lumped_mass(level.mesh)
        self._weight = mass * signal
        self._capacity = mass * np.maximum(level.noise_free, 0)
        self._signal = self._capacity * signal
        self._summit = summits(level.noise_free, self._edges)

    def attribute(self, sites: tuple[Site, ...]) -> list[tuple[Peak | None, float, float | None]]:
        """For each site its peak, the share of the signal near it, and the share of sample paths that show it.

        A path shows a site if it has a local maximum among the nodes nearest to it, and at least half the signal
        that the noise-free map has there.
        """
        if not sites:
            return []
        # A site beyond the domain shows at its edge.
        positions = np.clip([site.position for site in sites], self._points.min(axis=1), self._points.max(axis=1))
        distances = np.linalg.norm(self._points - positions[:, :, None], axis=1)
        reach = np.array([_REACH + 2 * np.linalg.norm(site.factor) for site in sites])
        found = []
        for index, distance in enumerate(distances):
            nearest = distances.argmin(axis=0) == index
            close = nearest & (distance < reach[index])
            # A ridge belongs to the site as a whole, even where its summit is far away.
            core = close & (self._signal > 0) & (distance < reach[index] / 2)
            nodes = nearest & (close[self._summit] | np.isin(self._summit, self._summit[core]))
            shown = float(self._signal[close].sum() / (self._signal.sum() or 1))
            found.append((self._peak(nodes), shown, self._support(nearest, nodes | close)))
        return found

    def _peak(self, nodes: Array) -> Peak | None:
        capacity, points = self._capacity[nodes], self._points[:, nodes]
        if not capacity.any():
            return None
        centre = np.average(points, axis=1, weights=capacity)
        width = np.sqrt(np.average((points - centre[:, None]) ** 2, axis=1, weights=capacity))
        log_kd, log_ka, width_kd, width_ka = map(float, (*centre, *width))
        return Peak(log_kd, log_ka, width_kd, width_ka, float(capacity.sum()))

    def _support(self, nearest: Array, nodes: Array) -> float | None:
        paths = self._level.samples
        if not len(paths):
            return None
        first, second = self._edges[:, nearest[self._edges].any(axis=0)]
        tops = nodes & (paths > 0)
        for path, own in zip(paths, tops):
            here, there = path.take(first), path.take(second)
            own[first.compress(here < there)] = own[second.compress(there < here)] = False
        strong = paths[:, nodes] @ self._weight[nodes] >= self._signal[nodes].sum() / 2
        return float(np.mean(tops.any(axis=1) & strong))
