"""The models next to a fit: with one part more, with one fewer, or with one exchanged."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from ..instrument import EFFECTS
from ..instrument.effect import Additive, Effect, FixedEffect, RandomEffect
from ..instrument.rounding import Rounding
from ..instrument.settling import Settling
from ..kinetics.binding import RMAX
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT
from .model import Model
from .posterior import Posterior
from .request import Request
from .signal import Signal
from .starts import behind_transport

FEW_SITES = 3  # as many as one run can fix, so more of them without dips are a quadrature of something smooth
MOST_SITES = 6  # enough to draw any smooth population to the noise
HOPEFUL = 3.0  # a first-order estimate of a change can be this much too small or too large

_MODEST = 0.15  # of the signal, for a new site: a column that the others nearly span gets a huge amplitude
_LINEAR = 0.3  # decades, within which a first-order shift of a site holds
_FAINT_TRANSPORT = 0.01  # a Damköhler number at which transport acts to first order


class Move(NamedTuple):
    """change: in deviance, to first order; 0 if no test tells. size: of a new effect, over the plausible one."""

    name: Hashable
    change: float
    model: Model
    size: float = 0.0


def richer(
    posterior: Posterior, effects: Iterable[FixedEffect | RandomEffect], transport: bool, most_coupled: int = FEW_SITES
) -> Iterator[Move]:
    """By score tests: one of these effects, a site where the residual's own map is highest, or transport."""
    fit, model, binding = posterior.fit, posterior.fit.model, posterior.fit.model.binding
    tests = {effect: posterior.effect_test(effect) for effect in effects if effect not in model.effects}
    for effect, (gain, value) in sorted(tests.items(), key=lambda item: -item[1][0]):
        size = value / effect.plausible(fit.observations.timeline) if binding.count else 0.0
        yield Move(effect, gain, model.with_effects({effect: value}), size)
    if binding.mechanism is INDEPENDENT and binding.count < (MOST_SITES if binding.log_kt is None else most_coupled):
        gain, sites = with_new_site(posterior)
        if gain:
            yield Move("site", gain, model.with_sites(sites))
    if transport and binding.log_kt is None and 0 < binding.count < FEW_SITES:
        with suppress(IntegrationError):
            faint = Signal(fit.observations, behind_transport(model, _FAINT_TRANSPORT), fit.signal)
            (amplitude,), (gain,) = posterior.score_test(faint.response.slopes[:, :, -1:])
            yield Move("transport", gain * (amplitude < 0), behind_transport(model, 1.0))


def with_new_site(posterior: Posterior, own_capacities: bool = False) -> tuple[float, Array]:
    """The gain of the best probe, and the sites with it. It has one capacity, or one for each curve."""
    fit, scores = posterior.fit, posterior.score(posterior.fit.probes * posterior.fit.scales, not own_capacities)
    gradient, information = np.reshape(scores, (2, -1, fit.probes.shape[2]))
    peak = np.argmax(gains := np.sum(gradient.clip(0) ** 2 / information, axis=0))
    amplitude = gradient[:, peak].clip(0).sum() / information[:, peak].sum() or fit.observations.white**0.5
    most = _MODEST * np.linalg.norm(fit.signal.value) / np.linalg.norm(fit.probes[:, :, peak]) or np.inf
    site = [*fit.observations.probe_points[:, peak], np.log10(min(amplitude, most))]
    return float(gains[peak]), np.vstack([fit.model.binding.sites, site])


def simpler(posterior: Posterior, request: Request) -> Iterator[Move]:
    """By Wald tests: without a site, an effect or transport."""
    model, binding = posterior.fit.model, posterior.fit.model.binding
    sites = range(binding.count if binding.mechanism is INDEPENDENT else 0)
    yield from sorted((_without_site(posterior, site) for site in sites), key=lambda move: move.change)
    settling = [each for each in model.standard_deviations if isinstance(each, Settling) and each in request.optional]
    if np.linalg.norm(posterior.fit.contribution(settling)) > np.linalg.norm(posterior.fit.signal.value) > 0:
        yield Move(
            "pace",
            0.0,
            model.with_sites([]).with_effects({EFFECTS["quick-settling"]: model.standard_deviations[settling[0]]}),
        )
    for effect in sorted((effect for effect in model.fixed if effect in request.optional), key=posterior.evidence):
        yield Move(("no", effect), posterior.evidence(effect), model.without(effect))
    if request.transport is None and binding.fits_kt:
        variance = posterior.of_parameters.diagonal()[len(binding.parameters) - 1]  # of log10 kt; the test is of 1/kt
        yield Move("no transport", 1 / (np.log(10) ** 2 * variance), model.with_binding(binding.without_transport()))


def exchanged(model: Model, request: Request) -> Iterator[Move]:
    """With the other way to round an edge. Beside the first it would gain too little to be added."""
    ways = [effect for effect in request.optional if isinstance(effect, Rounding)]
    for present, other in permutations(ways, 2):
        if present in model.fixed and other not in model.fixed:
            yield Move("exchange", 0.0, model.without(present).with_effects({other: model.fixed[present]}))


def _without_site(posterior: Posterior, site: int) -> Move:
    """The others give way as the test predicts. Where the run is blind, effects such as a drift may take over."""
    model, timeline, own = posterior.fit.model, posterior.fit.observations.timeline, slice(3 * site, 3 * site + 3)
    vanishing = -np.eye(3)[RMAX] / np.log(10)  # the step that takes all capacity away, to first order
    gradient = np.linalg.solve(posterior.of_parameters[own, own], vanishing)
    shifts = (posterior.of_parameters[: model.binding.sites.size, own] @ gradient).reshape(-1, 3)
    without = model.with_sites(np.delete(model.binding.sites + shifts.clip(-_LINEAR, _LINEAR), site, axis=0))
    if not model.effects or timeline.window.resolves(model.binding.positions)[site]:
        return Move(("no", site), float(vanishing @ gradient), without)
    sizes = model.standard_deviations.items()
    roomy: dict[Effect, float] = {e: max(size, e.start(timeline)) for e, size in sizes if isinstance(e, Additive)}
    return Move(("no", site), 0.0, without.with_effects(roomy))
