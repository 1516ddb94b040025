"""A discrete model: a few sites, a delay, and the sizes that the artefacts are expected to have."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from ..arrays import Array

KD, KA, RMAX = 0, 1, 2
WIDEST = 1.2  # decades; beyond this the quadrature of a broad site fails


@cache
def _rule(flat: bool, order: int = 9) -> tuple[Array, Array]:
    """A Gauss rule in the plane for the standard normal density, or for the uniform one of the same variance."""
    nodes, weights = np.polynomial.legendre.leggauss(order) if flat else np.polynomial.hermite_e.hermegauss(order)
    points = np.array([axis.ravel() for axis in np.meshgrid(nodes, nodes)]) * (np.sqrt(3) if flat else 1)
    weight = np.outer(weights, weights).ravel()
    keep = weight > 1e-4 * weight.sum()
    return points[:, keep], weight[keep] / weight[keep].sum()


@dataclass(frozen=True, eq=False)
class Site:
    """log10 of kd, ka and Rmax. A broad site adds the Cholesky factor (a, b, c) of its covariance.

    It is a Gaussian, or `flat`: uniform on a parallelogram.
    """

    parameters: Array
    flat: bool = False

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

    @classmethod
    def at(cls, position: Array, rmax: float) -> "Site":
        return cls(np.array([*position, np.log10(rmax)]))

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Points and capacities of the sharp sites that stand for this one."""
        if not self.broad:
            return self.position[:, None], np.array([self.rmax])
        nodes, weights = _rule(self.flat)
        return self.position[:, None] + self.factor @ nodes, self.rmax * weights

    @property
    def chain_rule(self) -> Array:
        """From the weighted kernel and its slopes in kd and ka at the quadrature points, to the parameters."""
        return _chain_rule(self.broad, self.flat)


@cache
def _chain_rule(broad: bool, flat: bool) -> Array:
    nodes = _rule(flat)[0] if broad else np.zeros((2, 1))
    value, by_kd, by_ka = rule = np.zeros((3, nodes.shape[1], 6))
    value[:, RMAX], by_kd[:, KD], by_ka[:, KA] = np.log(10), 1, 1
    by_kd[:, 3], by_ka[:, 4:] = nodes[0], nodes.T
    return rule[:, :, : 6 if broad else 3]


@dataclass(frozen=True, eq=False)
class Model:
    """`priors` holds the standard deviation over the curves of each artefact in the model. `delay` may be left out."""

    sites: tuple[Site, ...] = ()
    delay: float | None = None
    priors: Mapping[str, float] = field(default_factory=dict)

    @property
    def corrections(self) -> list[str]:
        return [*self.priors, *(["delay"] if self.delay is not None else [])]

    @cached_property
    def offsets(self) -> Array:
        """Where each site's parameters begin in `parameters`, and where the last ends."""
        return np.cumsum([0, *(len(site.parameters) for site in self.sites)])

    @cached_property
    def parameters(self) -> Array:
        return np.concatenate([*(site.parameters for site in self.sites), [] if self.delay is None else [self.delay]])

    def with_parameters(self, values: Array) -> "Model":
        sites = tuple(
            Site(values[start : start + len(site.parameters)], site.flat)
            for site, start in zip(self.sites, self.offsets)
        )
        return Model(sites, None if self.delay is None else float(values[-1]), self.priors)

    def with_sites(self, *added: Site, without: tuple[int, ...] = ()) -> "Model":
        return replace(self, sites=(*(site for index, site in enumerate(self.sites) if index not in without), *added))

    def without(self, correction: str) -> "Model":
        if correction == "delay":
            return replace(self, delay=None)
        return replace(self, priors={name: size for name, size in self.priors.items() if name != correction})

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        rules = [(np.empty((2, 0)), np.empty(0)), *(site.quadrature for site in self.sites)]
        return np.concatenate([points for points, _ in rules], axis=1), np.concatenate(
            [weights for _, weights in rules]
        )
