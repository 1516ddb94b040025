"""What the data say about the true solution, under Hölder's source condition taken as a prior.

In the singular basis the true modes are independent, ξⱼ ~ N(0, ρ λⱼ⁴ᵖ), and the data are ηⱼ = λⱼξⱼ plus white noise of
variance σ². Each pair of a smoothness p and a signal-to-noise ratio is one model. All are kept, weighed by their
marginal likelihood: the likeliest alone would be too sure of the modes that the noise hides.
"""

import numpy as np

from sarfem._base.arrays import Array

_SMOOTHNESS = np.linspace(0, 1, 21)
_RATIOS = np.logspace(-2, 24, 79)  # of the first mode's signal to the noise, in variance
_NEGLIGIBLE = 1e-5  # of the likeliest model's weight


class Posterior:
    def __init__(self, values: Array, data: Array, remainder: float, samples: int, sigma: float | None) -> None:
        """`data` has an entry for each singular value; `remainder` is the squared norm of the other samples."""
        logs = np.log(values / values[:1])
        signal = (np.exp(np.outer(2 + 4 * _SMOOTHNESS, logs))[:, None] * _RATIOS[:, None]).reshape(-1, len(values))
        squares = (1 / (1 + signal)) @ data**2 + remainder + 1e-300
        deviances = np.log1p(signal).sum(axis=1)
        if sigma is None:
            variances = squares / samples
            deviances += samples * np.log(variances)
        else:
            variances = np.full(len(signal), max(sigma**2, float(data @ data) / _RATIOS[-1], 1e-300))
            deviances += squares / variances
        weights = np.exp((deviances.min() - deviances) / 2)
        kept = weights > _NEGLIGIBLE
        self._weights, variances = weights[kept] / weights[kept].sum(), variances[kept]

        filters = signal[kept] / (1 + signal[kept])
        self._means = filters * data / values
        self.mean: Array = self._weights @ self._means
        self._variance: Array = (self._weights * variances) @ filters / values**2
        self._weakest = float((self._weights * variances) @ signal[kept, -1] / values[-1] ** 2)
        log_sigmas = np.log(variances) / 2
        centre = self._weights @ log_sigmas
        self.sigma = float(np.exp(centre)) if sigma is None else sigma
        self.sigma_factor = float(np.exp(np.sqrt(self._weights @ (log_sigmas - centre) ** 2)))  # its uncertainty

    def squared_distance(self, modes: Array, change: Array, unseen: int = 0) -> Array:
        """E(x − x₀ − change)² for each entry of x, where x − x₀ is `modes` times ξ.

        A also has `unseen` modes that give no data at all. Each is taken to be as large as the weakest that does.
        """
        departures = np.asarray(np.linalg.qr((self._means - self.mean) * np.sqrt(self._weights)[:, None], mode="r"))
        total = (modes @ self.mean - change) ** 2 + modes**2 @ self._variance
        total += np.sum((modes @ departures.T) ** 2, axis=1)
        if unseen:
            outside = np.maximum(1 - np.sum(modes**2, axis=1), 0)
            total += self._weakest * unseen * outside / (len(modes) - modes.shape[1])
        return total
