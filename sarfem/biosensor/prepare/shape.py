"""How well trial times of an injection fit a curve.

The curve drifts, then rises as a mixture of exponentials, then decays as one: a non-negative least-squares problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from sarfem._base.arrays import Array

_RATES = 28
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

    def best_stop(self, start: float, stops: Array) -> float:
        return float(min(stops, key=lambda stop: self.misfit(start, stop)))
