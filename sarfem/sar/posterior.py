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
_SHOWN = 3.0  # standard deviations, for a background


class Posterior:
    """`data` has an entry for each singular value; `remainder` is the squared norm of the other samples.

    variance: that of each mode, within one model. filters: the share of each mode's variance that the data remove.
    weakest: the prior variance of the last mode.
    """

    def __init__(
        self, values: Array, data: Array, remainder: float, samples: int, sigma: float | None, smooth: bool = False
    ) -> None:
        signal = _signals(values, *(_OF_THE_NORM if smooth else _HOLDER))
        squares = (1 / (1 + signal)) @ data**2 + remainder
        deviances, variances = _deviances(squares, samples, _floored(sigma, data))
        deviances += np.log1p(signal).sum(axis=1)
        weights = np.exp((deviances.min() - deviances) / 2)
        kept = weights > _NEGLIGIBLE
        self._weights, variances = weights[kept] / weights[kept].sum(), variances[kept]

        filters = signal[kept] / (1 + signal[kept])
        self._means = filters * data / values
        self.mean: Array = self._weights @ self._means
        self.filters: Array = self._weights @ filters
        self.variance: Array = (self._weights * variances) @ filters / values**2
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
        within = (modes[:, chosen] * np.sqrt(self.variance[chosen])).T
        return np.vstack([modes @ self.mean - change, between @ modes.T, within])


def evidence(
    values: Array, data: Array, remainder: float, samples: int, sigma: float | None, background: Array
) -> tuple[float, float]:
    """The least deviance, −2 log of the marginal likelihood under the norm's prior; and a multiple of `background`.

    That is the response of a constant. Around 0, only a long length could explain a large one, and x would swing widely
    where no datum holds it. So it gets a variance of its own. At z standard deviations the likeliest costs 1 + log z².
    """
    if not data.any():
        return float(_deviances(np.array([remainder]), samples, _floored(sigma, data))[0][0]), 0.0
    signal, sigma = _signals(values, *_OF_THE_NORM), _floored(sigma, data)
    kept, cost = 1 / (1 + signal), np.log1p(signal).sum(axis=1)
    without = float(np.min(cost + _deviances(kept @ data**2 + remainder, samples, sigma)[0]))
    if len(values) < 2 or not background.any():
        return without, 0.0
    information = kept @ background**2
    multiples = kept @ (background * data) / information
    squares = np.sum(kept * (data - np.outer(multiples, background)) ** 2, axis=1)
    deviances, variances = _deviances(squares + remainder, samples, sigma)
    best = np.argmin(cost + deviances)
    square = multiples[best] ** 2 * information[best] / variances[best]
    if square > _SHOWN**2 and (deviance := cost[best] + deviances[best] + 1 + np.log(square)) < without:
        return float(deviance), float(multiples[best])
    return without, 0.0


def _signals(values: Array, exponents: Array, ratios: Array) -> Array:
    """Models x modes: the signal over the noise, in variance."""
    powers = np.exp(np.outer(2 + 4 * exponents, np.log(values / values[:1])))
    return (powers[:, None] * ratios[:, None]).reshape(-1, len(values))


def _floored(sigma: float | None, data: Array) -> float | None:
    """A given level, raised to the least that the models reach."""
    return None if sigma is None else max(sigma, float(data @ data / _HOLDER[1][-1]) ** 0.5, 1e-150)


def _deviances(squares: Array, samples: int, sigma: float | None) -> tuple[Array, Array]:
    """What these sums of squares add to the deviance, and the variance of the noise: as given, or the likeliest."""
    if sigma is None:
        variances = (squares + 1e-300) / samples
        return samples * np.log(variances), variances
    return squares / sigma**2, np.full(len(squares), sigma**2)
