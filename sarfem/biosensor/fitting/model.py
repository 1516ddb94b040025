"""A discrete model: the binding, the instrument's fixed effects, and the standard deviations of its random ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array

from ..instrument.disturbances import Disturbance
from ..instrument.effect import Conditions, Effect, FixedEffect, RandomEffect
from ..instrument.timeline import Timeline
from ..kinetics.binding import Binding


@dataclass(frozen=True, eq=False)
class Model:
    binding: Binding = field(default_factory=Binding)
    fixed: Mapping[FixedEffect, float] = field(default_factory=dict)
    standard_deviations: Mapping[RandomEffect, float] = field(default_factory=dict)
    disturbances: Mapping[Disturbance, float] = field(default_factory=dict)

    @property
    def effects(self) -> list[Effect]:
        return [*self.fixed, *self.standard_deviations]

    @property
    def own_disturbances(self) -> dict[Disturbance, float]:
        return {kind: size for kind, size in self.disturbances.items() if not kind.shared}

    @cached_property
    def parameters(self) -> Array:
        """The binding's, then the fixed effects."""
        return np.concatenate([self.binding.parameters, list(self.fixed.values())])

    def with_parameters(self, values: Array) -> "Model":
        count = len(self.binding.parameters)
        fixed = dict(zip(self.fixed, values[count:].tolist()))
        return Model(self.binding.with_parameters(values[:count]), fixed, self.standard_deviations, self.disturbances)

    def with_binding(self, binding: Binding) -> "Model":
        return replace(self, binding=binding)

    def with_sites(self, sites: ArrayLike) -> "Model":
        return self.with_binding(self.binding.with_sites(sites))

    def with_effects(self, values: Mapping[Effect, float]) -> "Model":
        fixed = {effect: value for effect, value in values.items() if isinstance(effect, FixedEffect)}
        random = {effect: value for effect, value in values.items() if isinstance(effect, RandomEffect)}
        return Model(self.binding, {**self.fixed, **fixed}, {**self.standard_deviations, **random}, self.disturbances)

    def without(self, *effects: Effect) -> "Model":
        fixed = {effect: value for effect, value in self.fixed.items() if effect not in effects}
        random = {effect: size for effect, size in self.standard_deviations.items() if effect not in effects}
        return Model(self.binding, fixed, random, self.disturbances)

    def with_disturbances(self, sizes: Mapping[Disturbance, float]) -> "Model":
        return replace(self, disturbances=sizes)

    def conditions(self, timeline: Timeline) -> Conditions:
        conditions = Conditions()
        for effect, value in self.fixed.items():
            conditions = effect.applied(conditions, value, timeline)
        return conditions
