"""The chemistry of a run as a vector of logarithms: sites, a second step, and transport."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ..arrays import Array
from .mechanisms import INDEPENDENT, Mechanism

KD, KA, RMAX = 0, 1, 2
WIDEST = 1.2  # decades; beyond this the quadrature of a broad site fails

_ORDER = 9
_COUPLED_ORDER = 3  # behind transport each quadrature point is one more unknown of the differential equation


@dataclass(frozen=True, eq=False)
class Site:
    """log10 of kd, ka and Rmax. A broad site adds the Cholesky factor (a, b, c) of its covariance.

    It is a Gaussian, or `flat`: uniform on a parallelogram.
    """

    parameters: Array
    flat: bool = False

    @classmethod
    def at(cls, position: Array, rmax: float) -> "Site":
        return cls(np.array([*position, np.log10(rmax)]))

    @property
    def broad(self) -> bool:
        return len(self.parameters) > 3

    @property
    def position(self) -> Array:
        return self.parameters[:RMAX]

    @property
    def rmax(self) -> float:
        return float(10.0 ** self.parameters[RMAX])

    @property
    def factor(self) -> Array:
        a, b, c = self.parameters[3:] if self.broad else (0, 0, 0)
        return np.array([[a, 0], [b, c]], dtype=float)


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Sharp points that stand for the sites. Their log kd, log ka and log capacity are chain · parameters + shift."""

    chain: Array  # 3 x points x the sites' parameters
    shift: Array
    membership: Array  # points x sites
    offsets: tuple[int, ...]  # where each site's parameters begin, and where the last ends


@dataclass(frozen=True, eq=False)
class Binding:
    """second_step: log10 of kd2 and ka2, if the mechanism has one. log_kt: None without transport."""

    sites: tuple[Site, ...] = ()
    mechanism: Mechanism = INDEPENDENT
    second_step: tuple[float, ...] = ()
    log_kt: float | None = None
    kt_known: bool = False

    @property
    def coupled(self) -> bool:
        """Whether it takes a differential equation, and not a sum of kernels."""
        return bool(self.sites) and (self.mechanism.has_second_step or self.log_kt is not None)

    @property
    def fits_kt(self) -> bool:
        return self.log_kt is not None and not self.kt_known

    @cached_property
    def parameters(self) -> Array:
        """Those of the sites, then of the second step, then kt unless it is known."""
        last = np.array([*self.second_step, *[self.log_kt] * self.fits_kt], dtype=float)
        return np.concatenate([*(site.parameters for site in self.sites), last])

    def with_parameters(self, values: Array) -> "Binding":
        offsets = self.quadrature.offsets
        sites = tuple(Site(values[first:end], site.flat) for site, (first, end) in zip(self.sites, pairwise(offsets)))
        second = tuple(values[offsets[-1] :][: len(self.second_step)].tolist())
        return Binding(sites, self.mechanism, second, float(values[-1]) if self.fits_kt else self.log_kt, self.kt_known)

    def with_sites(self, *added: Site, without: tuple[int, ...] = ()) -> "Binding":
        sites = *(site for index, site in enumerate(self.sites) if index not in without), *added
        return replace(self, sites=sites) if sites else Binding(log_kt=self.log_kt, kt_known=self.kt_known)

    @cached_property
    def quadrature(self) -> Quadrature:
        shapes = tuple((site.broad, site.flat) for site in self.sites)
        return _quadrature(shapes, _ORDER if self.log_kt is None else _COUPLED_ORDER)

    @cached_property
    def logs(self) -> Array:
        """log10 of kd, ka and capacity at the quadrature's points."""
        rule = self.quadrature
        return rule.chain @ self.parameters[: rule.offsets[-1]] + rule.shift

    @property
    def uptake(self) -> float:
        """The rate of binding to the empty surface, per concentration."""
        return self.mechanism.arms * float(np.sum(10.0 ** (self.logs[KA] + self.logs[RMAX])))

    @property
    def damkohler(self) -> float:
        return 0.0 if self.log_kt is None else self.uptake / 10.0**self.log_kt


@cache
def _quadrature(shapes: tuple[tuple[bool, bool], ...], order: int) -> Quadrature:
    rules = [_gauss_rule(flat, order if broad else 1) for broad, flat in shapes]
    offsets = np.cumsum([0, *(6 if broad else 3 for broad, _ in shapes)])
    ends = np.cumsum([0, *(len(weights) for _, weights in rules)])
    chain, shift = np.zeros((3, ends[-1], offsets[-1])), np.zeros((3, ends[-1]))
    membership = np.zeros((ends[-1], len(shapes)))
    for index, ((broad, _), (nodes, weights)) in enumerate(zip(shapes, rules)):
        own = slice(ends[index], ends[index + 1])
        block = chain[:, own, offsets[index] : offsets[index + 1]]
        block[KD, :, KD] = block[KA, :, KA] = block[RMAX, :, RMAX] = membership[own, index] = 1
        shift[RMAX, own] = np.log10(weights)
        if broad:
            block[KD, :, 3], block[KA, :, 4:] = nodes[0], nodes.T
    return Quadrature(chain, shift, membership, tuple(offsets.tolist()))


def _gauss_rule(flat: bool, order: int) -> tuple[Array, Array]:
    """In the plane, for the standard normal density or for the uniform one of the same variance."""
    nodes, weights = np.polynomial.legendre.leggauss(order) if flat else np.polynomial.hermite_e.hermegauss(order)
    points = np.array([axis.ravel() for axis in np.meshgrid(nodes, nodes)]) * (np.sqrt(3) if flat else 1)
    weight = np.outer(weights, weights).ravel()
    keep = weight > 1e-4 * weight.sum()
    return points[:, keep], weight[keep] / weight[keep].sum()
