"""The apparent constants of the whole response.

Rows come and go between repeats of a heterogeneous surface, but the one site that best stands for all of them does not.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..fitting.discrepancy import Discrepancy
from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from ..fitting.model import Model
from ..fitting.observations import Observations
from ..fitting.optimiser import minimise
from ..fitting.posterior import Posterior
from ..fitting.request import Request
from ..fitting.starts import as_one_site, without_transport
from ..instrument.effect import Additive, Effect, Gain, RandomEffect
from ..kinetics.collocation import IntegrationError
from .estimates import QUANTITIES, Interval, is_closed
from .interactions import Interaction, interaction_of


@dataclass(frozen=True)
class Overall:
    """Units are those of an interaction. The 95% intervals span the ways of fitting that the data leave open."""

    ka: float
    kd: float
    KD: float
    rmax: float
    ka_interval: Interval
    kd_interval: Interval
    KD_interval: Interval
    rmax_interval: Interval


def overall_of(fit: Fit, rows: tuple[Interaction, ...], request: Request) -> Overall | None:
    if not rows:
        return None
    own = _own_constants(rows)
    if own and not fit.observations.noise.has_misfit:
        return _spanning(own, _without_gains(fit, own) if not rows[0].second_step else [])
    repeatable = None if own else as_repeatable(fit)
    if repeatable and all(not row.broad and _is_known(row) for row in rows):
        # All is explained, and what stays open is only which of the sites one asks about.
        return replace(_spanning(repeatable, list(map(_constants, rows))), rmax_interval=_capacity(repeatable, rows))
    single = as_one_site(fit)
    plain = _apparent(fit.observations, _plain(single, fit, request), fit)
    if own and not rows[0].second_step:
        return _spanning(plain, [own])
    if repeatable:
        return _spanning(repeatable, [plain])
    additive = [effect for effect in fit.model.sizes if isinstance(effect, Additive)]
    corrected = fit.observations.less(fit.contribution(additive))
    return _spanning(plain, [_apparent(corrected, single.without(*additive), fit)] if fit.model.sizes else [])


def as_repeatable(fit: Fit) -> Overall | None:
    """One site's constants, with the scatter that repeats of this very design would show; if noise is all there is.

    How poorly one site stands for the surface is then the same in each repeat, and drops out of their ratio.
    """
    if fit.model.effects or fit.observations.noise.has_misfit or fit.model.binding.coupled:
        return None
    single = minimise(fit.observations, as_one_site(fit), fit, 1e-4)
    covariance, (kd, ka, rmax) = Posterior(single).of_parameters, np.eye(3)
    constants: dict[str, Any] = {}
    for name, direction in {"ka": ka, "kd": kd, "KD": kd - ka, "rmax": rmax}.items():
        centre, half = direction @ single.model.parameters, 1.96 * np.sqrt(direction @ covariance @ direction)
        low, constants[name], high = (10.0 ** (centre + min(half, 30) * np.array([-1, 0, 1]))).tolist()
        constants[f"{name}_interval"] = low, high
    return Overall(**constants)


def _is_known(row: Interaction) -> bool:
    return all(is_closed(getattr(row, f"{name}_interval")) for name in QUANTITIES)


def _capacity(apparent: Overall, rows: tuple[Interaction, ...]) -> Interval:
    low, high = np.sum([row.rmax_interval for row in rows], axis=0).tolist()
    return min(low, apparent.rmax_interval[0]), max(high, apparent.rmax_interval[1])


def _own_constants(rows: tuple[Interaction, ...]) -> Overall | None:
    """If the model has one KD. With a second step, kd is what ka and the KD of the whole equilibrium imply."""
    row, second = rows[0], rows[0].second_step
    if len(rows) > 1 or row.broad:
        return None
    own = _constants(row)
    if second is None:
        return own
    if second.KD is None or second.KD_interval is None:
        return None
    (ka_low, ka_high), (low, high) = row.ka_interval, second.KD_interval
    kd_interval = ka_low * low, ka_high * high
    return replace(own, kd=row.ka * second.KD, kd_interval=kd_interval, KD=second.KD, KD_interval=second.KD_interval)


def _constants(row: Interaction) -> Overall:
    return Overall(**{name + part: getattr(row, name + part) for name in QUANTITIES for part in ("", "_interval")})


def _plain(single: Model, fit: Fit, request: Request) -> Model:
    """The effects that a routine analysis allows for, whichever the search chose; so replicates are treated alike."""
    timeline, effects = fit.observations.timeline, dict[Effect, float]()
    for effect in request.allowed:
        if isinstance(effect, RandomEffect) and effect.in_plain_fit(timeline):
            effects[effect] = effect.start(timeline)
    if not fit.observations.noise.has_misfit and not fit.model.effects:
        effects = {}
    unusual = [effect for effect in single.effects if not effect.in_plain_fit(timeline)]
    return single.without(*unusual).with_effects(effects)


def _apparent(observations: Observations, model: Model, near: Fit) -> Overall:
    """One site, judged by the misfit that it leaves."""
    try:
        fit = minimise(observations, model, near, 0.5)
    except IntegrationError:
        fit = minimise(observations, without_transport(model), near, 0.5)
    noise = replace(Discrepancy(Posterior(fit)).noise, edges=0.0)
    fit = minimise(observations.with_noise(noise), fit.model, fit, 1e-3)
    return _constants(interaction_of(Intervals(fit), 0))


def _without_gains(fit: Fit, own: Overall) -> list[Overall]:
    """A factor per curve that is larger than usual may have redrawn the isotherm."""
    timeline = fit.observations.timeline
    large = [e for e, size in fit.model.sizes.items() if isinstance(e, Gain) and size >= e.largest(timeline)]
    with suppress(IntegrationError):
        if large:
            return [_constants(interaction_of(Intervals(minimise(fit.observations, fit.model.without(*large))), 0))]
    return []


def _spanning(first: Overall, others: list[Overall]) -> Overall:
    spans: dict[str, Any] = {}
    for name in QUANTITIES:
        bounds = np.array([getattr(each, f"{name}_interval") for each in (first, *others)])
        spans[f"{name}_interval"] = float(bounds.min()), float(bounds.max())
    return replace(first, **spans)
