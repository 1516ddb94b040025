"""How well trial times of the injections fit some curves, as non-negative least-squares problems."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from sarfem._base.arrays import Array

_RATES = 28
_RIDGE = 1e-7
_GENTLE = 20.0  # a rate times the contact time
_SETTLING = 10.0  # time constants in a record
_LONE_STEP = 0.003  # a step at the stop that the start did not make costs its square, at this share of the rows


@dataclass(frozen=True, eq=False)
class Shape:
    """`response` may have a row for each of several curves."""

    time: Array
    response: Array
    weight: Array
    sudden: bool = True  # whether the signal may step at the edges, or drop at once after the stop

    @classmethod
    def binned(cls, time: Array, response: Array, edges: Array) -> "Shape":
        firsts = np.unique(np.append(np.searchsorted(time, edges).clip(max=len(time) - 1), 0))
        counts = np.diff(firsts, append=len(time))
        time, response = (np.add.reduceat(each, firsts, axis=-1) / counts for each in (time, response))
        return cls(time, response, np.sqrt(counts))

    def misfit(self, start: float, stop: float) -> float:
        """Of any rise that slows, and then any fall that slows, beside a drift. This places the edges."""
        if stop <= start:
            return 1e100
        rates = np.geomspace(0.3 / np.ptp(self.time), 200 / (stop - start), _RATES)
        on, off = (self.time - start).clip(0, stop - start)[:, None], (self.time - stop).clip(0)[:, None]
        bulk = self.sudden * (self.time > start) * (self.time <= stop)
        decays = rates if self.sudden else rates[rates * (stop - start) < _GENTLE]
        return self._least(np.hstack([-np.expm1(-on * rates), np.expm1(-off * decays)]), bulk[:, None])

    def misfit_of_sites(self, contacts: Array, molar: Array, signed: bool = False) -> float:
        """Of a mixture of sites, a drift, and a step with each injection. Sites cannot fall faster than they rose.

        A `signed` mixture reaches the sites between those of the grid, but is too pliant to judge a layout.
        """
        spacing = np.diff(self.time).min()
        if (np.diff(contacts.ravel()) <= spacing).any():
            return 1e100
        paces = np.geomspace(0.03, 100, 8 if len(molar) > 1 else 11) / np.diff(contacts).mean()
        kd, ka = (each.ravel() for each in np.meshgrid(paces / 3, 3 * paces / molar.max()))
        edges, bound, level = [*contacts.ravel(), np.inf], np.zeros((len(self.time), len(kd))), 0 * kd
        for first, last, dose in zip(edges, edges[1:], np.column_stack([molar, 0 * molar]).ravel()):
            rate, inside = ka * dose + kd, (self.time > first) & (self.time <= last)
            rest = ka * dose / rate
            bound[inside] = rest + (level - rest) * np.exp(-rate * (self.time[inside, None] - first))
            level = rest + (level - rest) * np.exp(-rate * (last - first))
        # A step takes a bin to rise, so that the misfit is continuous in the times.
        passed = ((self.time[:, None, None] - contacts) / spacing + 0.5).clip(0, 1)
        bulk = -np.diff(passed)[:, :, 0]
        if len(molar) > 1:
            bulk = np.column_stack([bulk, np.exp((self.time[0] - self.time) * _SETTLING / np.ptp(self.time))])
        if not signed:
            return self._least(bound, bulk, passed[:, -1, 1])
        columns = np.hstack([bound, bulk, np.vander(self.time / np.ptp(self.time), 2)]) * self.weight[:, None]
        gram = columns.T @ columns + _RIDGE * len(columns) * np.eye(columns.shape[1])
        targets = np.atleast_2d(self.response * self.weight)
        return float(np.vdot(targets, targets - np.linalg.solve(gram, columns.T @ targets.T).T @ columns.T))

    def _least(self, positive: Array, free: Array, step: Array | None = None) -> float:
        """With a level and a drift. The free columns are projected out."""
        free = np.hstack([free, np.vander((self.time - self.time[0]) / np.ptp(self.time), 2)])
        whole = np.hstack([free, positive, np.atleast_2d(self.response).T]) * self.weight[:, None]
        if step is not None:
            lone = np.append(step * self.weight, (_LONE_STEP * self.weight @ self.weight) ** 0.5)
            whole = np.column_stack([lone, np.vstack([whole, 0 * whole[0]])])
        given, count = free.shape[1] + (step is not None), positive.shape[1]
        rest = whole[:, given:] - whole[:, :given] @ np.linalg.lstsq(whole[:, :given], whole[:, given:], rcond=None)[0]
        return float(sum(nnls(rest[:, :count], target, maxiter=5000)[1] ** 2 for target in rest[:, count:].T))
