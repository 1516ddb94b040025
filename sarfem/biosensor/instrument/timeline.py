"""Where each compressed row stands in its run: what the shapes of effects are made of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array

from ..data.sensorgrams import Sensorgrams, recorded
from ..kinetics.compression import Compressed
from ..kinetics.inflow import Timing
from ..kinetics.window import Window


@dataclass(frozen=True, eq=False)
class Timeline:
    """Arrays are curves x rows, and some have a last axis for the recorded injections."""

    data: Sensorgrams
    window: Window
    rows: Compressed
    timing: Timing

    @cached_property
    def _injections(self) -> Array:
        """Start, stop and concentration. A curve with fewer injections has some that never come."""
        each = [recorded(curve) for curve in self.data.curves]
        table = np.zeros((3, len(each), 1, max(map(len, each))))
        table[:2] = 1e15
        for curve, injections in enumerate(each):
            table[:, curve, 0, : len(injections)] = np.array([(i.start, i.stop, i.concentration) for i in injections]).T
        table[:2] += self.timing.delay
        table[1] += self.timing.overrun
        return table

    @property
    def concentrations(self) -> Array:
        return self._injections[2]

    @cached_property
    def ages(self) -> Array:
        """The time since each start and since each stop, 0 before it."""
        return np.maximum(self.rows.time[:, :, None] - self._injections[:2], 0)

    @cached_property
    def steps(self) -> Array:
        """From 0 to 1 at each start and at each stop, as the edges are rounded."""
        rise = self.timing.rise
        return -np.expm1(-self.ages / rise) if rise else (self.ages > 0).astype(float)

    @property
    def injecting(self) -> Array:
        return self.steps[0] - self.steps[1]

    @cached_property
    def phases(self) -> Array:
        """Whether a row lies in an injection, and whether in the wash after it."""
        started, stopped = self.ages > 0
        next_started = np.concatenate([started[:, :, 1:], np.zeros_like(started[:, :, :1])], axis=2)
        return np.array([started & ~stopped, stopped & ~next_started])

    @cached_property
    def heights(self) -> Array:
        """Each injection's mean response over the largest response, but no less than a tenth."""
        weights = self.phases[0] * self.rows.weight[:, :, None] ** 2
        means = np.einsum("cri,cr->ci", weights, self.levels) / (weights.sum(axis=1) + 1e-300)
        return np.hypot(means / self.top, 0.1)[:, None]

    @cached_property
    def undecided(self) -> Array:
        """Samples so near a fitted, sharp start or stop that they may lie on either side of it; 2 x curves x rows."""
        if self.timing.rise or not any(self.timing):
            return np.zeros((2, *self.rows.time.shape))
        distances = np.abs(self.rows.time[:, :, None] - self._injections[:2])
        return (distances < self.window.interval / 4).sum(axis=3).astype(float)

    @cached_property
    def elapsed(self) -> Array:
        """Since the first recorded injection began, or the record if that is later; negative in the baseline."""
        firsts = np.array([[curve.time[0]] for curve in self.data.curves])
        return (self.rows.time - np.maximum(self._injections[0, :, :, 0], firsts)) * (self.rows.weight > 0)

    @cached_property
    def duration(self) -> float:
        return max(float(np.ptp(curve.time)) for curve in self.data.curves)

    @cached_property
    def levels(self) -> Array:
        """The responses, smoothed by the compression."""
        return self.rows.data / np.where(self.rows.weight > 0, self.rows.weight, 1)

    @cached_property
    def top(self) -> float:
        """The size of the largest response; 1 if all are zero."""
        return float(np.abs(self.levels).max()) or 1.0
