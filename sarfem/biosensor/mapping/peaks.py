"""What the map shows: its peaks, and whether the dips between them are sure."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sarfem._base.arrays import Array
from sarfem._base.mesh.basins import pass_heights, summits
from sarfem._base.mesh.geometry import edges, lumped_mass
from sarfem._base.mesh.locating import contains
from sarfem.fem import Level

from .ranges import NORMALS, Range

_CLOSE = 0.5  # decades from a site, within which the map's signal is the site's
_HELD = (0.1, 0.9)  # the range of a population holds its signal between these shares


@dataclass(frozen=True)
class Peak:
    """The part of the map that belongs to an interaction. Widths are standard deviations in decades."""

    log_kd: float
    log_ka: float
    width_kd: float
    width_ka: float
    mass: float


class Landscape:
    def __init__(self, level: Level, sensitivity: Array, sites: Array) -> None:
        """`sensitivity` is the observed response per unit capacity at each node, and `sites` are 2 x sites."""
        self._level, self._points, self._edges = level, level.mesh.p, edges(level.mesh.t)[0]
        self._sensitivity, self._mass = sensitivity, lumped_mass(level.mesh)
        self._height = np.maximum(level.noise_free, 0) * sensitivity
        self._signal, self._summit = self._height * self._mass, summits(self._height, self._edges)
        # A site beyond the domain shows at its edge.
        inside = np.clip(sites.T, self._points.min(axis=1), self._points.max(axis=1))
        self._distances = np.linalg.norm(self._points - inside[:, :, None], axis=1)

    def dips(self) -> tuple[Array, Array]:
        """For each pair of sites, whether every way between them on the map leads through a sure dip, and a deep one.

        It is sure if even the upper 95% band in the dip lies below both peaks, less the mesh's error. It is deep if
        the map there is under half of them.
        """
        error = self._level.error
        assert error is not None
        away = np.where(self._height > 0, self._distances, np.inf)
        tops = self._summit[away.argmin(axis=1)]
        upper = self._height + ndtri(0.975) * error * self._sensitivity
        heights = self._height[tops] * (away.min(axis=1) < _CLOSE)  # a site that the map does not show has no peak
        lower_peak = np.minimum.outer(heights, heights)
        sure = pass_heights(upper, self._edges, tops) < (1 - self._level.estimate) * lower_peak
        return sure, pass_heights(self._height, self._edges, tops) < lower_peak / 2

    def lacks(self, position: Array) -> bool:
        """Whether a user's mesh has no triangle here. Beyond the rectangle around it, the domain's edge is flagged."""
        inside = np.clip(position, self._points.min(axis=1), self._points.max(axis=1))
        return not contains(self._level.mesh, inside)

    def _nodes(self, group: Array) -> Array:
        """Those that are nearer to these sites than to others."""
        return np.isin(self._distances.argmin(axis=0), group)

    def _own(self, group: Array) -> Array:
        """Of these, the ones close to a site, and the basins that reach there: a ridge belongs to it as a whole."""
        distance = self._distances[group].min(axis=0)
        core = (distance < _CLOSE / 2) & (self._signal > 0)
        return self._nodes(group) & ((distance < _CLOSE)[self._summit] | np.isin(self._summit, self._summit[core]))

    def shown(self, group: Array) -> float:
        """The share of the map's signal that lies close to these sites."""
        close = self._nodes(group) & (self._distances[group].min(axis=0) < _CLOSE)
        return float(self._signal[close].sum() / (self._signal.sum() or 1))

    def ranges(self, group: Array) -> dict[str, Range] | None:
        """Of kd, ka and KD: what holds the middle 80% of the signal that the map has for these sites."""
        signal, found = self._signal * self._nodes(group), {}
        if not signal.any():
            return None
        for name, normal in NORMALS.items():
            values = np.array(normal) @ self._points
            order = np.argsort(values)
            low, high = 10.0 ** np.interp(_HELD, np.cumsum(signal[order]) / signal.sum(), values[order])
            found[name] = float(low), float(high)
        return found

    def peak(self, group: Array) -> Peak | None:
        nodes = self._own(group)
        capacity, points = (self._mass * np.maximum(self._level.noise_free, 0))[nodes], self._points[:, nodes]
        if not capacity.any():
            return None
        centre = np.average(points, axis=1, weights=capacity)
        width = np.sqrt(np.average((points - centre[:, None]) ** 2, axis=1, weights=capacity))
        log_kd, log_ka, width_kd, width_ka = map(float, (*centre, *width))
        return Peak(log_kd, log_ka, width_kd, width_ka, float(capacity.sum()))

    def support(self, group: Array) -> float | None:
        """The share of sample paths that have a local maximum there, and at least half of the noise-free signal."""
        paths, nearest = self._level.samples, self._nodes(group)
        if not len(paths):
            return None
        nodes = self._own(group) | (nearest & (self._distances[group].min(axis=0) < _CLOSE))
        first, second = self._edges[:, nearest[self._edges].any(axis=0)]
        tops = nodes & (paths > 0)
        for path, own in zip(paths, tops):
            here, there = path.take(first), path.take(second)
            own[first.compress(here < there)] = own[second.compress(there < here)] = False
        strong = paths[:, nodes] @ (self._mass * self._sensitivity)[nodes] >= self._signal[nodes].sum() / 2
        return float(np.mean(tops.any(axis=1) & strong))
