"""The curves of a series on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ...data.noise import running_median, white_noise
from ...readers.trace import Trace

CLEAR = 6.0  # standard deviations
FEWEST_SAMPLES = 20
REMEDY = (
    f"Set {option('injection')}: once, or for each curve if they differ, or for each injection of a single-cycle run. "
    "Cut loading and regeneration off with --window."
)
_WAVERING = 0.02  # of the whole range
_LEAP = 20.0  # s after a leap, over which its size is taken


@dataclass(frozen=True, eq=False)
class Record:
    """`curves` has a row for each of the `traces`, which go from the lowest dose to the highest."""

    traces: Sequence[Trace]
    time: Array
    curves: Array

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> "Record":
        """Over the time that they share."""
        traces = sorted(traces, key=lambda trace: [amount.value for amount in trace.amounts])
        first, last = max(t.time[:1].sum() for t in traces), min(t.time[-1:].sum() for t in traces)
        time = np.unique(max(traces, key=lambda trace: len(trace.time)).between(first, last).time)
        if len(time) < FEWEST_SAMPLES or not all(len(trace.time) for trace in traces):
            raise SarfemError(f"The curves share too few samples to detect the injection. {REMEDY}")
        return cls(traces, time, np.array([np.interp(time, trace.time, trace.response) for trace in traces]))

    def between(self, first: float, last: float) -> "Record":
        kept = (self.time >= first) & (self.time <= last)
        return replace(self, time=self.time[kept], curves=self.curves[:, kept])

    def inverted(self) -> "Record":
        return Record([replace(trace, response=-trace.response) for trace in self.traces], self.time, -self.curves)

    @cached_property
    def total(self) -> Array:
        return self.curves.sum(axis=0)

    @cached_property
    def noise(self) -> float:
        """Of the total."""
        return white_noise([self.total])

    @cached_property
    def interval(self) -> float:
        return float(np.median(np.diff(self.time)))

    @property
    def dose_range(self) -> float:
        """The highest dose over the lowest; 1 if they are not known."""
        low, high = self.traces[0].amounts, self.traces[-1].amounts
        return high[0].value / low[0].value if low and high and low[0].value else 1.0

    @property
    def is_series(self) -> bool:
        """If so, each curve has its one dose, and a leap upwards cannot be the next injection."""
        return len({trace.amounts for trace in self.traces}) > 1

    def on_scale(self) -> "Record":
        """Until a pulse leaves at once, and far, the range in which the curves rose and fell. It would dwarf them."""
        smooth = running_median(self.total, 7)
        highest, lowest = np.maximum.accumulate(smooth)[:-4], np.minimum.accumulate(smooth)[:-4]
        height, later = highest - lowest, smooth[4:]
        risen = highest - smooth[0] > np.maximum(height / 2, 3 * CLEAR * self.noise)
        has_turned = smooth[:-4] < highest - _WAVERING * height
        leaves = risen & ((later < lowest - height) | (self.is_series & has_turned & (later > highest + height)))
        for end in np.flatnonzero(leaves & ~np.append(False, leaves)[:-1])[:100]:
            # The injection itself leaves the range of a wavering baseline, but each curve by its own amount.
            after = self.curves[:, end : np.searchsorted(self.time, self.time[end] + _LEAP)]
            leaps = np.abs(np.median(after, axis=1) - np.median(self.curves[:, : end + 1], axis=1))
            if end > FEWEST_SAMPLES and (height[end] > _WAVERING * np.ptp(smooth) or leaps.min() > leaps.max() / 2):
                return self.between(-np.inf, self.time[end - 1])
        return self
