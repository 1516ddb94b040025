"""A discrete model: the binding, the instrument's settings, and the sizes of the random effects."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..instrument.effect import Conditions, Effect, RandomEffect, Setting
from ..instrument.timeline import Timeline
from ..kinetics.binding import Binding, Site


@dataclass(frozen=True, eq=False)
class Model:
    binding: Binding = field(default_factory=Binding)
    settings: Mapping[Setting, float] = field(default_factory=dict)
    sizes: Mapping[RandomEffect, float] = field(default_factory=dict)

    @property
    def sites(self) -> tuple[Site, ...]:
        return self.binding.sites

    @property
    def effects(self) -> list[Effect]:
        return [*self.settings, *self.sizes]

    @cached_property
    def parameters(self) -> Array:
        """The binding's, then the settings."""
        return np.concatenate([self.binding.parameters, list(self.settings.values())])

    def with_parameters(self, values: Array) -> "Model":
        count = len(self.binding.parameters)
        settings = dict(zip(self.settings, values[count:].tolist()))
        return Model(self.binding.with_parameters(values[:count]), settings, self.sizes)

    def with_sites(self, *added: Site, without: tuple[int, ...] = ()) -> "Model":
        return replace(self, binding=self.binding.with_sites(*added, without=without))

    def with_effects(self, values: Mapping[Effect, float]) -> "Model":
        settings = {effect: value for effect, value in values.items() if isinstance(effect, Setting)}
        sizes = {effect: value for effect, value in values.items() if isinstance(effect, RandomEffect)}
        return Model(self.binding, {**self.settings, **settings}, {**self.sizes, **sizes})

    def without(self, *effects: Effect) -> "Model":
        settings = {effect: value for effect, value in self.settings.items() if effect not in effects}
        return Model(self.binding, settings, {e: size for e, size in self.sizes.items() if e not in effects})

    def conditions(self, timeline: Timeline) -> Conditions:
        conditions = Conditions()
        for setting, value in self.settings.items():
            conditions = setting.applied(conditions, value, timeline)
        return conditions
