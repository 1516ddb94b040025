"""What a model has to pay for its parts, in deviance. The search minimises the score, deviance plus price.

Under noise alone a part gains about χ² with a degree of freedom for each of its parameters. The prices lie where that
happens about once in a thousand runs, counting the many places in the domain where a site can try its luck.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..kinetics.binding import Site
from ..kinetics.window import LEAST_OCCUPANCY, Window
from .likelihood import Fit
from .model import Model
from .noise_model import NoiseModel

SITE = 20.0
BROAD_SITE = 2 * SITE + 4  # as many parameters as two sites, and the less usual finding
SECOND_STEP = 14.0
TRANSPORT = 12.0
EFFECT = 12.0
# A run that shows one effect is likely to have others, and to leave them out would make the intervals too narrow.
_EFFECTS = (EFFECT, 9.0, 3.0)

MOST_SITES = 6
_LEAST_FALL = 0.2  # of the height; a drifting baseline can add as much
_LEAST_SHARE = 0.01  # of the signal; subtracting a reference or a blank is not that exact


def price(model: Model, noise: NoiseModel) -> float:
    """What the model's own error could imitate costs more by the doubt about it: all kinetics beyond a first site."""
    binding = model.binding
    kinetics = sum(BROAD_SITE if site.broad else SITE for site in binding.sites) - SITE * bool(binding.sites)
    kinetics += SECOND_STEP * binding.mechanism.has_second_step + TRANSPORT * binding.fits_kt
    kinetics += SITE * sum(effect.is_kinetic for effect in model.effects)
    others = sum(not effect.is_kinetic for effect in model.effects)
    effects = sum(_EFFECTS[min(rank, len(_EFFECTS) - 1)] for rank in range(others))
    return SITE * bool(binding.sites) + noise.doubt * kinetics + effects


_scores: WeakKeyDictionary[Fit, float] = WeakKeyDictionary()  # a search asks for each one dozens of times


def score(fit: Fit) -> float:
    if fit not in _scores:
        _scores[fit] = fit.deviance + price(fit.model, fit.observations.noise) + _surcharge(fit)
    return _scores[fit]


def _surcharge(fit: Fit) -> float:
    noise, window = fit.observations.noise, fit.observations.window
    # A distribution whose centre lies where the experiment is blind is an extrapolation from its tail.
    blind = sum(site.broad and _occupancy(site, window) < LEAST_OCCUPANCY for site in fit.model.sites)
    # A site that neither saturates nor comes off is no different from sticking.
    sticky = sum(
        _occupancy(site, window) < LEAST_OCCUPANCY and 10 ** site.position[0] * window.dissociation < _LEAST_FALL
        for site in fit.model.sites
    )
    return SITE * _implausibility(fit) + noise.doubt * (BROAD_SITE * blind + SITE * sticky)


def false_sites(fit: Fit) -> tuple[int, ...]:
    """Those that no gain can pay for: a step, or next to no share of the signal."""
    window, totals = fit.observations.window, np.abs(fit.site_totals())
    return tuple(
        index
        for index, site in enumerate(fit.model.sites)
        if totals[index] < _LEAST_SHARE * totals.sum() or _is_a_step(site, window)
    )


def _implausibility(fit: Fit) -> float:
    """In sites. An effect at its plausible size may be standing in for one, so it costs as much; below that far less.

    Where the model misfits, ever larger effects could stand in for all sites, so there the cost goes on rising.
    """
    doubt = fit.observations.noise.doubt
    # Without sites, what all curves share is the simplest account of them.
    effects = [effect for effect in fit.model.effects if fit.model.sites or not effect.shared]
    excess = np.array([fit.size_over_plausible(effect) for effect in effects])
    return float(np.sum(doubt * np.minimum(excess, 1) ** 2 + (doubt - 1) * np.log(np.maximum(excess, 1))))


def _is_a_step(site: Site, window: Window) -> bool:
    """Instant, and either the same at every concentration or in proportion to it: it shows no isotherm."""
    kd, ka = 10.0**site.position
    if kd + ka * window.concentrations[0] < window.instant_rate:
        return False
    return not 0.1 * window.concentrations[0] < kd / ka < 5 * window.concentrations[-1]


def _occupancy(site: Site, window: Window) -> float:
    return float(window.peak_occupancy(site.position[:, None])[0])
