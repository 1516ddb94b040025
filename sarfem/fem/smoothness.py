"""The choice of the norm from the data: the lengths and the order with the greatest marginal likelihood.

The norm is taken for a Gaussian prior, a Matérn field. The likelihood needs only the matrix A N⁻¹ Aᵀ of the data.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem.sar.posterior import Posterior
from sarfem.sar.singular import data_modes, split

from .assembly import Space
from .norms import Smooth, Smoothness
from .reduced import Reduced

_SIZES, _SKEWS = range(-20, 2), range(-6, 7)
# Deviance, for each factor 2 between the lengths. Empirical: at 3, systematic errors in measured travel times stretched
# the norm towards what the rays hardly see.
_PER_SKEW = 15.0
_TIE = 0.5  # deviance
_SHOWN = 3.0  # standard deviations, for a background
_TURNS = 3  # between the background and the prior's size, which hardly depend on each other after the first


class Rung(NamedTuple):
    """A norm among those that are tried. In the space's units its lengths are 2^(size ± skew/2)."""

    size: int = -2
    skew: int = 0
    order: int = 2

    def on(self, space: Space) -> Smoothness:
        u, v = space.units[:, 0] * 2.0 ** (self.size + np.array([self.skew, -self.skew]) / 2)
        return Smoothness((float(u), float(v)), self.order)

    def neighbours(self) -> Iterator["Rung"]:
        size, skew, order = self
        yield Rung(size - 1, skew, 3) if order == 2 else Rung(size + 1, skew, 2)  # these are about as smooth
        yield from (Rung(size + step, skew, order) for step in (-1, 1))
        yield from (Rung(size, skew + step, order) for step in (-1, 1))


class Evidence(NamedTuple):
    """What the data say with a norm for their prior. `posterior` is None if there is nothing to explain."""

    posterior: Posterior | None
    left: Array  # the modes of the data
    deviance: float = 0.0
    background: float = 0.0  # a constant that is added to the start


def evidence_for(norm: Smooth, reduced: Reduced, start: Array) -> Evidence:
    values, left = data_modes(reduced.adjoint.T @ norm.lifted(reduced.adjoint))
    data, rest = split(left, reduced.data - start @ reduced.adjoint)
    return weighed(values, left, data, rest + reduced.remainder, reduced)


def weighed(values: Array, left: Array, data: Array, remainder: float, reduced: Reduced) -> Evidence:
    """Find the posterior, and the background if the data show one.

    Around 0, only a long length could explain a large background, and x would swing widely where no datum holds it. So
    the constant gets a variance of its own. For a constant of z standard deviations, the likeliest costs 1 + log z².
    """

    def posterior_with(background: float) -> Posterior:
        return Posterior(values, data - background * unit, remainder, reduced.samples, reduced.sigma, smooth=True)

    if not data.any():
        return Evidence(None, left)
    unit = reduced.adjoint.sum(axis=0) @ left
    can_tell = len(values) > 1 and bool(unit.any())
    without, weights = posterior_with(0.0), unit
    for _ in range(_TURNS * can_tell):
        background = float(weights @ data / (weights @ unit))
        posterior = posterior_with(background)
        weights = unit * np.maximum(1 - posterior.filters, 1e-30)
    square = background**2 * (weights @ unit) / posterior.sigma**2 if can_tell else 0.0
    if square > _SHOWN**2 and (deviance := posterior.deviance + 1 + math.log(square)) < without.deviance:
        return Evidence(posterior, left, deviance, background)
    return Evidence(without, left, without.deviance)


def likeliest(space: Space, reduced: Reduced, start: Array, rung: Rung) -> Rung:
    """Descend from `rung` to a norm that none of its neighbours beats."""
    if space.size < len(reduced.data):
        reduced = reduced.within(np.linalg.qr(reduced.adjoint.T)[0])

    @cache
    def deviance(rung: Rung) -> float:
        if rung.size not in _SIZES or rung.skew not in _SKEWS:
            return math.inf
        return evidence_for(Smooth(space, rung.on(space)), reduced, start).deviance + _PER_SKEW * abs(rung.skew)

    while better := next((each for each in rung.neighbours() if deviance(each) < deviance(rung) - _TIE), None):
        rung = better
    return rung
