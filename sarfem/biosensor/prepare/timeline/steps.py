"""A record as a sequence of steps. In each, every curve relaxes along one exponential, from any level.

On even bins the misfit of every possible step has a closed form, so the best sequence is found by dynamic programming.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array

from ...data.noise import running_median, white_noise
from .record import Record

_VIEWS = 3
_PACES = 10  # time constants that are tried, from one bin to twice the record
# What one more step has to gain: variances of the noise, plus the square of a share of the height; empirical.
_NEEDED, _PLAIN, _FAINT = 30.0, 0.06, 0.02


@dataclass(frozen=True, eq=False)
class Steps:
    """`curves` has each curve's mean between the `edges` of the bins. `height` is what a step is held against.

    Tables of misfits go by a step's first and last edge.
    """

    edges: Array
    curves: Array
    noise: float
    height: float

    @classmethod
    def of(cls, record: Record, bins: int, height: float | None = None) -> "Steps":
        """A running median takes the spikes out first."""
        time, count = record.time, min(bins, len(record.time) // 2)
        fine = np.linspace(time[0], time[-1], count * (each := -(-len(time) // count)))
        means = np.array([np.interp(fine, time, running_median(curve, 5)) for curve in record.curves])
        means = means.reshape(-1, count, each).mean(axis=2)
        noise = white_noise(list(record.curves)) * (count / len(time)) ** 0.5
        return cls(
            np.linspace(time[0], time[-1], count + 1), means, noise, height or float(np.ptp(means, axis=1).max())
        )

    @property
    def width(self) -> float:
        return float(self.edges[1] - self.edges[0])

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def time_at(self, places: Array) -> Array:
        return self.edges[0] + self.width * places

    @cached_property
    def views(self) -> Array:
        """The means of the low, the middle and the high doses. The high ones show the start, and the low the stop."""
        return np.array([each.mean(axis=0) for each in by_dose(self.curves)])

    @cached_property
    def misfits(self) -> tuple[Array, Array, Array]:
        """If no view falls, if none rises, and if each may do either."""
        own = np.array([_misfits(view - view.mean()) for view in self.views])
        return own[:, 0].sum(axis=0), own[:, 1].sum(axis=0), own.min(axis=1).sum(axis=0)

    @cached_property
    def cuts(self) -> list[int]:
        """The edges of the best sequence of steps, with the record's ends."""
        return self._cuts(_PLAIN)

    @cached_property
    def finer_cuts(self) -> list[int]:
        return self._cuts(_FAINT)

    def course(self, first: int, last: int, until: int) -> tuple[Array, Array]:
        """How the curves would go on after a step, up to a later edge; and by how much each scatters within it."""
        ages, fits = np.arange(until - first), []
        for pace in np.geomspace(1, 2 * self.count, 3 * _PACES):
            basis = np.column_stack([np.ones(len(ages)), np.exp(-ages / pace)])
            fitted = (basis @ np.linalg.lstsq(basis[: last - first], self.curves[:, first:last].T, rcond=None)[0]).T
            fits.append((fitted[:, last - first :], np.std(fitted[:, : last - first] - self.curves[:, first:last], 1)))
        return min(fits, key=lambda fit: fit[1] @ fit[1])

    def _cuts(self, miss: float) -> list[int]:
        penalty = _NEEDED * len(self.views) * self.noise**2 + (miss * self.height) ** 2
        misfit = self.misfits[2]
        costs, links = np.zeros(len(misfit)), np.zeros(len(misfit), int)
        for last in range(1, len(misfit)):
            links[last] = np.argmin(trials := costs[:last] + misfit[:last, last])
            costs[last] = trials[links[last]] + penalty
        cuts = [len(misfit) - 1]
        while cuts[-1]:
            cuts.append(int(links[cuts[-1]]))
        return cuts[::-1]


def by_dose(curves: Array) -> list[Array]:
    """A record's curves of the low, the middle and the high doses."""
    return np.array_split(curves, min(_VIEWS, len(curves)))


def _misfits(curve: Array) -> tuple[Array, Array]:
    """Of a level plus an exponential that rises, or one that falls."""
    places = np.arange(len(curve) + 1)
    lengths = (places - places[:, None]).clip(1)
    sums, squares = (np.append(0, np.cumsum(each)) for each in (curve, curve**2))
    means = (sums - sums[:, None]) / lengths
    flat = np.where(places > places[:, None], squares - squares[:, None] - lengths * means**2, np.inf)
    rising, falling = np.zeros_like(flat), np.zeros_like(flat)
    for ratio in np.exp(-1 / np.geomspace(1, 2 * len(curve), _PACES)):
        left = ratio**places
        ahead = np.append(np.correlate(curve, left[:-1], "full")[len(curve) - 1 :], 0)
        total = (1 - left) / (1 - ratio)
        spread = np.maximum((1 - left**2) / (1 - ratio**2) - total**2 / places.clip(1), 1e-12)
        score = (ahead[:, None] - left[lengths] * ahead - means * total[lengths]) / np.sqrt(spread)[lengths]
        np.minimum(rising, score, out=rising)
        np.maximum(falling, score, out=falling)
    return flat - rising**2, flat - falling**2
