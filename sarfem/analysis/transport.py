"""Evidence of mass-transport limitation.

With slow transport the surface sees C − ε·dR/dt, where R is the total response and 1/ε the transport
coefficient. To first order in ε a site's occupancy changes by ε·u, with

    du/dt = −(ka·C + kd)·u − ka·(1 − θ)·dR/dt.

Within a phase θ and R are sums of exponentials, so u has a closed form, and a score test tells whether
the residuals have that shape.
"""

import numpy as np
from scipy.special import exprel

from ..arrays import Array
from .fit import Fit

_THRESHOLD = 20.0  # deviance


def transport_sensitivity(fit: Fit) -> Array:
    """∂signal/∂ε as curves x rows. A broad site counts as sharp."""
    points = np.array([site.position for site in fit.model.sites]).T
    capacities = np.array([site.rmax for site in fit.model.sites])
    clock = fit.clock
    phases = clock.protocol.relaxation(points)

    def advanced(u: Array, level: Array, gap: Array, rate: Array, time: Array) -> Array:
        """u after `time`. In the double sums the last axis runs over the sites that make up dR/dt."""
        t, own, other = time[..., None, None], rate[..., :, None], rate[..., None, :]
        steady = t * np.exp(-np.minimum(own, other) * t) * exprel(-np.abs(own - other) * t)
        passing = t * np.exp(-own * t) * exprel(-other * t)
        forcing = ((1 - level)[..., None] * steady - gap[..., None] * passing) * (capacities * gap * rate)[..., None, :]
        return u * np.exp(-rate * time[..., None]) + 10.0 ** points[1] * forcing.sum(axis=-1)

    starts = np.zeros_like(phases.rate)
    for phase in range(starts.shape[1] - 1):
        state = (values[:, phase] for values in (starts, phases.level, phases.gap, phases.rate))
        starts[:, phase + 1] = advanced(*state, time=clock.protocol.durations[:, phase])
    state = (clock.pick(values) for values in (starts, phases.level, phases.gap, phases.rate))
    return fit.observations.rows.weight * fit.scales[:, None] * (advanced(*state, time=clock.elapsed) @ capacities)


def transport_limited(fit: Fit) -> bool:
    """Whether slow transport explains what the sites leave, or what it took further sites to explain."""
    amplitudes, gains = fit.score_test(transport_sensitivity(fit)[:, :, None])
    return bool(amplitudes[0] > 0 and gains[0] > _THRESHOLD)
