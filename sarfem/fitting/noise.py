"""How large the noise is, and how far it is from white."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Array

_MOST_BLOCKS = 1000
_FILTER_LAG = 3.0  # samples of memory that an instrument's own smoothing may give to noise
_SLOW = 0.006  # of a curve's length
_ABSORBED = 16.0  # empirical; see docs/method.md


def robust_sigma(values: Array) -> float:
    """The standard deviation of centred Gaussian values, unmoved by outliers."""
    return float(1.4826 * np.median(np.abs(values))) if values.size else 0.0


def white_noise(responses: Sequence[Array]) -> float:
    """From second differences, so no model enters."""
    return robust_sigma(np.concatenate([np.diff(response, 2) for response in responses])) / np.sqrt(6)


@dataclass(frozen=True)
class Scatter:
    """Of residuals: their mean square, and their integrated autocorrelation time in samples.

    reach: the mean lag of their autocovariance, beyond what smoothing explains, as a fraction of a curve's length.
    """

    mean_square: float
    correlation_time: float
    reach: float
    samples: int

    @classmethod
    def of(cls, residuals: Sequence[Array]) -> "Scatter":
        samples, longest = sum(map(len, residuals)), max(map(len, residuals))
        mean_square = sum(float(r @ r) for r in residuals) / samples
        # Sums over blocks have the same long-run variance, and keep the cost apart from the sampling rate.
        block = -(-longest // _MOST_BLOCKS)
        sums = np.zeros((len(residuals), 2 * -(-longest // block)))
        for row, residual in zip(sums, residuals):
            blocks = np.add.reduceat(residual, np.arange(0, len(residual), block))
            row[: len(blocks)] = blocks
        power = np.sum(np.abs(fft.rfft(sums)) ** 2, axis=0)
        covariance = fft.irfft(power)[: sums.shape[1] // 4 * 2] / samples
        # Geyer's initial monotone sequence.
        pairs = np.minimum.accumulate(covariance[::2] + covariance[1::2]).clip(0)
        long_run = float(2 * pairs.sum() - covariance[0])
        if long_run <= mean_square:
            return cls(mean_square, 1.0, 0.0, samples)
        mean_lag = 2 * block * float(np.arange(len(pairs)) @ pairs / pairs.sum())
        return cls(
            mean_square, long_run / mean_square, max(mean_lag - _FILTER_LAG, 0) * len(residuals) / samples, samples
        )

    @property
    def variance(self) -> float:
        """σ² of the white noise that would leave a fit as uncertain."""
        return self.mean_square * self.correlation_time

    @property
    def structure(self) -> float:
        """From 0 for noise with a short memory to 1 for a misfit that wanders as slowly as the binding itself."""
        return 1 - 1 / (1 + (self.reach / _SLOW) ** 4)

    @property
    def hidden(self) -> float:
        """How far `variance` is too small: the fit has absorbed the slowest waves of a structured misfit."""
        return 1 + (_ABSORBED - 1) * self.structure

    @property
    def independent_samples(self) -> float:
        return self.samples / self.correlation_time
