"""The least and the greatest value of a functional, over all x ≥ 0 that fit: ‖Ax − y‖² ≤ floor + allowance.

The value is pinned by one heavy row in a non-negative least-squares problem, and the root of the excess misfit is
found.
"""

import math
from collections.abc import Callable

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.nonnegative import nonnegative_fit
from sarfem._base.secant import crossing

_TOLERANCE = 0.01  # of the root of the allowance
_MOST_TRIES = 14
_HEAVY = 300.0

Pin = Callable[[float], tuple[Array, float]]  # from a value to the row and the datum that enforce it


class Fitting:
    def __init__(self, columns: Array, data: Array, allowance: float) -> None:
        """`columns` has a row for each unknown."""
        self._allowance, self._data = allowance, data
        self._columns = np.column_stack([columns, np.zeros(len(columns))])  # the last is for the pin
        self._floor, self.best = nonnegative_fit(columns, data, enough=_TOLERANCE * allowance / 3)

    def share_bounds(self, weights: Array, inside: Array) -> tuple[float, float]:
        """Of Σ inside·weights·x over Σ weights·x; `inside` is the part of each column that counts."""
        total = float(weights @ self.best)
        if not total or float(self._data @ self._data) < self._floor + self._allowance:
            return 0.0, 1.0
        heavy = _HEAVY * math.sqrt(self._allowance) / (0.01 * total)
        share = float((weights * inside) @ self.best) / total

        def pin(value: float) -> tuple[Array, float]:
            return heavy * weights * (inside - value), 0.0

        return self._extreme(pin, share, 0.0, 0.02), self._extreme(pin, share, 1.0, 0.02)

    def sum_bounds(self, inside: Array, scale: float, is_open: bool) -> tuple[float, float]:
        """Of Σ inside·x, which is of the order of `scale`."""
        heavy, total = _HEAVY * math.sqrt(self._allowance) / (0.01 * scale), float(inside @ self.best)

        def pin(value: float) -> tuple[Array, float]:
            return heavy * inside, heavy * value

        farthest = total + 1000 * scale
        upper = farthest if is_open else self._extreme(pin, total, farthest, 0.02 * scale)
        return self._extreme(pin, total, 0.0, 0.02 * scale), math.inf if upper >= farthest else upper

    def _extreme(self, pin: Pin, centre: float, end: float, step: float) -> float:
        """From `centre` towards `end`. The root of the excess misfit is nearly linear, so secants find it soon."""
        room, sign, last = abs(end - centre), math.copysign(1, end - centre), self.best

        def ratio(distance: float) -> float:
            nonlocal last
            self._columns[:, -1], datum = pin(centre + sign * distance)
            likely, enough = last + self.best > 0, _TOLERANCE * self._allowance / 3
            misfit, last = nonnegative_fit(self._columns, np.append(self._data, datum), likely, enough)
            return math.sqrt(max(misfit - self._floor, 0) / self._allowance)

        distance = crossing(ratio, step, room, 3 * _TOLERANCE, 6, _MOST_TRIES) if room > 1e-6 * step else math.inf
        return centre + sign * distance if distance < room else end
