"""The discrete fit, before the map (for its corrections and noise) and after it (from its peaks)."""

from dataclasses import replace

from .corrections import NAMES
from .fit import Fit
from .model import Site
from .observations import Blanking, Observations
from .optimise import minimise, settle
from .search import MOST_SITES, Search, explore, score, wide_model
from .spikes import find_spikes


def choose_corrections(observations: Observations, names: tuple[str, ...] | None) -> Fit:
    """The best discrete model with the corrections named, or with those that the data demand."""
    allowed = NAMES if names is None else names
    fit = explore(observations, wide_model(observations, allowed))
    # Spikes and a delay distort the fit that finds them, so look again after removing them.
    for _ in range(3):
        blanking = find_spikes(fit) if "spikes" in allowed else (None, None)
        delay = fit.model.delay or 0.0
        if blanking == fit.observations.blanking and _aligned(fit, delay):
            break
        realigned = observations.realigned(delay, blanking)
        fit = explore(realigned, wide_model(realigned, allowed))
    fit = Search(NAMES if names is None else ()).run(fit)
    return _polished(fit, fit.observations.blanking)


def refine_peaks(fit: Fit, peaks: list[Site]) -> Fit:
    """Search again from the map's peaks, with the same corrections, and keep the better of the two."""
    if not peaks or not fit.model.sites:
        return fit
    seeded = settle(fit.observations, replace(fit.model, sites=tuple(peaks[:MOST_SITES])), fit.variance)
    if len(seeded.model.sites) == len(fit.model.sites) and abs(score(seeded) - score(fit)) < 1:
        return fit
    rival = Search(()).run(seeded)
    return minimise(rival.observations, rival.model, rival.variance, 1e-3) if score(rival) < score(fit) - 1 else fit


def _aligned(fit: Fit, delay: float) -> bool:
    """Whether the phases' edges, as compressed, are right for this delay as far as the data can tell."""
    error = delay - fit.observations.delay
    return (
        not error
        or error**2 * fit.curvature[-1, -1] < 25 * fit.variance
        or abs(error) < 0.1 * fit.observations.window.interval
    )


def _polished(fit: Fit, blanking: Blanking) -> Fit:
    observations, delay = fit.observations, fit.model.delay or 0.0
    if delay != observations.delay:
        observations = observations.realigned(delay, blanking)
    return minimise(observations, fit.model, fit.variance, 1e-3)
