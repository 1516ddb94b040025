"""The residual of a least-squares fit, measured along smooth waves as far as the fit has left those free."""

from scipy.special import chdtri

from sarfem._base.arrays import Array

from ..instrument.disturbances import MISFIT, waves
from .posterior import Posterior

_CHANCE = 0.01  # that noise passes for roughness; empirical


def strength(posterior: Posterior) -> tuple[float, float]:
    """Of the residual along each curve's own waves, over that of the present noise; and its degrees of freedom."""
    squares, mean, spread = posterior.moments(waves(posterior.fit.observations.timeline, 1), shared=False)
    return squares / mean, max(mean**2 / spread, 1.0)


def roughness(posterior: Posterior) -> float:
    """The variance that white noise would need beside the samples' own, to be as strong along those waves."""
    (ratio, freedom), observations = strength(posterior), posterior.fit.observations
    excess = ratio * (observations.white + observations.roughness) - observations.white
    return max(excess, 0.0) * bool(observations.roughness or ratio > chdtri(freedom, _CHANCE) / freedom)


def shared_waves(posterior: Posterior) -> Array:
    """The waves that all curves share, with the standard deviation that the residual gives them."""
    squares, _, spread = posterior.disturbance(MISFIT)
    return posterior.fit.disturbed(MISFIT) * (squares / spread) ** 0.5
