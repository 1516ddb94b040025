"""The occupancy θ of a site: dθ/dt = ka·C(t)·(1 − θ) − kd·θ, from θ = 0.

C is constant in each phase, so there θ = level + gap · exp(−rate · t), with rate = ka·C + kd.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array

from ..data.sensorgrams import Injection

_SETTLED = -40.0  # exponents are cut here, since subnormal numbers are slow
_MANY_SITES = 16  # from here on it pays to look for samples that share an exponential


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The closed form in each phase, as arrays of curves x phases x sites."""

    level: Array
    gap: Array
    rate: Array


@dataclass(frozen=True, eq=False)
class Protocol:
    """The phases of all curves, as arrays of curves x phases. Even phases inject and odd ones wash."""

    starts: Array  # infinite where a curve has fewer phases than others
    durations: Array
    concentrations: Array

    @classmethod
    def of(cls, series: Sequence[Sequence[Injection]]) -> "Protocol":
        shape = len(series), 2 * max(map(len, series))
        starts, durations, concentrations = np.full(shape, np.inf), np.zeros(shape), np.zeros(shape)
        for curve, injections in enumerate(series):
            edges = [edge for injection in injections for edge in (injection.start, injection.stop)]
            starts[curve, : len(edges)] = edges
            durations[curve, : len(edges) - 1] = np.diff(edges)
            concentrations[curve, : len(edges) : 2] = [injection.concentration for injection in injections]
        return cls(starts, durations, concentrations)

    def clock(self, time: Array) -> "Clock":
        """Place times, an array of curves x samples, in their phases."""
        phase = np.count_nonzero(time[:, None, :] > self.starts[:, 1:, None], axis=1)
        phase += self.starts.shape[1] * np.arange(len(time))[:, None]
        return Clock(self, phase, np.maximum(time - self.starts.take(phase), 0))

    def at_ages(self, ages: Array) -> Array:
        """The times at which each phase has these ages, or ends, as curves x times."""
        ends = np.column_stack([self.starts[:, 1:], np.full(len(self.starts), np.inf)])
        return np.minimum(self.starts[:, :, None] + ages, ends[:, :, None]).reshape(len(ends), -1)

    def relaxation(self, points: Array) -> Relaxation:
        """For sites at `points`, the rows of which are log10 kd and log10 ka: of sites, or of curves x sites."""
        kd, ka = 10.0 ** points[..., None, :]
        on = self.concentrations[:, :, None] * ka
        rate = on + kd
        level = on / rate
        kept = _decayed(rate[:, :-1].copy(), self.durations[:, :-1])
        gap = -level
        for phase in range(kept.shape[1]):
            gap[:, phase + 1] += level[:, phase] + gap[:, phase] * kept[:, phase]
        return Relaxation(level, gap, rate)


@dataclass(frozen=True, eq=False)
class Clock:
    """For each sample its phase, counted through all curves, and the time since that began."""

    protocol: Protocol
    phase: Array
    elapsed: Array  # 0 before the first injection; occupancies have its precision

    def pick(self, by_phase: Array) -> Array:
        """From curves x phases x sites to curves x samples x sites."""
        by_phase = by_phase.astype(self.elapsed.dtype, copy=False)
        return by_phase.reshape(self.protocol.starts.size, -1).take(self.phase, axis=0)

    def occupancy(self, points: Array) -> Array:
        """θ as curves x samples x sites."""
        relaxation = self.protocol.relaxation(points)
        if points.ndim > 2 or points.shape[1] < _MANY_SITES:
            values = _decayed(self.pick(relaxation.rate), self.elapsed)
        else:
            distinct, places = self._distinct
            values = _decayed(distinct.pick(relaxation.rate), distinct.elapsed).take(places, axis=0)
        values *= self.pick(relaxation.gap)
        values += self.pick(relaxation.level)
        return values

    @cached_property
    def _distinct(self) -> tuple["Clock", Array]:
        """The samples whose exponentials differ, and each sample's place among them. Washes are all alike."""
        keys = self.elapsed + 1j * self.protocol.concentrations.take(self.phase) * (self.elapsed > 0)
        _, first, places = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        return Clock(self.protocol, self.phase.take(first), self.elapsed.take(first)), places.reshape(keys.shape)


def _decayed(rates: Array, elapsed: Array) -> Array:
    """exp(−rate · t), in the place of `rates`."""
    rates *= -elapsed[..., None]
    return np.exp(np.maximum(rates, _SETTLED, out=rates), out=rates)
