"""From observations to a discrete model: grow a generous one, learn the noise from it, and search.

The noise is one of three kinds, and the first that the residual allows is taken: white on an ideal instrument, noise
with all effects beside it, or a misfit of the model.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.starting import grid_points
from sarfem._base.nonnegative import nonnegative_fit

from ..instrument import EFFECTS
from ..instrument.disturbances import NOISES
from ..instrument.effect import RandomEffect
from ..kinetics.binding import KD, RMAX
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT, Mechanism
from .growth import generous_fit
from .likelihood import Fit
from .model import Model
from .moves import FEW_SITES
from .observations import Observations
from .optimiser import EXACTLY, ROUGHLY, minimise
from .penalties import EFFECT, SITE, caution, false_sites, penalised_deviance
from .posterior import Posterior
from .request import Request
from .search import refitted, search
from .sizes import in_noise, with_misfit
from .starts import reduced_to_range, with_mechanism

CLEAR_WIN = SITE  # by which a mechanism must beat another: as sure as a site has to be

_FAR_BEHIND = 3 * CLEAR_WIN  # no change of effects will make up for more
_AROUND = grid_points(((-0.45, 0.45),) * 2, (7, 7))  # decades: room for a site to spread, but not to become another
_NEAR_WHITE = 2.0  # times the misfit of white noise; further sites could still close that gap
_MOST_ALIGNMENTS = 3  # an edge that has not settled by then goes to and fro


@dataclass(frozen=True)
class Selection:
    """fits: the best of each mechanism that was tried. failed: those whose equations could not be integrated.

    evidence: by how much each is behind the leader in penalised deviance, over the `caution`; 0 or less.
    rivals: fits of the same mechanism, with other sites or transport, that nearly tie.
    """

    fit: Fit
    fits: dict[Mechanism, Fit]
    evidence: dict[Mechanism, float]
    failed: list[Mechanism]
    rivals: Sequence[Fit] = ()


def select(observations: Observations, request: Request) -> Selection:
    default = generous_fit(observations, request)
    if request.corrections is None and _instant(default) @ default.shares > 1 / 2:
        # KD rests on the isotherm. A height for each curve could redraw it, and a second step would draw the edges.
        plain = replace(request, spared=(*default.gains, EFFECTS["bulk"]), mechanism=request.mechanism or INDEPENDENT)
        unbent = generous_fit(observations, plain)
        if (_instant(unbent) & ~false_sites(unbent)) @ unbent.shares > 1 / 2:  # else the jumps follow no isotherm
            default, request = unbent, plain
    leader = _aligned(default)
    found = _weighed_and_searched(default, leader, request)
    if found.fit.model.disturbances and _kind(found.fit) not in (_kind(leader), (INDEPENDENT, False)):
        # What was taken for noise or misfit may have been this mechanism.
        bare = found.fit.observations.with_roughness(0.0)
        leader = minimise(bare, found.fit.model.with_disturbances({}), found.fit, ROUGHLY)
        found = _weighed_and_searched(default if leader.model.binding.own else leader, leader, request)
    forced = request.mechanism if request.mechanism in found.fits else None
    is_decisive = found.evidence[INDEPENDENT] < -CLEAR_WIN and not (request.is_thin and found.fit.wanders)
    chosen = found.fit if is_decisive and not forced else found.fits[forced or INDEPENDENT]
    if forced and found.evidence[forced] < -CLEAR_WIN:  # it has a misfit of its own
        chosen = with_misfit(chosen)
    return replace(found, fit=polished(chosen), rivals=() if chosen.model.binding.own else found.rivals)


def _instant(fit: Fit) -> Array:
    """Which sites follow the injections at once."""
    return np.asarray(10.0 ** fit.model.binding.positions[KD] > fit.observations.window.instant_rate / 2)


def _kind(fit: Fit) -> tuple[Mechanism, bool]:
    return fit.model.binding.mechanism, fit.model.binding.fits_kt


def _weighed_and_searched(default: Fit, leader: Fit, request: Request) -> Selection:
    """Under the noise that the `leader` shows. `default` has independent sites, and may be the leader."""
    if found := _on_an_ideal_instrument(default, leader, request):
        return found
    weighed = in_noise(leader) or with_misfit(leader)
    start = weighed.model.with_binding(default.model.binding) if leader.model.binding.own else weighed.model
    return _with_mechanisms(*_searched(start, weighed, request), weighed, request)


def _searched(model: Model, near: Fit, request: Request) -> tuple[Fit, list[Fit]]:
    try:
        start = refitted(near, model)
    except IntegrationError:
        start = refitted(near, model.with_binding(model.binding.without_transport()))
    return search(start, request)


def _on_an_ideal_instrument(default: Fit, leader: Fit, request: Request) -> Selection | None:
    """The best model in white noise and without the optional random effects; None if the curves show any of them."""
    optional = [effect for effect in request.optional if isinstance(effect, RandomEffect)]
    plain = Fit(leader.observations, leader.model.without(*optional), leader)
    if not _may_be_white(plain):
        return None
    found = _with_mechanisms(*_searched(default.model.without(*optional), plain, request), plain, request)
    posterior = Posterior(found.fit)
    # The sites that draw a broad population leave up to one more site's worth of their own coarseness.
    notable = EFFECT + SITE * (found.fit.model.binding.count > FEW_SITES)
    if any(posterior.effect_test(effect)[0] > notable for effect in optional):
        return None
    return None if any(posterior.chance(kind) < np.exp(-notable / 2) / 2 for kind in NOISES) else found


def _may_be_white(fit: Fit) -> bool:
    """Whether this fit, or a map around its sites, comes near to the noise. It spares a hopeless search."""
    binding, near = fit.model.binding, _NEAR_WHITE * fit.observations.row_count
    if binding.coupled or not binding.count:
        return minimise(fit.observations, fit.model, fit, ROUGHLY, to_beat=near).misfit < near
    if fit.misfit < near:
        return True
    around = (binding.positions[:, :, None] + _AROUND[:, None]).reshape(2, -1)
    matrix, data, remainder = reduced_to_range(fit, np.dstack([fit.columns(around), fit.signal.response.columns]))
    return nonnegative_fit(matrix.T, data).misfit + remainder < near


def _with_mechanisms(default: Fit, rivals: list[Fit], leader: Fit, request: Request) -> Selection:
    """Another mechanism takes the effects of the independent sites, and gets a search of its own if it then leads."""
    model = default.model
    fits: dict[Mechanism, Fit] = {INDEPENDENT: default}
    deviances: dict[Mechanism, float] = {INDEPENDENT: penalised_deviance(default)}
    # Beside one plain site it would have shown as a further site, an effect or a misfit.
    is_plain = len(model.parameters) == RMAX + 1 and not (model.effects or model.disturbances or request.mechanism)
    for mechanism in (others := request.other_mechanisms if model.binding.count and not is_plain else []):
        to_beat, allowance = min(deviances.values()), np.inf if request.mechanism else _FAR_BEHIND
        start = with_mechanism(default, mechanism)
        if leader.model.binding.own:  # the independent sites' effects make up for their misfit
            start = (
                leader.model
                if mechanism is leader.model.binding.mechanism
                else leader.model.with_binding(start.binding)
            )
        with suppress(IntegrationError):
            fit = refitted(default, start, to_beat, allowance * caution(model))
            # The leader's effects may be needless, and cost a rival of the same kind its win.
            may_lead = penalised_deviance(fit, default) < to_beat + CLEAR_WIN * bool(leader.model.binding.own)
            fits[mechanism] = search(fit, request)[0] if may_lead else fit
            deviances[mechanism] = penalised_deviance(fits[mechanism], default)
    best = min(deviances, key=deviances.__getitem__)
    evidence = {each: (deviances[best] - deviances[each]) / caution(model) for each in fits}
    return Selection(fits[best], fits, evidence, [each for each in others if each not in fits], rivals)


def _aligned(fit: Fit) -> Fit:
    if not fit.is_aligned:
        with suppress(IntegrationError):
            return minimise(fit.observations.aligned_with(fit.signal.conditions.timing), fit.model, tolerance=ROUGHLY)
    return fit


def polished(fit: Fit) -> Fit:
    """On rows that are cut where its own edges are. An instant edge may move past a sample unseen by those rows, to
    and fro; then the samples themselves decide."""
    unsettled = []
    with suppress(IntegrationError):
        for _ in range(_MOST_ALIGNMENTS):
            unsettled.append(Fit(fit.observations.aligned_with(fit.signal.conditions.timing), fit.model, fit))
            fit = minimise(unsettled[-1].observations, fit.model, unsettled[-1], EXACTLY)
            if fit.is_aligned:
                # As it would be restored, with its own signal in the disturbances.
                return Fit(fit.observations, fit.model) if fit.model.disturbances else fit
    return min(unsettled, key=lambda each: each.squares / each.observations.norm**2, default=fit)
