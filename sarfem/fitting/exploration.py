"""A first model, by adding whatever gains much, beside every random effect at a size with room to spare.

The sizes stay meanwhile. Otherwise they would grow to explain what is still missing, and hide it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from operator import itemgetter

import numpy as np

from ..errors import SarfemError
from ..instrument import EFFECTS
from ..instrument.effect import Effect, RandomEffect, Setting
from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .model import Model
from .observations import Observations
from .optimiser import minimise
from .posterior import Posterior
from .prices import price
from .request import Request
from .search import transport_gain
from .site_moves import additions, single_site
from .starts import behind_transport

STRUCTURED = 1.4  # excess of misfit that white noise hardly gives

_LEAST_GAIN = 8.0


def explore(observations: Observations, request: Request) -> Fit:
    """A sample that is stamped with an edge's time may lie after it. Only an instant response shows that, and only
    if the sample is compressed with those that follow."""
    fit, delay, early = _explored(observations, request, {}), EFFECTS["delay"], -observations.window.interval / 2
    if delay in request.allowed and _jumps_early(observations):
        earlier = observations.aligned_with(observations.timeline.timing._replace(delay=early))
        if (other := _explored(earlier, request, {delay: early})).squares < fit.squares / 2:
            return other
    return fit


def _jumps_early(observations: Observations) -> bool:
    """Whether the last samples before the injections have made most of a step."""
    steps = [
        np.diff(curve.response[last - 1 : last + 2])
        for curve in observations.data.curves
        for last in np.searchsorted(curve.time, [injection.start for injection in curve.injections], "right") - 1
        if 0 < last < len(curve.time) - 1
    ]
    before, after = np.reshape(steps, (-1, 2)).sum(axis=0)
    return bool(before > max(3 * abs(after), 10 * (len(steps) * observations.noise.white) ** 0.5))


def _explored(observations: Observations, request: Request, given: dict[Effect, float]) -> Fit:
    timeline, named = observations.timeline, request.corrections is not None
    effects: dict[Effect, float] = {
        effect: effect.start(timeline)
        for effect in request.allowed
        if isinstance(effect, RandomEffect) or (named and isinstance(effect, Setting))
    }
    empty = Fit(observations, Model().with_effects(effects | given))
    free = _grown(empty, request)
    # Severe transport limitation is taken for other things, which then leave no first-order trace of it.
    suspicious = free.excess > STRUCTURED or bool(free.model.settings)
    suspicious &= not free.model.binding.fits_kt
    if not free.model.sites or not (suspicious if request.transport is None else request.transport):
        return free
    start = behind_transport(replace(single_site(free), settings=empty.model.settings), 3.0)
    if not isinstance(request.transport, bool | None):
        start = replace(start, binding=replace(start.binding, log_kt=np.log10(request.transport), kt_known=True))
    with suppress(IntegrationError):
        hindered = minimise(observations, start, free, 1.0)
        if request.transport or hindered.model.binding.damkohler > 0.1:
            hindered = _grown(hindered, request)
        return hindered if request.transport else min(free, hindered, key=lambda fit: _rough_score(fit, free))
    if request.transport:
        raise SarfemError("The equations cannot be integrated with this kt; check its unit, response/(M s).")
    return free


def _rough_score(fit: Fit, typical: Fit) -> float:
    return fit.misfit / min(fit.excess, typical.excess) + price(fit.model, fit.observations.noise)


def _grown(fit: Fit, request: Request) -> Fit:
    while better := _next(fit, request):
        fit = better
    return fit


def _next(fit: Fit, request: Request) -> Fit | None:
    observations = fit.observations
    for model in _candidates(fit, request):
        with suppress(IntegrationError):
            trial = minimise(observations, model, fit, 1.0)
            # Gains that are small beside the misfit that is left are for the search to judge.
            left = trial.misfit - observations.row_count
            if fit.misfit - trial.misfit > max(_LEAST_GAIN * trial.excess, left / (2 if model.binding.coupled else 6)):
                return trial if len(model.sites) > len(fit.model.sites) else _unless_a_site_will_do(trial, fit)
    return None


def _unless_a_site_will_do(trial: Fit, before: Fit) -> Fit:
    """Settings and transport can draw part of a missing site, and make every later fit slower."""
    for model in islice(additions(Posterior(before), _LEAST_GAIN), not before.model.binding.coupled):
        other = minimise(before.observations, model, before, 1.0, to_beat=trial.misfit)
        if other.excess < STRUCTURED and _rough_score(other, trial) < _rough_score(trial, other):
            return other
    return trial


def _candidates(fit: Fit, request: Request) -> Iterator[Model]:
    """One more site; and before or after it, by what they promise, a setting and transport."""
    posterior, model, least = Posterior(fit), fit.model, _LEAST_GAIN * fit.excess
    if not model.sites or fit.excess < STRUCTURED:
        yield from additions(posterior, least / 2)
        return
    absent = [s for s in request.optional if isinstance(s, Setting) and s not in model.settings and not s.is_kinetic]
    promises = {setting: posterior.promise(setting) for setting in absent}
    others = [(gain, model.with_effects({setting: value})) for setting, (gain, value) in promises.items()]
    if request.transport is None and model.binding.log_kt is None and len(model.sites) == 2:
        others.append((transport_gain(posterior), behind_transport(model, 1.0)))
    gain, other = max(others, key=itemgetter(0), default=(0.0, model))
    left = fit.misfit - fit.observations.row_count
    if gain > max(left / 2, least):
        yield other
    yield from additions(posterior, max(least / 2, left / 30))
    if max(left / 10, least) < gain <= left / 2:
        yield other
    # A sharp edge that is off by several samples gives a first-order test no hint of it.
    leaps = [
        Fit(fit.observations, model.with_effects({setting: value}), fit)
        for setting in absent
        for value in np.outer(setting.bounds(fit.observations.timeline), [0.05, 0.15, 0.45]).ravel()
        if not model.binding.coupled and abs(value) > setting.start(fit.observations.timeline)
    ]
    if leaps and (best := min(leaps, key=lambda leap: leap.misfit)).misfit < fit.misfit - max(left / 30, least):
        yield best.model
