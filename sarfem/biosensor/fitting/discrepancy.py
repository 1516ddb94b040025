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

import numpy as np
from scipy.special import chdtri

from sarfem._base.arrays import Array

from ..instrument.effect import Additive
from ..instrument.timeline import Timeline
from .covariance import flat
from .noise_model import NoiseModel
from .posterior import Posterior

_PHASE_WAVES, _DOSE_WAVES = 6, 3  # empirical: few enough to be smooth, and more than three sites can absorb
_LOG_SPAN = 10  # the waves are even in log time from a tenth of a phase on
# That noise passes for a misfit; empirical. A false alarm widens the intervals, but a missed misfit can become a site.
_OWN_CHANCE, _SHARED_CHANCE = 0.01, 0.001
_CONFIDENCE = 0.9  # empirical: at 0.8 measured 1:1 runs split in two, and at 0.95 their residuals grow
_LONGEST_MEMORY = 10.0  # samples; no instrument smooths over more

_FIRST_SITE = 3  # the slowest waves go to its parameters, and a further site meets the next


class _Waves(Additive):
    """In proportion to the response; cosines in log time and in log concentration, with a random walk's spectrum."""

    def __init__(self, dose_waves: int) -> None:
        self._dose_waves = dose_waves

    def shape(self, timeline: Timeline) -> Array:
        ages = timeline.ages * timeline.phases
        longest = ages.max(axis=(1, 2, 3), keepdims=True) + 1e-300
        log_time = np.log1p(_LOG_SPAN * ages / longest) / np.log1p(_LOG_SPAN)
        in_time = _cosines(log_time, _PHASE_WAVES) * timeline.phases[..., None]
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
        """`waves` are the shared ones, with the standard deviation that the residual gives them."""
        self._posterior, shapes = posterior, posterior.fit.terms(_SHARED_WAVES)
        squares, _, spread = self._shared = posterior.moments(shapes, shared=True)
        self.waves = shapes * (squares / spread) ** 0.5

    def strength(self, shared: bool) -> tuple[float, float]:
        """Of the residual along the waves, over that of the present noise; and its degrees of freedom."""
        posterior = self._posterior
        squares, mean, spread = self._shared if shared else posterior.moments(posterior.fit.terms(_OWN_WAVES), False)
        return squares / mean, max(mean**2 / spread, 1.0)

    def noise(self) -> NoiseModel:
        """The noise that this fit's residual shows."""
        fit, observations = self._posterior.fit, self._posterior.fit.observations
        spent = len(fit.model.parameters) + sum(map(self._posterior.determined, fit.model.standard_deviations))
        squares = (observations.rows.data - fit.fitted) ** 2 / max(1 - spent / observations.row_count, 1 / 2)
        noise = NoiseModel.of_residual(observations.noise.white, squares, observations.timeline)

        (own, own_freedom), (shared, freedom), current = *map(self.strength, (False, True)), observations.noise.long_run
        noise_alone = min(noise.long_run, _LONGEST_MEMORY * noise.white) / current
        tests = (own, own_freedom, _OWN_CHANCE), (shared, freedom, _SHARED_CHANCE)
        if not any(strength > noise_alone * chdtri(count, chance) / count for strength, count, chance in tests):
            return noise
        level = max(current * own, noise.long_run)
        noise = replace(noise, memory=0.0, misfit=level - noise.white)
        waves = flat(self.waves / observations.deviation)
        absorbed = float(np.linalg.eigvalsh(waves.T @ waves)[-_FIRST_SITE - 1])
        # So few waves measure their own strength poorly, and a further site has to stand out from its upper bound.
        upper = current * max(absorbed, shared) * freedom / float(chdtri(freedom, _CONFIDENCE))
        return replace(noise, overdispersion=max(upper / level, 1.0))
