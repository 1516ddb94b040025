"""The analyses that users compare with: the global 1:1 fit and the steady-state KD."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from ..fitting.likelihood import Fit
from ..fitting.model import Site
from ..fitting.observations import recorded
from ..fitting.optimiser import minimise
from .corrections import artefacts, binding

_PLATEAU = 0.02  # rise over the last quarter of an injection, relative to its response


@dataclass(frozen=True)
class OneToOne:
    """One site and one Rmax for all curves, with the additive corrections and the delay but no scales."""

    ka: float
    kd: float
    KD: float
    rmax: float
    rmse: float
    relative_residual: float


@dataclass(frozen=True)
class SteadyState:
    """R = Rmax·C/(C + KD), fitted to the injections that reach a plateau."""

    KD: float
    rmax: float
    concentrations: tuple[float, ...]
    responses: tuple[float, ...]


def single_site(fit: Fit) -> Site:
    """A start for one site that stands for all."""
    totals = np.abs(fit.site_totals()) + 1e-300
    leader = fit.model.sites[int(np.argmax(totals))]
    return Site.at(leader.position, leader.rmax * totals.sum() / totals.max())


def one_to_one(fit: Fit) -> OneToOne | None:
    if not fit.model.sites:
        return None
    observations = fit.observations
    single = minimise(observations, replace(fit.model.without("scale"), sites=(single_site(fit),)), fit.variance)
    (site,) = single.model.sites
    kd, ka = map(float, 10.0**site.position)
    squares = float(np.sum(single.residual**2)) + observations.rows.remainder
    samples = sum(map(len, observations.responses))
    return OneToOne(ka, kd, kd / ka, site.rmax, (squares / samples) ** 0.5, squares**0.5 / observations.norm)


def steady_state(fit: Fit) -> SteadyState | None:
    """None unless three concentrations have plateaus and these reach towards KD from both sides."""
    plateaus = _plateaus(fit) if fit.model.sites else []
    if len({concentration for concentration, _ in plateaus}) < 3:
        return None
    concentrations, responses = np.array(sorted(plateaus)).T

    def isotherm(log_affinity: float) -> tuple[float, float]:
        occupancy = concentrations / (concentrations + 10.0**log_affinity)
        rmax = float(occupancy @ responses / (occupancy @ occupancy))
        return float(np.sum((responses - rmax * occupancy) ** 2)), rmax

    low, high = np.log10(concentrations[[0, -1]]) + np.array([-0.7, 0.7])
    best = minimize_scalar(lambda value: isotherm(value)[0], bounds=(low, high), method="bounded").x
    if not low + 0.01 < best < high - 0.01:
        return None
    return SteadyState(float(10.0**best), isotherm(best)[1], tuple(concentrations.tolist()), tuple(responses.tolist()))


def _plateaus(fit: Fit) -> list[tuple[float, float]]:
    """The fit says whether an injection has levelled off; the level itself is the mean of its last tenth."""
    found, delay = [], fit.model.delay or 0.0
    for index, (curve, used) in enumerate(zip(fit.observations.data.curves, fit.observations.used)):
        for injection in recorded(curve):
            end, contact = injection.stop + delay, injection.stop - injection.start
            before, last = binding(fit, index, np.array([end - contact / 4, end]))
            late = used & (curve.time > end - contact / 10) & (curve.time <= end)
            if injection.concentration and late.any() and abs(last - before) < _PLATEAU * last:
                level = np.mean(curve.response[late] - artefacts(fit, index, curve.time[late]))
                found.append((injection.concentration, float(level)))
    return found
