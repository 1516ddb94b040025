"""How well trial times of an injection fit a curve.

The curve drifts, then rises as a mixture of exponentials, then decays as one: a non-negative least-squares problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from sarfem._base.arrays import Array

_RATES = 28
_RIDGE = 1e-7
_GENTLE = 20.0  # a rate times the contact time


@dataclass(frozen=True, eq=False)
class Shape:
    time: Array
    response: Array
    weight: Array
    sudden: bool = True  # whether the signal may step at the edges, or drop at once after the stop

    @classmethod
    def binned(cls, time: Array, response: Array, edges: Array) -> "Shape":
        firsts = np.unique(np.append(np.searchsorted(time, edges).clip(max=len(time) - 1), 0))
        counts = np.diff(firsts, append=len(time))
        return cls(np.add.reduceat(time, firsts) / counts, np.add.reduceat(response, firsts) / counts, np.sqrt(counts))

    def misfit(self, start: float, stop: float) -> float:
        if stop <= start:
            return 1e100
        rates = np.geomspace(0.3 / np.ptp(self.time), 200 / (stop - start), _RATES)
        on, off = (self.time - start).clip(0, stop - start)[:, None], (self.time - stop).clip(0)[:, None]
        drift = (self.time - self.time[0]) / np.ptp(self.time)
        bulk = self.sudden * (self.time > start) * (self.time <= stop)
        decays = rates if self.sudden else rates[rates * (stop - start) < _GENTLE]
        either_sign = np.column_stack([np.ones(len(on)), drift, bulk])
        columns = np.hstack([-np.expm1(-on * rates), np.expm1(-off * decays), either_sign, -either_sign])
        return float(nnls(columns * self.weight[:, None], self.response * self.weight, maxiter=5000)[1] ** 2)

    def misfit_of_cycle(self, contacts: Array, molar: Array, signed: bool) -> float:
        """Of several injections on one surface: a mixture of sites, a drift, and a step with each injection.

        A `signed` mixture reaches the sites between those of the grid, but is too pliant to judge a layout.
        """
        if (np.diff(contacts.ravel()) <= 2 * np.diff(self.time).min()).any():
            return 1e100
        paces = np.geomspace(0.03, 100, 8) / np.diff(contacts).mean()
        kd, ka = (each.ravel() for each in np.meshgrid(paces / 3, 3 * paces / molar.max()))
        edges, bound, level = [*contacts.ravel(), np.inf], np.zeros((len(self.time), len(kd))), 0 * kd
        for first, last, dose in zip(edges, edges[1:], np.column_stack([molar, 0 * molar]).ravel()):
            rate, inside = ka * dose + kd, (self.time > first) & (self.time <= last)
            rest = ka * dose / rate
            bound[inside] = rest + (level - rest) * np.exp(-rate * (self.time[inside, None] - first))
            level = rest + (level - rest) * np.exp(-rate * (last - first))
        # A step takes a bin to rise, so that the misfit is continuous in the times.
        passed = ((self.time[:, None, None] - contacts) / np.gradient(self.time)[:, None, None] + 0.5).clip(0, 1)
        either_sign = np.column_stack([np.ones(len(bound)), self.time / np.ptp(self.time), -np.diff(passed)[:, :, 0]])
        if signed:
            columns = np.hstack([bound, either_sign]) * self.weight[:, None]
            gram = columns.T @ columns + _RIDGE * len(columns) * np.eye(columns.shape[1])
            amounts = np.linalg.solve(gram, (target := self.response * self.weight) @ columns)
            return float(target @ (target - columns @ amounts))
        columns = np.hstack([bound, either_sign, -either_sign])
        return float(nnls(columns * self.weight[:, None], self.response * self.weight, maxiter=5000)[1] ** 2)

    def best_stop(self, start: float, stops: Array) -> float:
        return float(min(stops, key=lambda stop: self.misfit(start, stop)))
