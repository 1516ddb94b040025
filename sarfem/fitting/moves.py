"""The models next to a fit: with one part more, with one part fewer, or with its sites at the map's peaks."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..instrument import EFFECTS
from ..instrument.delay import Delay
from ..instrument.effect import Additive
from ..instrument.lag import Lag
from ..kinetics.binding import KD, RMAX
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT
from ..kinetics.window import LEAST_OCCUPANCY
from .likelihood import Fit
from .model import Model
from .posterior import Posterior
from .request import Request
from .signal import Signal
from .starts import at_peaks, behind_transport

STRUCTURED = 1.4  # an excess of misfit that white noise hardly gives
NOTABLE = 1 / 6  # of the misfit beyond the noise; smaller gains are for the search proper to judge
MOST_SITES = 6
_EDGES = [effect for effect in EFFECTS.values() if isinstance(effect, Delay | Lag)]
MOST_COUPLED = 3  # sites behind transport, where each is one more unknown of the differential equation
_MODEST = 0.15  # of the signal, for a new site: a column that the others nearly span gets a huge amplitude
_LARGE = 1.0, 0.5  # of the plausible size, for own and for shared effects, which imitate a site more easily
_SPLIT = 0.2  # decades, by which the halves of a site are moved apart
_NEIGHBOUR = 1.0  # decades, within which a site can take over another's signal
_FAINT_TRANSPORT = 0.01  # a Damköhler number at which transport acts to first order


class Move(NamedTuple):
    """`change` is the size of the change in deviance, as far as it shows to first order."""

    name: Hashable
    change: float
    model: Model


def richer(posterior: Posterior, request: Request) -> Iterator[Move]:
    """By score tests: one more effect, one more site, or transport."""
    fit = posterior.fit
    model, binding = fit.model, fit.model.binding
    tests = {effect: posterior.effect_test(effect) for effect in request.optional if effect not in model.effects}
    for effect, (gain, value) in sorted(tests.items(), key=lambda item: -item[1][0]):
        yield Move(effect, gain, model.with_effects({effect: value}))
    # A lag looks like a delay to first order, so no score test shows what the edges gain together.
    if fit.excess > STRUCTURED and binding.count and set(_EDGES) <= tests.keys():
        edges = model.with_effects({effect: effect.start(fit.observations.timeline) for effect in _EDGES})
        yield Move("edges", NOTABLE * (fit.misfit - fit.observations.row_count), edges)
    if binding.mechanism is INDEPENDENT and binding.count < (MOST_SITES if binding.log_kt is None else MOST_COUPLED):
        yield from _with_one_more_site(posterior)
    if request.transport is None and binding.log_kt is None and 0 < binding.count < MOST_COUPLED:
        yield Move("transport", _transport_test(posterior), behind_transport(model, 1.0))


def simpler(posterior: Posterior, request: Request) -> Iterator[Move]:
    """Without one site, one effect or transport. Effects may take over from a site, as a drift does from a slow one."""
    fit = posterior.fit
    model, binding, timeline = fit.model, fit.model.binding, fit.observations.timeline
    absent = [e for e in request.optional if e not in model.effects and not (e.is_kinetic or e.is_costly)]
    for rank, sites in enumerate(_with_one_site_fewer(fit) if binding.mechanism is INDEPENDENT else ()):
        yield Move(("site", rank), 0.0, model.with_sites(sites))
        if (
            not rank
            and model.effects
            and (~fit.observations.window.resolves(binding.positions) | (fit.shares < _MODEST)).any()
        ):
            yield Move(
                "site for effects", 0.0, model.with_sites(sites).with_effects({e: e.start(timeline) for e in absent})
            )
    for effect in sorted((effect for effect in model.effects if effect in request.optional), key=posterior.evidence):
        # An implausible effect may have drawn a site, and then its evidence is the site's.
        evidence = posterior.evidence(effect) * (fit.size_over_plausible(effect) < 1 or not binding.count)
        yield Move(("without", effect), evidence, model.without(effect))
    if request.transport is None and binding.fits_kt:
        variance = posterior.of_parameters.diagonal()[len(binding.parameters) - 1]  # so 1/kt has this Wald statistic:
        yield Move("no transport", 1 / (np.log(10) ** 2 * variance), model.with_binding(binding.without_transport()))


def from_map(fit: Fit, request: Request) -> Iterator[Move]:
    """Large effects can hide a site from every score test, and a site that has strayed to where the run is blind finds
    no way back. The map, drawn without those effects, has neither trouble."""
    window, binding = fit.observations.window, fit.model.binding
    additive = [effect for effect in request.optional if isinstance(effect, Additive) and effect in fit.model.effects]
    large = [effect for effect in additive if fit.size_over_plausible(effect) > _LARGE[effect.shared]]
    strayed = (window.peak_occupancy(binding.positions) < LEAST_OCCUPANCY) | (
        binding.sites[:, KD] < fit.observations.domain[KD][0]
    )
    if binding.mechanism is INDEPENDENT and (large or strayed.any()):
        yield Move("map", 0.0, at_peaks(Fit(fit.observations, fit.model.without(*large), fit)))


def _with_one_more_site(posterior: Posterior) -> Iterator[Move]:
    """Where the residual's own map is highest; and by splitting the site that is nearest to there."""
    fit, sites = posterior.fit, posterior.fit.model.binding.sites
    amplitudes, gains = posterior.score_test(fit.probes)
    best = int(np.argmax(gains * (amplitudes > 0)))
    if amplitudes[best] <= 0:
        return
    position, amplitude = fit.observations.probe_points[:, best], amplitudes[best]
    if len(sites):
        amplitude = min(amplitude, _MODEST * np.linalg.norm(fit.signal.value) / np.linalg.norm(fit.probes[:, :, best]))
    yield Move("site", gains[best], fit.model.with_sites([*sites, [*position, np.log10(amplitude)]]))
    towards = position - sites[:, :RMAX]
    if len(sites) and (distances := np.hypot(*towards.T)).all():
        nearest = int(distances.argmin())
        shift = _SPLIT * towards[nearest] / distances[nearest]
        halves = [sites[nearest] + [*side * shift, -np.log10(2)] for side in (1, -1)]
        yield Move("split", gains[best], fit.model.with_sites([*np.delete(sites, nearest, axis=0), *halves]))


def _with_one_site_fewer(fit: Fit) -> Iterator[Array]:
    """Weakest first. A stronger neighbour takes the signal, and moves towards it."""
    sites, shares = fit.model.binding.sites, fit.shares
    order = np.argsort(shares)
    for rank, weak in enumerate(order[: max(len(order) - 1, 1)]):
        kept, stronger = sites.copy(), order[rank + 1 :]
        distances = np.hypot(*(sites[stronger] - sites[weak])[:, :RMAX].T)
        if distances.min(initial=np.inf) < _NEIGHBOUR:
            heir = stronger[distances.argmin()]
            part = shares[weak] / (shares[weak] + shares[heir])
            kept[heir] += [*part * (sites[weak] - sites[heir])[:RMAX], -np.log10(1 - part)]
        yield np.delete(kept, weak, axis=0)


def _transport_test(posterior: Posterior) -> float:
    fit = posterior.fit
    try:
        faint = Signal(fit.observations, behind_transport(fit.model, _FAINT_TRANSPORT), fit.signal)
    except IntegrationError:
        return 0.0
    (amplitude,), (gain,) = posterior.score_test(faint.response.slopes[:, :, -1:])
    return float(gain) if amplitude < 0 else 0.0
