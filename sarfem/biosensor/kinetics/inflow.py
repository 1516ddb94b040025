"""The analyte that reaches the sensor: after each edge C approaches its new level as exp(−t/rise)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from .protocol import Clock, Protocol
from .supply import Steps

# In rise times. A saturating injection keeps sites occupied until C has fallen a thousandfold and more.
_KNOTS = np.array([0, 0.15, 0.4, 0.8, 1.3, 1.9, 2.6, 3.4, 4.3, 5.3, 6.5, 8, 10, 13])


class Timing(NamedTuple):
    """In seconds: how late all edges come, how much later the stops come, and how rounded they are."""

    delay: float = 0.0
    overrun: float = 0.0
    rise: float = 0.0


AS_STATED = Timing()


@dataclass(frozen=True, eq=False)
class Inflow:
    """Its clock is that of the data less the delay."""

    protocol: Protocol
    rise: float = 0.0

    @classmethod
    def of(cls, stated: Protocol, timing: Timing, doses: Array | float = 1.0) -> "Inflow":
        starts, durations = stated.starts, stated.durations
        if timing.overrun:
            # An injection cannot run into the next.
            extra = np.minimum(timing.overrun, np.where(durations[:, 1::2] > 0, durations[:, 1::2], np.inf))
            extra[:, :-1] *= starts[:, 2::2] > starts[:, 1:-1:2]
            starts, durations = starts.copy(), durations.copy()
            starts[:, 1::2] += extra
            durations[:, 1::2] -= extra * (durations[:, 1::2] > 0)
            durations[:, ::2] += extra * (durations[:, ::2] > 0)
        return cls(Protocol(starts, durations, stated.concentrations * doses), timing.rise)

    def kernel(self, time: Array) -> Clock | Steps:
        """The occupancy of independent sites at these times."""
        return Steps(self, time) if self.rise else self.protocol.clock(time)

    @property
    def knots(self) -> Array:
        return self.protocol.at_ages(self.rise * _KNOTS)

    def at(self, time: Array) -> tuple[Array, Array]:
        clock = self.protocol.clock(time)
        return self.in_phase(clock.phase, clock.elapsed)

    def in_phase(self, phase: Array, elapsed: Array) -> tuple[Array, Array]:
        """C and the dose ∫C dt, at a time after the start of a phase."""
        gaps, doses = self._at_starts
        level, gap, left = self.protocol.concentrations.take(phase), gaps.take(phase), self._left(elapsed)
        return level + gap * left, doses.take(phase) + level * elapsed + gap * self.rise * (1 - left)

    def _left(self, elapsed: Array) -> Array:
        return np.exp(-np.minimum(elapsed / self.rise, 60)) if self.rise else (elapsed <= 0).astype(float)

    @cached_property
    def _at_starts(self) -> tuple[Array, Array]:
        levels, durations = self.protocol.concentrations, self.protocol.durations
        gaps, left = -levels, self._left(durations)
        for phase in range(levels.shape[1] - 1):
            gaps[:, phase + 1] += levels[:, phase] + gaps[:, phase] * left[:, phase]
        doses = levels * durations + gaps * self.rise * (1 - left)
        return gaps, np.cumsum(doses, axis=1) - doses
