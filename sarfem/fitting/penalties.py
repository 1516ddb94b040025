"""What a model pays for its parts. The search minimises the penalised deviance.

Under noise alone a part gains about χ² with a degree of freedom for each of its parameters. The penalties lie where
that happens about once in a thousand runs, counting the many places in the domain where a site can try its luck.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array
from ..kinetics.window import LEAST_OCCUPANCY
from .likelihood import Fit
from .model import Model
from .noise_model import NoiseModel

SITE = 20.0
OWN_PARAMETER = 7.0  # of a mechanism
TRANSPORT = 12.0
EFFECT = 12.0
# A run that shows one effect is likely to have others, and to leave them out would make the intervals too narrow.
_EFFECTS = (EFFECT, 9.0, 3.0)

_LEAST_FALL = 0.2  # kd·t; a drifting baseline can add as much
_LEAST_SHARE = 0.01  # of the signal; subtracting a reference or a blank is not that exact
_ISOTHERM = (0.1, 5.0)  # KD over the lowest and over the highest concentration, between which plateaus show a bend

_known: WeakKeyDictionary[Fit, float] = WeakKeyDictionary()  # a search asks for each one dozens of times


def penalty(model: Model, noise: NoiseModel) -> float:
    """What the model's own error could imitate costs more by the overdispersion: all kinetics beyond a first site."""
    binding, kinetic = model.binding, sum(effect.is_kinetic for effect in model.effects)
    kinetics = SITE * (max(binding.count - 1, 0) + kinetic)
    kinetics += OWN_PARAMETER * len(binding.own) + TRANSPORT * binding.fits_kt
    effects = sum(_EFFECTS[min(rank, len(_EFFECTS) - 1)] for rank in range(len(model.effects) - kinetic))
    return SITE * bool(binding.count) + noise.overdispersion * kinetics + effects


def penalised_deviance(fit: Fit) -> float:
    if fit not in _known:
        noise = fit.observations.noise
        dubious = _implausibility(fit) + noise.overdispersion * np.count_nonzero(_like_sticking(fit))
        _known[fit] = fit.deviance + penalty(fit.model, noise) + SITE * float(dubious)
    return _known[fit]


def false_sites(fit: Fit) -> Array:
    """Those that no gain can pay for: with next to no signal, or instant and without an isotherm, like a step."""
    window, (kd, ka) = fit.observations.window, 10.0**fit.model.binding.positions
    lowest, highest = window.concentrations[[0, -1]] * _ISOTHERM
    is_step = (kd + ka * window.concentrations[0] >= window.instant_rate) & ((kd / ka <= lowest) | (kd / ka >= highest))
    return is_step | (fit.shares < _LEAST_SHARE)


def _like_sticking(fit: Fit) -> Array:
    """Sites that neither saturate nor come off."""
    window, positions = fit.observations.window, fit.model.binding.positions
    return (window.peak_occupancy(positions) < LEAST_OCCUPANCY) & (
        10 ** positions[0] * window.dissociation < _LEAST_FALL
    )


def _implausibility(fit: Fit) -> float:
    """In sites. An effect at its plausible size may be standing in for one, so it costs as much; below that far less.

    Where the model misfits, ever larger effects could stand in for all sites, so there the cost goes on rising.
    """
    overdispersion = fit.observations.noise.overdispersion
    # Without sites, what all curves share is the simplest account of them.
    effects = [effect for effect in fit.model.effects if fit.model.binding.count or not effect.shared]
    sizes = np.array([fit.size_over_plausible(effect) for effect in effects])
    return float(np.sum(overdispersion * np.minimum(sizes, 1) ** 2 + (overdispersion - 1) * np.log(sizes.clip(1))))
