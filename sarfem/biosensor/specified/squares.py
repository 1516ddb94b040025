"""The least squares of a specified model.

A term is a random effect so wide that it costs nothing, and so is projected out. Sites are added one at a time, each
from several starts; then come the second step and transport.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from sarfem._base.errors import SarfemError

from ..fitting.discrepancy import roughness
from ..fitting.likelihood import Fit
from ..fitting.model import Model
from ..fitting.moves import with_new_site
from ..fitting.observations import Observations
from ..fitting.optimiser import CLOSELY, EXACTLY, minimise
from ..fitting.posterior import Posterior
from ..fitting.selection import polished
from ..fitting.starts import with_mechanism
from ..instrument.effect import Effect, FixedEffect, RandomEffect
from ..kinetics.binding import RMAX, Binding
from ..kinetics.collocation import IntegrationError
from ..kinetics.mechanisms import INDEPENDENT
from .sharing import SharedBinding
from .specification import Specification

_FREE = 1e3  # times the largest size of a term that physics allows
_BEYOND = 2.0  # decades around what the experiment can see; the least squares of a wrong model may lie there
_DAMKOHLERS = 0.3, 5.0  # mild and severe transport, to start from
_HALVES = np.array([[[0.4, 0, 0], [0, 0.4, 0]]]) * np.array([[[-1]], [[1]]]) - [0, 0, np.log10(2)]
_FAINTEST = 1e-3  # of a start's Rmax, for a curve that shows no binding


def least_squares(observations: Observations, specification: Specification) -> Fit:
    """The noise of the result is as strong as its residual is along smooth waves."""
    empty = Fit(observations, Model().with_effects(free_terms(specification.terms, observations)))
    # Until the last site is there, no site has its number.
    general = {name: value for name, value in specification.fixed.items() if "[" not in name}
    fits = [empty]
    for count in range(1, max(specification.sites, 1 + (specification.mechanism is not INDEPENDENT)) + 1):
        plain = replace(specification, sites=count, mechanism=INDEPENDENT, transport=False, fixed=general)
        fits.append(_best(fits[-1], _with_one_more(fits[-1], specification), plain))
    best, starts = fits[-1], [fits[-1].model.binding]
    if specification.mechanism is not INDEPENDENT:
        starts = [with_mechanism(each, specification.mechanism).binding for each in fits[1:]]
    if specification.transport:
        starts = [each.behind_transport(damkohler) for each in starts for damkohler in _DAMKOHLERS]
    if any("[" in name for name in (*specification.fixed, *specification.local)):
        starts = [replace(each, sites=np.array(order)) for each in starts for order in permutations(each.sites)]
    if starts[0] is not best.model.binding:
        best = _best(best, starts, specification)
    (kd, ka), wider = np.array(observations.domain), [-_BEYOND, _BEYOND]
    best = minimise(replace(observations, domain=(tuple(kd + wider), tuple(ka + wider))), best.model, best, EXACTLY)
    best = polished(best) if best.model.fixed else best
    rough = roughness(Posterior(best))
    return Fit(best.observations.with_roughness(rough), best.model, best) if rough else best


def free_terms(effects: Iterable[Effect], observations: Observations) -> dict[Effect, float]:
    timeline = observations.timeline
    return {
        effect: effect.start(timeline) if isinstance(effect, FixedEffect) else _FREE * effect.largest(timeline)
        for effect in effects
        if isinstance(effect, FixedEffect | RandomEffect)
    }


def _with_one_more(fit: Fit, specification: Specification) -> Iterator[Binding]:
    """With a site where the residual's own map is highest, or with one of the sites split in kd or in ka."""
    sites, is_local = fit.model.binding.sites, any(name.startswith("rmax") for name in specification.local)
    yield Binding(with_new_site(Posterior(fit), own_capacities=is_local)[1])
    for place, site in enumerate(sites):
        for halves in site + _HALVES.swapaxes(0, 1):
            yield Binding(np.vstack([np.delete(sites, place, axis=0), halves]))


def _best(near: Fit, starts: Iterable[Binding], specification: Specification) -> Fit:
    observations, found = near.observations, []
    for start in starts:
        with suppress(IntegrationError):
            binding = SharedBinding.of(start, specification, len(observations.data.curves))
            first = Fit(observations, near.model.with_binding(binding), near)
            found.append(minimise(observations, first.model.with_binding(_scaled(first, binding)), first, CLOSELY))
    if not found:
        raise SarfemError("The equations of this model cannot be integrated; check the fixed values and their units.")
    return min(found, key=lambda fit: fit.misfit)


def _scaled(fit: Fit, binding: SharedBinding) -> SharedBinding:
    """With each free Rmax at the height of its curves."""
    sharing, observations = binding.sharing, fit.observations
    signal, data = (
        fit.covariance.whitened(each[:, :, None]).reshape(len(sharing.places), -1)
        for each in (fit.signal.value, observations.rows.data)
    )
    places = sharing.places[:, RMAX : binding.sites.size : 3]
    products, squares = (
        np.bincount(places.ravel(), np.repeat(np.sum(signal * each, axis=1), binding.count), len(sharing.pinned))
        for each in (data, signal)
    )
    factors = np.divide(products, squares, out=np.ones_like(squares), where=(squares > 0) & ~sharing.pinned)
    return binding.with_parameters(binding.parameters + np.log10(factors.clip(_FAINTEST)))
