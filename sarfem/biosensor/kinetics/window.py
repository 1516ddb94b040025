"""Which rate constants an experiment can see."""

import math
from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.starting import Domain

from ..data.sensorgrams import Sensorgrams
from .protocol import Protocol

LEAST_DECAY = 0.05  # kd·t under which a dissociation looks flat
LEAST_OCCUPANCY = 0.1  # under which the response is linear in ka·Rmax


@dataclass(frozen=True, eq=False)
class Window:
    interval: float  # between samples, s
    contact: float  # the longest injection, s
    shortest_contact: float
    dissociation: float  # the longest recorded wash, s
    concentrations: Array
    protocol: Protocol

    @classmethod
    def of(cls, data: Sensorgrams) -> "Window":
        contacts, washes, intervals = [], [], []
        for curve in data.curves:
            steps = np.diff(curve.time)
            intervals.append(np.median(steps[steps > 0]))
            ends = [injection.start for injection in curve.injections[1:]] + [curve.time[-1]]
            for injection, end in zip(curve.injections, ends):
                contacts.append(injection.stop - injection.start)
                washes.append(max(end - injection.stop, 0))
        protocol = Protocol.of([curve.injections for curve in data.curves])
        return cls(
            float(np.median(intervals)), max(contacts), min(contacts), max(washes), data.concentrations, protocol
        )

    @property
    def slowest_kd(self) -> float:
        return LEAST_DECAY / self.dissociation if self.dissociation else math.inf

    @property
    def fastest_rate(self) -> float:
        return 1 / self.interval

    @property
    def instant_rate(self) -> float:
        """Beyond the sampling, or beyond a second, which is what liquids take to change."""
        return min(self.fastest_rate / 2, 1.0)

    @property
    def longest_lag(self) -> float:
        """For a delay or a rounded edge; more, and the injection would not be the one that was stated."""
        return min(max(0.1 * self.shortest_contact, 5.0), 0.25 * self.shortest_contact)

    def peak_occupancy(self, points: Array) -> Array:
        """The highest occupancy that sites at `points` reach."""
        relaxation = self.protocol.relaxation(points)
        return (relaxation.level + relaxation.gap).max(axis=(0, 1))

    def resolves(self, points: Array) -> Array:
        """Where both rate constants can be measured."""
        kd, ka = 10.0**points
        slow_enough = kd + ka * self.concentrations[0] <= self.fastest_rate
        return (kd >= self.slowest_kd) & slow_enough & (self.peak_occupancy(points) >= LEAST_OCCUPANCY)

    def domain(self) -> Domain:
        """What is resolved and a margin around it, in half decades."""
        slow_kd = 0.02 / max(self.dissociation, self.contact)
        fast_kd = max(min(2 * self.fastest_rate, 3.0), 1000 * slow_kd)
        slow_ka = 0.05 / (self.concentrations[-1] * self.contact)
        fast_ka = max(min(fast_kd / self.concentrations[0], 1e9), 1000 * slow_ka)
        return _outwards(slow_kd, fast_kd), _outwards(slow_ka, fast_ka)


def _outwards(low: float, high: float) -> tuple[float, float]:
    return math.floor(2 * math.log10(low) + 1e-6) / 2, math.ceil(2 * math.log10(high) - 1e-6) / 2
