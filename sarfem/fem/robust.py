"""Weights for data of which a few samples are wild."""

import numpy as np
from scipy.special import expit, ndtri

from sarfem._base.arrays import Array

_FALSE_ALARMS = 0.1  # the good samples, among all, that may be expected beyond the limit


def standardized(residual: Array, leverage: Array, weights: Array, sigma: float | None) -> Array:
    """How far each sample lies from what the others predict, in standard deviations of that distance.

    A wild sample pulls the fit towards itself, and so its own residual would hide it. The scale is the median's, and at
    least `sigma`: wild samples raise any other.
    """
    free = np.maximum(1 - leverage, 1e-9)
    distances = np.abs(residual) / np.sqrt(free**2 + free * leverage / weights)
    return distances / (max(float(np.median(distances)) / ndtri(0.75), sigma or 0) or np.inf)


def limit(samples: int) -> float:
    """The distance beyond which a sample is more likely wild than not."""
    return max(-ndtri(_FALSE_ALARMS / 2 / samples), 3.0)


def weights_for(distances: Array) -> Array:
    """1 for a good sample. A wild one gets the variance that its distance suggests."""
    squares = np.maximum(distances**2, 1)
    good = expit((limit(len(distances)) ** 2 - squares) / 2)
    return good + (1 - good) / squares
