"""What a model pays for its parts. The search minimises the penalised deviance.

Under noise alone a part gains about χ² with a degree of freedom for each of its parameters. The penalties lie where
that happens about once in a thousand runs, counting the many places in the domain where a site can try its luck.
"""

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array

from .likelihood import Fit
from .model import Model
from .noise_model import NoiseModel

SITE = 20.0
OWN_PARAMETER = 7.0  # of a mechanism; a second step has two
TRANSPORT = 12.0
EFFECT = 12.0
# A run that shows one effect is likely to have others, and to leave them out would make the intervals too narrow.
_EFFECTS = (EFFECT, 9.0, 3.0)

_MOSTLY_NOISE = 0.2  # relative residual; empirical: the largest response, which sizes are held against, is then noise
_LEAST_SHARE = 0.01  # of the signal; subtracting a reference or a blank is not that exact
_ISOTHERM = 5.0  # a factor; with KD farther beyond the concentrations, plateaus show no bend


def penalty(model: Model, noise: NoiseModel) -> float:
    """What the model's own error could imitate costs more by the overdispersion: all kinetics beyond a first site."""
    binding, kinetic = model.binding, sum(effect.is_kinetic for effect in model.effects)
    kinetics = SITE * (max(binding.count - 1, 0) + kinetic)
    kinetics += OWN_PARAMETER * len(binding.own) + TRANSPORT * binding.fits_kt
    effects = sum(_EFFECTS[min(rank, len(_EFFECTS) - 1)] for rank in range(len(model.effects) - kinetic))
    return SITE * bool(binding.count) + noise.overdispersion * kinetics + effects


def size_penalty(sizes: ArrayLike) -> float:
    """An effect of its plausible size, 1, may be standing in for a site, and so costs nearly as much.

    This is a Cauchy prior: it asks little below that size, and rises only slowly above it.
    """
    return SITE * float(np.log1p(np.square(sizes)).sum())


def penalised_deviance(fit: Fit, rival_of: Fit | None = None) -> float:
    """As the rival of another fit, it pays for effects larger than that one's, but cannot win by smaller ones."""
    noise, sizes = fit.observations.noise, max(size_penalty(_sizes(each)) for each in (fit, rival_of) if each)
    return fit.deviance + penalty(fit.model, noise) + noise.overdispersion * sizes


def gain(fit: Fit, trial: Fit) -> float:
    """The fall in penalised deviance. Whether there is binding at all does not depend on the overdispersion."""
    fall = penalised_deviance(fit) - penalised_deviance(trial)
    if bool(fit.model.binding.count) == bool(trial.model.binding.count):
        return fall
    by_sizes = size_penalty(_sizes(fit)) - size_penalty(_sizes(trial))
    return fall - (fit.observations.noise.overdispersion - 1) * by_sizes


def _sizes(fit: Fit) -> list[float]:
    """Without sites, what all curves share is their simplest account; and beside noise no size is implausible."""
    if fit.model.binding.count:
        return [fit.size_over_plausible(effect) for effect in fit.model.effects]
    is_noise = fit.squares > (_MOSTLY_NOISE * fit.observations.norm) ** 2
    return [fit.size_over_plausible(effect) for effect in fit.model.effects if not (effect.shared or is_noise)]


def false_sites(fit: Fit) -> Array:
    """Those that no gain can pay for: with next to no signal, or instant and without an isotherm, like a step."""
    window, (kd, ka) = fit.observations.window, 10.0**fit.model.binding.positions
    lowest, highest = window.concentrations[0] / _ISOTHERM, window.concentrations[-1] * _ISOTHERM
    is_step = (kd + ka * window.concentrations[0] >= window.instant_rate) & ((kd / ka <= lowest) | (kd / ka >= highest))
    return is_step | (fit.shares < _LEAST_SHARE)
