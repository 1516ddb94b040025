"""The chemistry of a run as a vector of logarithms: sites, the mechanism's own parameters, and transport."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array

from .mechanisms import INDEPENDENT, Mechanism

KD, KA, RMAX = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Binding:
    """sites: a row of log10 kd, ka and Rmax for each. own: log10 of the mechanism's parameters.

    log_kt: None without transport.
    """

    sites: Array = field(default_factory=lambda: np.empty((0, 3)))
    mechanism: Mechanism = INDEPENDENT
    own: tuple[float, ...] = ()
    log_kt: float | None = None
    kt_known: bool = False

    @property
    def count(self) -> int:
        return len(self.sites)

    @property
    def positions(self) -> Array:
        """The sites in the plane of the map, as 2 x sites."""
        return self.sites[:, :RMAX].T

    @property
    def capacities(self) -> Array:
        return 10.0 ** self.sites[:, RMAX]

    @property
    def coupled(self) -> bool:
        """Whether it takes a differential equation, and not a sum of kernels."""
        return bool(self.count) and (self.mechanism is not INDEPENDENT or self.log_kt is not None)

    @property
    def fits_kt(self) -> bool:
        return self.log_kt is not None and not self.kt_known

    @cached_property
    def parameters(self) -> Array:
        """Those of the sites, then the mechanism's own, then kt unless it is known."""
        return np.concatenate([self.sites.ravel(), np.array([*self.own, *[self.log_kt] * self.fits_kt], dtype=float)])

    @property
    def size(self) -> int:
        """The number of constants that a response has slopes for."""
        return self.sites.size + len(self.own) + self.fits_kt

    @cached_property
    def by_curve(self) -> Array:
        """The sites, the mechanism's own parameters and kt: one row for all curves, or one for each."""
        return np.concatenate([self.sites.ravel(), self.own, [self.log_kt or 0.0]])[None]

    @property
    def sites_by_curve(self) -> Array:
        return self.by_curve[:, : self.sites.size].reshape(len(self.by_curve), self.count, 3)

    def chained(self, slopes: Array) -> Array:
        """From slopes in each curve's constants to slopes in the `parameters`."""
        return slopes

    def limits(self, of_constants: Array) -> Array:
        """From a lower and an upper limit for each constant to those of each of the `parameters`."""
        return of_constants

    def with_parameters(self, values: Array) -> "Binding":
        sites, own = values[: self.sites.size].reshape(-1, 3), values[self.sites.size :][: len(self.own)]
        log_kt = float(values[-1]) if self.fits_kt else self.log_kt
        return Binding(sites, self.mechanism, tuple(own.tolist()), log_kt, self.kt_known)

    def with_sites(self, sites: ArrayLike) -> "Binding":
        """Independent ones, in place of the present ones, behind the same transport."""
        return replace(self, sites=np.array(sites, dtype=float).reshape(-1, 3), mechanism=INDEPENDENT, own=())

    @property
    def uptake(self) -> float:
        """The rate of binding to the empty surface, per concentration."""
        return self.mechanism.arms * float(10.0 ** self.sites[:, KA] @ self.capacities)

    @property
    def damkohler(self) -> float:
        return 0.0 if self.log_kt is None else self.uptake / 10.0**self.log_kt

    def behind_transport(self, damkohler: float) -> "Binding":
        """A start for a fit. Slow transport lowers both apparent rates alike, so the true ones are higher."""
        faster = self._sped_up(1 + damkohler / 2)
        return replace(faster, log_kt=float(np.log10(faster.uptake / damkohler)))

    def without_transport(self) -> "Binding":
        return replace(self._sped_up(1 / (1 + self.damkohler / 2)), log_kt=None, kt_known=False)

    def _sped_up(self, factor: float) -> "Binding":
        return replace(self, sites=self.sites + np.log10([factor, factor, 1]))
