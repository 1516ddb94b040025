"""What no model explains.

Measured curves leave any model by more than their noise, and smoothly: just as one more site would. So the residual is
measured along smooth waves, as far as the fit has left those free.

- Its strength in each curve becomes the noise, by which effects are chosen and priors weighed.
- Its strength in the waves that all curves share, carried up a random walk's spectrum to the slow waves that the fit
  has absorbed, is what a further site or another mechanism has to stand out from. Replicates do not lessen that.
- The same waves, passed through the fit, widen the intervals.

The fit itself stays least squares. With the waves in its covariance it would trade large smooth errors for small sharp
ones, and leave the curves by several percent.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from ..arrays import Array
from ..instrument.effect import Additive
from ..instrument.timeline import Timeline
from .covariance import flat
from .noise_model import NoiseModel
from .posterior import Posterior

_PHASE_WAVES, _DOSE_WAVES = 6, 3
# That noise passes for a misfit; empirical. A false alarm widens the intervals, but a missed misfit can become a site.
_OWN_CHANCE, _SHARED_CHANCE = 0.01, 0.001
_CONFIDENCE = 0.9  # empirical: at 0.8 measured 1:1 runs split in two, and at 0.95 their residuals grow
_LONGEST_MEMORY = 10.0  # samples; no instrument smooths over more
_MOSTLY_NOISE = 0.2  # relative residual; without a site, so much is the memory of the noise and no error of a model
_FIRST_SITE = 3  # the slowest waves go to its parameters, and a further site meets the next


class _Waves(Additive):
    """In proportion to the response; cosines in log time and in log concentration, with a random walk's spectrum."""

    def __init__(self, dose_waves: int) -> None:
        self._dose_waves = dose_waves

    def shape(self, timeline: Timeline) -> Array:
        ages = timeline.ages * timeline.phases
        longest = ages.max(axis=(1, 2, 3), keepdims=True) + 1e-300
        in_time = _cosines(np.log1p(10 * ages / longest) / np.log(11), _PHASE_WAVES) * timeline.phases[..., None]
        distinct = np.unique(timeline.concentrations[timeline.concentrations > 0])
        ranks = np.searchsorted(distinct, timeline.concentrations[:, 0]) / max(len(distinct) - 1, 1)
        in_dose = _cosines(ranks, max(min(self._dose_waves, len(distinct)), 1)) * timeline.heights[:, 0, :, None]
        return (in_time.transpose(1, 2, 0, 4, 3) @ in_dose[:, None, None]).reshape(*ages.shape[1:3], -1)

    def start(self, timeline: Timeline) -> float:
        return 1.0


def _cosines(position: Array, count: int) -> Array:
    waves = np.arange(count)
    return np.cos(np.pi * waves * position[..., None]) / (1 + waves)


_OWN_WAVES, _SHARED_WAVES = _Waves(1), _Waves(_DOSE_WAVES)


class Discrepancy:
    def __init__(self, posterior: Posterior) -> None:
        self._posterior, fit = posterior, posterior.fit
        self._waves = fit.terms(_SHARED_WAVES) / fit.covariance.deviation
        gradient, gram = posterior.gradient_and_gram(self._waves)
        expected, spread = max(np.trace(gram), 1e-100), max(np.sum(gram**2), 1e-200)
        self.freedom = max(float(expected**2 / spread), 1.0)
        self._strength, self._size = float(gradient @ gradient / expected), float(gradient @ gradient / spread)
        own = fit.terms(_OWN_WAVES) / fit.covariance.deviation
        gradient, norms = posterior.gradient(own, shared=False)
        # The waves overlap, so their strength has fewer degrees of freedom than there are waves.
        self.own_freedom = max(float(norms.sum() ** 2) / max(posterior.squared_gram(own), 1e-200), 1.0)
        self.own_strength = float(np.sum(gradient**2) / norms.sum())

    @cached_property
    def noise(self) -> NoiseModel:
        """The noise that this fit's residual shows."""
        fit = self._posterior.fit
        observations, current = fit.observations, fit.observations.noise.long_run
        left = max(1 - self._posterior.spent / observations.row_count, 0.5)
        squares = (fit.noise * fit.covariance.deviation)[:, :, 0] ** 2 / left
        noise = NoiseModel.of_residual(observations.noise.white, squares, observations.timeline)

        own, shared = current * self.own_strength, current * self._strength
        noise_alone = min(noise.long_run, _LONGEST_MEMORY * noise.white)
        tests = (own, self.own_freedom, _OWN_CHANCE), (shared, self.freedom, _SHARED_CHANCE)
        if not any(variance > noise_alone * chdtri(freedom, chance) / freedom for variance, freedom, chance in tests):
            return noise
        level = max(own, noise.long_run)
        noise = replace(noise, memory=0.0, misfit=level - noise.white)
        if not fit.model.binding.count and fit.squares > (_MOSTLY_NOISE * observations.norm) ** 2:
            return noise
        spectrum = np.linalg.eigvalsh(flat(self._waves).T @ flat(self._waves))
        absorbed = current * self._size * float(spectrum[-_FIRST_SITE - 1])
        # So few waves measure their own strength poorly, and a further site has to stand out from its upper bound.
        upper = max(absorbed, shared) * self.freedom / float(chdtri(self.freedom, _CONFIDENCE))
        return replace(noise, overdispersion=max(upper / level, 1.0))

    def variance(self, influence: Array) -> float:
        """Of an estimate on which the rows have this influence, from the waves that the fit has absorbed."""
        return self._size * float(np.sum((influence.ravel() @ flat(self._waves)) ** 2))
