"""Spikes where the valves switch or the sensor changes wells."""

import numpy as np

from ..arrays import Array
from ..findings.corrections import corrected_fit
from ..fitting.likelihood import Fit
from ..fitting.noise import robust_sigma
from ..fitting.observations import Blanking, edges_of

_OUTLIER = 5.0  # standard deviations


def find_spikes(fit: Fit) -> Blanking:
    """The spans around the starts and the stops in which some curve leaves its fit by far more than elsewhere.

    The cause is common to all curves, so the same spans are left out of each.
    """
    observations, delay = fit.observations, fit.model.delay or 0.0
    window = observations.window
    reach = min(max(0.02 * window.contact, 4 * window.interval, 3.0), 0.15 * window.shortest_contact)
    early, late = min(delay, 0) - reach / 2, max(delay, 0) + reach
    floor = max(robust_sigma(np.concatenate(fit.residuals)), 1e-3 * observations.top)
    found: tuple[list[Array], list[Array]] = [np.empty(0)], [np.empty(0)]
    for index, (curve, residual) in enumerate(zip(observations.data.curves, fit.residuals)):
        threshold = _OUTLIER * max(robust_sigma(residual), floor)
        for ages, edges in zip(found, edges_of(curve)):
            for edge in edges:
                near = slice(*np.searchsorted(curve.time, [edge + early, edge + late]))
                misfit = curve.response[near] - corrected_fit(fit, index, curve.time[near])
                ages.append(curve.time[near][np.abs(misfit) > threshold] - edge)
    at_starts, at_stops = (np.concatenate(ages) for ages in found)
    return _span(at_starts, window.interval), _span(at_stops, window.interval)


def _span(ages: Array, interval: float) -> tuple[float, float] | None:
    return (float(ages.min()) - interval / 2, float(ages.max()) + interval / 2) if len(ages) else None
