"""Binding behind a slow supply: the two-compartment model in its quasi-steady state.

With the transport coefficient kt and the Damköhler number Da = ka·Rmax/kt, a lone site follows

    dθ/dt = (ka·C·(1 − θ) − kd·θ) / (1 + Da·(1 − θ)).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, lambertw, wrightomega

from ..arrays import Array
from .protocol import Clock


@dataclass(frozen=True, eq=False)
class TransportClock(Clock):
    """Every site as if it were alone behind this Damköhler number."""

    damkohler: float

    def occupancy(self, points: Array) -> Array:
        free = self.protocol.relaxation(points)
        gap = -free.level
        for phase in range(gap.shape[1] - 1):
            level, age = free.level[:, phase], free.rate[:, phase] * self.protocol.durations[:, phase, None]
            gap[:, phase + 1] += level + self._relaxed(level, gap[:, phase], age)
        level = self.pick(free.level)
        return level + self._relaxed(level, self.pick(gap), self.pick(free.rate) * self.elapsed[:, :, None])

    def speed(self, points: Array) -> Array:
        free, occupancy = self.protocol.relaxation(points), self.occupancy(points)
        unhindered = self.pick(free.rate) * (self.pick(free.level) - occupancy) * (self.elapsed > 0)[:, :, None]
        return unhindered / (1 + self.damkohler * (1 - occupancy))

    def _relaxed(self, level: Array, gap: Array, age: Array) -> Array:
        """θ − level after rate·t = age. With w = −Da·gap/a, it is w·exp(w) that decays, as exp(−age/a)."""
        a = 1 + self.damkohler * (1 - level)
        w = -self.damkohler * gap / a
        logarithm, rising = np.log(np.abs(w) + 1e-300) + w - age / a, w > 0
        w[rising] = wrightomega(logarithm[rising]).real
        w[~rising] = lambertw(-np.exp(logarithm[~rising])).real
        return -w * a / self.damkohler


def transport_sensitivity(clock: Clock, points: Array, capacities: Array) -> Array:
    """∂R/∂ε at ε = 1/kt = 0, for sites that compete for one supply, as curves x samples.

    The surface sees C − ε·dR/dt, so a site's occupancy changes by ε·u with du/dt = −(ka·C + kd)·u − ka·(1 − θ)·dR/dt.
    Within a phase θ and R are sums of exponentials, and u has a closed form.
    """
    phases = clock.protocol.relaxation(points)

    def advanced(time: Array, u: Array, level: Array, gap: Array, rate: Array) -> Array:
        """In the double sums the last axis runs over the sites that make up dR/dt."""
        t, own, other = time[..., None, None], rate[..., :, None], rate[..., None, :]
        steady = t * np.exp(-np.minimum(own, other) * t) * exprel(-np.abs(own - other) * t)
        passing = t * np.exp(-own * t) * exprel(-other * t)
        forcing = ((1 - level)[..., None] * steady - gap[..., None] * passing) * (capacities * gap * rate)[..., None, :]
        return u * np.exp(-rate * time[..., None]) + 10.0 ** points[1] * forcing.sum(axis=-1)

    starts = np.zeros_like(phases.rate)
    state = starts, phases.level, phases.gap, phases.rate
    for phase in range(starts.shape[1] - 1):
        starts[:, phase + 1] = advanced(clock.protocol.durations[:, phase], *(values[:, phase] for values in state))
    return advanced(clock.elapsed, *map(clock.pick, state)) @ capacities
