"""The least and the greatest value of a functional, over all x ≥ 0 that fit: ‖Ax − y‖² ≤ floor + allowance.

The value is pinned by one heavy row in a non-negative least-squares problem, and the root of the excess misfit is
found. The problem is solved on a few columns at a time; those with a positive multiplier then join, until none has.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from sarfem._base.arrays import Array

_JOINING = 40
_TOLERANCE = 0.01  # of the root of the allowance
_HEAVY = 300.0

Pin = Callable[[float], tuple[Array, float]]  # from a value to the row and the datum that enforce it


class Fitting:
    def __init__(self, columns: Array, data: Array, allowance: float) -> None:
        """`columns` has a row for each unknown."""
        self._norms = np.maximum(np.linalg.norm(columns, axis=1), 1e-300)
        self._columns, self._data, self._allowance = columns / self._norms[:, None], data, allowance
        self._active = np.arange(0, len(columns), len(columns) // 150 + 1)
        self.best, self._floor = self._solved(np.zeros(len(columns)), 0.0)
        self._best_active = self._active

    def _solved(self, row: Array, datum: float) -> tuple[Array, float]:
        row, active, data = row / self._norms, self._active, np.append(self._data, datum)
        misfit, lengths = math.inf, np.hypot(1, row)
        for _ in range(30):
            matrix = np.column_stack([self._columns[active], row[active]]) / lengths[active, None]
            amounts, root = nnls(matrix.T, data, maxiter=100 * len(data))
            residual, gain, misfit = data - amounts @ matrix, misfit - root**2, root**2
            solution, self._active = amounts[amounts > 0] / lengths[active[amounts > 0]], active[amounts > 0]
            pulls = self._columns @ residual[:-1] + row * residual[-1]
            if gain < _TOLERANCE * self._allowance / 3 or pulls.max() <= 1e-9 * root:
                break
            # The best of each stretch of columns, since neighbours are nearly alike.
            stretches = np.pad(pulls, (0, -len(pulls) % _JOINING), constant_values=-1).reshape(_JOINING, -1)
            joining = stretches.argmax(axis=1) + stretches.shape[1] * np.arange(_JOINING)
            active = np.union1d(self._active, joining[stretches.max(axis=1) > 0])
        x = np.zeros(len(row))
        x[self._active] = solution / self._norms[self._active]
        return x, misfit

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
        room, sign, self._active = abs(end - centre), math.copysign(1, end - centre), self._best_active
        inner, outer, distance = (0.0, 0.0), None, min(step, abs(end - centre))
        for _ in range(25 if room > 1e-6 * step else 0):
            self._active = np.union1d(self._active, self._best_active)
            root = math.sqrt(max(self._solved(*pin(centre + sign * distance))[1] - self._floor, 0) / self._allowance)
            if root < 1 and distance >= room:
                return end
            inner, outer = ((distance, root), outer) if root < 1 else (inner, (distance, root))
            if abs(root - 1) < _TOLERANCE * 3 or (outer and outer[0] - inner[0] < step / 20):
                return centre + sign * (
                    outer[0] if outer and abs(root - 1) >= _TOLERANCE * 3 else min(distance / root, room)
                )
            if outer:
                distance = inner[0] + (outer[0] - inner[0]) * min(
                    max((1 - inner[1]) / (outer[1] - inner[1]), 0.15), 0.9
                )
            else:
                distance = min(distance * min(1.05 / max(root, 1e-9), 6), room)
        return centre + sign * outer[0] if outer else end
