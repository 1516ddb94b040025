"""How large the noise is, with no model."""

from collections.abc import Sequence

import numpy as np

from sarfem._base.arrays import Array


def robust_sigma(values: Array) -> float:
    """The standard deviation of centred Gaussian values, unmoved by outliers."""
    return float(1.4826 * np.median(np.abs(values))) if values.size else 0.0


def white_noise(responses: Sequence[Array]) -> float:
    """From second differences, so no model enters."""
    return robust_sigma(np.concatenate([np.diff(response, 2) for response in responses])) / np.sqrt(6)


def wobble(time: Array, response: Array, span: float) -> float:
    """From second differences over `span`, so that noise with memory counts in full."""
    lag = max(round(span / np.median(np.diff(time))), 1)
    return robust_sigma(response[2 * lag :] - 2 * response[lag:-lag] + response[: -2 * lag]) / np.sqrt(6)


def running_median(values: Array, width: int) -> Array:
    """Over an odd `width`, with the ends held."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, width // 2, mode="edge"), width)
    return np.partition(windows, width // 2, axis=1)[:, width // 2]
