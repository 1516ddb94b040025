"""The discrete fit, before the map (for its corrections and noise) and after it (from its peaks)."""

from dataclasses import dataclass, replace

import numpy as np

from ..findings.corrections import NAMES
from ..instrument.spikes import find_spikes
from .likelihood import Fit
from .model import Site
from .observations import Blanking, Observations
from .optimiser import minimise, settle
from .search import MOST_SITES, Search, explore, looks_like_bulk, mergers, noise_variance, removals, score, wide_model

LEAST_SHARE = 0.05  # of the signal; when the model fails anyway, imperfect referencing can make as much
_SHAPE_ERROR = 0.004  # relative misfit that a Gaussian may leave on a distribution of another shape
_NO_BLANKING: Blanking = (None, None)


@dataclass(frozen=True)
class Selection:
    fit: Fit
    scale_refused: bool = False


def choose_corrections(observations: Observations, names: tuple[str, ...] | None) -> Selection:
    """The best discrete model with the corrections named, or with those that the data demand."""
    fit = _search(observations, NAMES if names is None else names, optional=names is None)
    refused = names is None and _scales_follow_concentration(fit)
    if refused:
        fit = _search(observations, tuple(name for name in NAMES if name != "scale"), optional=True)
    # Under a structured misfit the sites are judged again, by the larger σ² that it implies.
    if fit.scatter.hidden > 1.2 and fit.model.sites:
        fit = _judged(settle(fit.observations, fit.model, noise_variance(fit) * fit.scatter.hidden))
        for name in fit.model.corrections if names is None else ():
            fit = _reconsidered(fit, name)
    return Selection(_polished(fit), refused)


def refine_peaks(fit: Fit, peaks: list[Site]) -> Fit:
    """Search again from the map's peaks, with the same corrections, and keep the better of the two."""
    if not peaks or not fit.model.sites:
        return fit
    seeded = settle(fit.observations, replace(fit.model, sites=tuple(peaks[:MOST_SITES])), fit.variance)
    rival = _judged(seeded, known=fit)
    return minimise(rival.observations, rival.model, rival.variance, 1e-3) if score(rival) < score(fit) - 1 else fit


def as_distributions(fit: Fit) -> Fit:
    """A broad site with satellites, or a row of four or more, is one distribution that is not quite Gaussian."""
    for group, model in mergers(fit):
        if len(group) > 3 or any(fit.model.sites[index].broad for index in group):
            flat = replace(model, sites=(*model.sites[:-1], replace(model.sites[-1], flat=True)))
            gaussian, uniform = (minimise(fit.observations, shape, fit.variance) for shape in (model, flat))
            if score(uniform) < min(score(fit), score(gaussian)):
                return as_distributions(uniform)
            if gaussian.misfit - fit.misfit < (_SHAPE_ERROR * fit.observations.norm) ** 2:
                return as_distributions(gaussian)
    return fit


def _search(observations: Observations, allowed: tuple[str, ...], optional: bool) -> Fit:
    fit = _explored(observations, allowed)
    # Spikes and a delay distort the fit that finds them, so look again after removing them.
    for _ in range(3):
        blanking = find_spikes(fit) if "spikes" in allowed else _NO_BLANKING
        delay = fit.model.delay or 0.0
        if blanking == fit.observations.blanking and _aligned(fit, delay):
            break
        fit = _explored(observations.realigned(delay, blanking), allowed)
    fit = Search(allowed if optional else ()).run(fit)
    if fit.observations.blanking != _NO_BLANKING and find_spikes(fit) == _NO_BLANKING:
        fit = Fit(observations.realigned(fit.observations.delay, _NO_BLANKING), fit.model, fit.variance)
    # Without an offset in the model, a site could pass for the level of a flat curve.
    if fit.misfit > sum(len(response) * response.var() for response in fit.observations.responses):
        return Fit(fit.observations, replace(fit.model, sites=(), delay=None), fit.variance)
    return fit


def _explored(observations: Observations, allowed: tuple[str, ...]) -> Fit:
    start = wide_model(observations, allowed)
    fit = explore(observations, start)
    if "bulk" in allowed and any(looks_like_bulk(site, fit) for site in fit.model.sites):
        return explore(observations, replace(start, priors={**start.priors, "bulk": observations.top}))
    return fit


def _judged(fit: Fit, known: Fit | None = None) -> Fit:
    """The sites that stand, for these corrections and this σ²."""
    fit = Search(()).run(fit, known)
    while misfit_is_structured(fit) and len(fit.model.sites) > 1:
        totals = fit.site_totals()
        if totals.min() >= LEAST_SHARE * totals.sum():
            break
        fit = settle(fit.observations, next(removals(fit)), fit.variance)
    return fit


def _reconsidered(fit: Fit, correction: str) -> Fit:
    """A correction may be holding the sites in a poor optimum, or may have shrunk to nothing."""
    observations, model = fit.observations, fit.model
    lacking = settle(observations, model.without(correction), fit.variance)
    if lacking.deviance < fit.deviance + 1:
        again = _judged(settle(observations, replace(model, sites=lacking.model.sites), fit.variance))
        fit = min(fit, again, key=score)
    return fit if fit.evidence(correction) > 1 else Fit(observations, fit.model.without(correction), fit.variance)


def misfit_is_structured(fit: Fit) -> bool:
    """The tiny misfit that compression leaves in noise-free data is smooth too, but means nothing."""
    scatter = fit.scatter
    return scatter.structure > 0.5 and scatter.mean_square * scatter.samples > (5e-4 * fit.observations.norm) ** 2


def _scales_follow_concentration(fit: Fit) -> bool:
    """Scales that span threefold and vary smoothly with concentration redraw the isotherm; sensors differ less."""
    order = np.argsort([curve.injections[-1].concentration for curve in fit.observations.data.curves], kind="stable")
    spread = fit.scales[order] - fit.scales.mean()
    return bool(fit.scales.max() > 3 * fit.scales.min() and spread[1:] @ spread[:-1] > 0.3 * spread @ spread)


def _aligned(fit: Fit, delay: float) -> bool:
    """Whether the phases' edges, as compressed, are right for this delay as far as the data can tell."""
    error = delay - fit.observations.delay
    return (
        not error
        or error**2 * fit.curvature[-1, -1] < 25 * fit.variance
        or abs(error) < 0.1 * fit.observations.window.interval
    )


def _polished(fit: Fit) -> Fit:
    observations, delay = fit.observations, fit.model.delay or 0.0
    if delay != observations.delay:
        observations = observations.realigned(delay, observations.blanking)
    return minimise(observations, fit.model, fit.variance, 1e-3)
