"""Evidence of mass-transport limitation."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.optimize import minimize_scalar

from ..fitting.likelihood import Fit
from ..fitting.model import Model, Site
from ..fitting.observations import Observations
from ..fitting.optimiser import minimise, settle
from ..fitting.search import SITE_PRICE, price, score
from ..fitting.selection import misfit_is_structured
from ..kinetics.transport import TransportClock, transport_sensitivity
from .classical import single_site

_THRESHOLD = 20.0  # deviance


@dataclass(frozen=True, eq=False)
class _Hindered(Observations):
    damkohler: float

    def clock(self, delay: float) -> TransportClock:
        free = super().clock(delay)
        return TransportClock(free.protocol, free.phase, free.elapsed, self.damkohler)


def transport_limited(fit: Fit) -> bool:
    """Whether slow transport explains what the sites leave, or what it took more sites or corrections to explain."""
    if _points_to_transport(fit):
        return True
    if len(fit.model.sites) == 1 and not fit.model.sites[0].broad and not fit.model.corrections:
        return False
    alone = minimise(fit.observations, replace(fit.model, sites=(single_site(fit),)), fit.variance, 1.0)
    to_beat = min(score(fit) - price(alone.model), alone.deviance) - _THRESHOLD / 2
    # Corrections can take up the first-order effect; without them it shows whether the full model is worth a fit.
    if not alone.model.corrections and not _points_to_transport(alone, 0.4 * (alone.deviance - to_beat)):
        return False
    if _best_hindered(alone).deviance < to_beat:
        return True
    # Severe limitation makes several sites look like one, and leaves a structured misfit.
    if not misfit_is_structured(fit):
        return False
    pair = _best_hindered(alone, parted=True)
    unhindered = settle(fit.observations, _started(alone, 0.0, parted=True), fit.variance)
    return pair.deviance < min(to_beat - SITE_PRICE, unhindered.deviance - _THRESHOLD)


def _points_to_transport(fit: Fit, threshold: float = _THRESHOLD) -> bool:
    """A score test at no limitation. A broad site counts as sharp."""
    points = np.array([site.position for site in fit.model.sites]).T
    change = transport_sensitivity(fit.clock, points, np.array([site.rmax for site in fit.model.sites]))
    amplitudes, gains = fit.score_test((change * fit.observations.rows.weight)[:, :, None])
    return bool(amplitudes[0] > 0 and gains[0] > threshold)


def _best_hindered(alone: Fit, parted: bool = False) -> Fit:
    """The two-compartment model with one site, or roughly that with two."""
    given = {field.name: getattr(alone.observations, field.name) for field in fields(Observations)}
    fits: list[Fit] = []

    def deviance(log_damkohler: float) -> float:
        damkohler = 10.0**log_damkohler
        fits.append(settle(_Hindered(**given, damkohler=damkohler), _started(alone, damkohler, parted), alone.variance))
        return fits[-1].deviance

    minimize_scalar(deviance, bounds=(-1.3, 2), method="bounded", options={"xatol": 0.01, "maxiter": 14})
    return min(fits, key=lambda fit: fit.deviance)


def _started(alone: Fit, damkohler: float, parted: bool) -> Model:
    """Slow transport lowers both apparent rates alike."""
    (site,), shifts = alone.model.sites, (0.5, -0.5) if parted else (0.0,)
    centre = site.position + np.log10(1 + damkohler / 2)
    return replace(alone.model, sites=tuple(Site.at(centre + shift, site.rmax / len(shifts)) for shift in shifts))
