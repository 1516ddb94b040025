"""A binding whose constants are shared by all curves, local to each, or fixed.

Its parameters are the logarithms of the constants as they are reported, and after them one for each curve of each
local constant. Curve i has the constants `parameters[places[i]]`. A pinned parameter has no slope, and so stays.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array

from ..kinetics.binding import RMAX, Binding
from .specification import Specification


@dataclass(frozen=True, eq=False)
class Sharing:
    """places: curves x constants, or one row if none is local. origins: the constant that each parameter stands for.

    holding: from the reported logarithms to those of a `Binding`, which holds some as their product with Rmax.
    """

    places: Array
    origins: Array
    pinned: Array
    holding: Array

    @cached_property
    def slopes(self) -> Array:
        """Of the binding's constants in the parameters, as curves x constants x parameters."""
        return self.holding @ (np.eye(len(self.pinned))[self.places] * ~self.pinned)


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedBinding(Binding):
    """The fields of a `Binding` are medians over the curves."""

    sharing: Sharing
    values: Array

    @classmethod
    def of(cls, start: Binding, specification: Specification, curves: int) -> "SharedBinding":
        """Every curve starts with the constants of `start`, but for those that are fixed."""
        names, size, holding = specification.names(), start.size, np.eye(start.size)
        for place, own in enumerate(start.mechanism.parameters, start.sites.size):
            holding[place, RMAX] = own.per_response
        logs = np.linalg.solve(holding, Binding(start.sites, start.mechanism, start.own, start.log_kt).parameters)
        fixed = {n: specification.fixed[name] for n in range(size) for name in names[n] if name in specification.fixed}
        local = [n for n in range(size) if set(names[n]) & set(specification.local)]
        logs[list(fixed)] = np.log10(list(fixed.values()))
        origins = np.concatenate([np.arange(size), np.tile(local, curves)]).astype(int)
        places = np.tile(np.arange(size), (curves if local else 1, 1))
        places[:, local] = np.arange(size, len(origins)).reshape(len(places), len(local))
        sharing = Sharing(places, origins, np.isin(np.arange(len(origins)), [*fixed, *local]), holding)
        return cls._at(start, sharing, logs[origins])

    @classmethod
    def _at(cls, kind: Binding, sharing: Sharing, values: Array) -> "SharedBinding":
        table = values[sharing.places]
        middle = Binding.with_parameters(kind, sharing.holding @ np.sort(table, axis=0)[len(table) // 2])
        return cls(middle.sites, middle.mechanism, middle.own, middle.log_kt, sharing=sharing, values=values)

    @cached_property
    def parameters(self) -> Array:
        return self.values

    def with_parameters(self, values: Array) -> "SharedBinding":
        return self._at(self, self.sharing, values)

    @cached_property
    def by_curve(self) -> Array:
        table = self.values[self.sharing.places] @ self.sharing.holding.T
        return table if self.fits_kt else np.column_stack([table, np.zeros(len(table))])

    def chained(self, slopes: Array) -> Array:
        return slopes @ self.sharing.slopes

    def limits(self, of_constants: Array) -> Array:
        sharing = self.sharing
        reported = of_constants - (sharing.holding - np.eye(self.size)) @ of_constants.mean(axis=1, keepdims=True)
        return np.where(sharing.pinned[:, None], self.values[:, None], reported[sharing.origins])
