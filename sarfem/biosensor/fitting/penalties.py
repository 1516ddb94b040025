"""What a model pays for its parts. The search minimises the penalised deviance.

Under noise alone a part gains about χ² with a degree of freedom for each of its parameters. The penalties lie where
that happens about once in a thousand runs, counting the many places in the domain where a site can try its luck.
"""

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array

from ..instrument.disturbances import MISFIT
from .likelihood import Fit
from .model import Model

SITE = 20.0
OWN_PARAMETER = 7.0  # of a mechanism; a second step has two
TRANSPORT = 12.0
EFFECT = 12.0
TIMING = 9.0
_UNDER_MISFIT = 2.0  # times the penalties beyond a first site's; empirical: no misfit is as normal as its model
_MOSTLY_NOISE = 0.2  # relative residual; empirical: the largest response, which sizes are held against, is then noise
_LEAST_SHARE = 0.01  # of the signal; subtracting a reference or a blank is not that exact
_ISOTHERM = 5.0  # a factor; with KD farther beyond the concentrations, plateaus show no bend


def penalty(model: Model) -> float:
    binding, kinetic = model.binding, sum(effect.is_kinetic for effect in model.fixed)
    further = SITE * (max(binding.count - 1, 0) + kinetic) + OWN_PARAMETER * len(binding.own)
    further += TRANSPORT * binding.fits_kt
    return SITE * bool(binding.count) + caution(model) * further + TIMING * (len(model.fixed) - kinetic)


def caution(model: Model) -> float:
    return _UNDER_MISFIT if MISFIT in model.disturbances else 1.0


def size_penalty(sizes: ArrayLike) -> float:
    """An effect of its plausible size, 1, may be standing in for a site, and so costs nearly as much.

    This is a Cauchy prior: it asks little below that size, and rises only slowly above it.
    """
    return SITE * float(np.log1p(np.square(sizes)).sum())


def penalised_deviance(fit: Fit, rival_of: Fit | None = None) -> float:
    """As the rival of another fit, it pays for effects larger than that one's, but cannot win by smaller ones."""
    sizes = max(size_penalty(_sizes(each)) for each in (fit, rival_of) if each)
    return fit.deviance + penalty(fit.model) + sizes * (caution(fit.model) if fit.model.binding.count else 1)


def _sizes(fit: Fit) -> list[float]:
    """Without sites, what all curves share is their simplest account; and beside noise no size is implausible."""
    if fit.model.binding.count:
        return [fit.size_over_plausible(effect) for effect in fit.model.effects]
    is_noise = fit.squares > (_MOSTLY_NOISE * fit.observations.norm) ** 2
    return [fit.size_over_plausible(effect) for effect in fit.model.effects if not (effect.shared or is_noise)]


def false_sites(fit: Fit) -> Array:
    """Those that no gain can pay for: with next to no signal, or instant and without an isotherm of their own.

    Such a site is a step, or draws the edges of a larger one.
    """
    window, (kd, ka) = fit.observations.window, 10.0**fit.model.binding.positions
    lowest, highest = window.concentrations[0] / _ISOTHERM, window.concentrations[-1] * _ISOTHERM
    is_instant, affinity = kd + ka * window.concentrations[0] >= window.instant_rate / 2, kd / ka
    is_alike = np.abs(np.log(affinity / affinity[:, None])) < np.log(_ISOTHERM) / 2
    is_second = (is_alike & is_instant & (fit.shares > fit.shares[:, None])).any(axis=1)
    return (is_instant & (is_second | (affinity <= lowest) | (affinity >= highest))) | (fit.shares < _LEAST_SHARE)
