"""What the data say about the true solution, under a Gaussian prior.

In the singular basis the true modes are independent, ξⱼ ~ N(0, ρ λⱼ⁴ᵖ), and the data are ηⱼ = λⱼξⱼ plus white noise of
variance σ². In a norm of smoothness p = 0: the norm is the prior. In a plain norm p is unknown, and this is Hölder's
source condition. Each pair of p and a signal-to-noise ratio is one model. All are kept, weighed by their marginal
likelihood: the likeliest alone would be too sure of the modes that the noise hides.
"""

import numpy as np

from sarfem._base.arrays import Array

# The values of p, and of the first mode's signal over the noise, in variance.
_HOLDER = np.linspace(0, 1, 21), np.logspace(-2, 24, 79)
_OF_THE_NORM = np.zeros(1), np.logspace(-2, 24, 391)
_NEGLIGIBLE = 1e-5  # of the likeliest model's weight
_VAGUE = 2.0  # a factor; data that leave σ less sure than this do not show it
_SPARE = 3.0  # samples beyond those that the solution uses up; with fewer the noise is a guess too


class Posterior:
    """`data` has an entry for each singular value; `remainder` is the squared norm of the other samples.

    deviance: −2 log of the best model's marginal likelihood, up to a constant. filters: the share of each mode's
    variance that the data remove. weakest: the prior variance of the last mode.
    """

    def __init__(
        self, values: Array, data: Array, remainder: float, samples: int, sigma: float | None, smooth: bool = False
    ) -> None:
        logs, (exponents, ratios) = np.log(values / values[:1]), _OF_THE_NORM if smooth else _HOLDER
        signal = (np.exp(np.outer(2 + 4 * exponents, logs))[:, None] * ratios[:, None]).reshape(-1, len(values))
        squares = (1 / (1 + signal)) @ data**2 + remainder + 1e-300
        deviances = np.log1p(signal).sum(axis=1)
        if sigma is None:
            variances = squares / samples
            deviances += samples * np.log(variances)
        else:
            variances = np.full(len(signal), max(sigma**2, float(data @ data) / ratios[-1], 1e-300))
            deviances += squares / variances
        self.deviance = float(deviances.min())
        weights = np.exp((self.deviance - deviances) / 2)
        kept = weights > _NEGLIGIBLE
        self._weights, variances = weights[kept] / weights[kept].sum(), variances[kept]

        filters = signal[kept] / (1 + signal[kept])
        self._means = filters * data / values
        self.mean: Array = self._weights @ self._means
        self.filters: Array = self._weights @ filters
        self._variance: Array = (self._weights * variances) @ filters / values**2
        self.weakest = float((self._weights * variances) @ signal[kept, -1] / values[-1] ** 2)
        log_sigmas = np.log(variances) / 2
        centre = self._weights @ log_sigmas
        self.sigma = float(np.exp(centre))
        doubt = np.exp(np.sqrt(self._weights @ (log_sigmas - centre) ** 2))
        self.noise_is_vague = bool(sigma is None and (doubt > _VAGUE or samples - self.filters.sum() < _SPARE))

    def deviations(self, modes: Array, change: Array, chosen: Array | slice = slice(None)) -> Array:
        """Rows F with FᵀF = E(e eᵀ), where e = x − x₀ − change, and x − x₀ is `modes` times ξ.

        Of the variance within each model, only that of the `chosen` modes is included.
        """
        departures = (self._means - self.mean) * np.sqrt(self._weights)[:, None]
        _, sizes, between = np.linalg.svd(departures, full_matrices=False)
        between = (sizes[:, None] * between)[sizes > _NEGLIGIBLE * sizes[0]]
        within = (modes[:, chosen] * np.sqrt(self._variance[chosen])).T
        return np.vstack([modes @ self.mean - change, between @ modes.T, within])
