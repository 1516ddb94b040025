"""What the user leaves to the search, and what not."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from sarfem._base.arrays import positive
from sarfem._base.errors import SarfemError

from ..instrument import EFFECTS
from ..instrument.effect import Effect, FixedEffect, RandomEffect
from ..instrument.spikes import Spikes
from ..kinetics.mechanisms import INDEPENDENT, MECHANISMS, Mechanism


@dataclass(frozen=True)
class Request:
    """None leaves a choice to the data. transport: False, True, or a known kt.

    is_thin: there are so few injections that a second row or step is taken only if it leaves nothing but noise.
    spared: effects that the search must do without.
    """

    corrections: tuple[Effect, ...] | None = None
    mechanism: Mechanism | None = None
    transport: bool | float | None = None
    is_thin: bool = False
    spared: tuple[Effect, ...] = ()

    @classmethod
    def checked(cls, corrections: object, mechanism: object, transport: object) -> "Request":
        if not isinstance(mechanism, str) or mechanism not in ("auto", *MECHANISMS):
            raise SarfemError(f"Unknown mechanism {mechanism!r}; pass auto or one of {', '.join(MECHANISMS)}.")
        return cls(_effects(corrections), MECHANISMS.get(mechanism), _transport(transport))

    @property
    def allowed(self) -> tuple[Effect, ...]:
        usual = (effect for effect in EFFECTS.values() if effect.is_usual and effect not in self.spared)
        return tuple(usual) if self.corrections is None else self.corrections

    @property
    def removes_spikes(self) -> bool:
        return any(isinstance(effect, Spikes) for effect in self.allowed)

    @property
    def optional(self) -> list[FixedEffect | RandomEffect]:
        """The effects that may come and go."""
        effects = self.allowed if self.corrections is None else ()
        return [effect for effect in effects if isinstance(effect, FixedEffect | RandomEffect)]

    @property
    def other_mechanisms(self) -> list[Mechanism]:
        return [each for each in MECHANISMS.values() if each is not INDEPENDENT and self.mechanism in (None, each)]

    @property
    def known_kt(self) -> float | None:
        return None if isinstance(self.transport, bool) else self.transport

    def as_settings(self) -> dict[str, object]:
        return {
            "corrections": "auto" if self.corrections is None else [effect.name for effect in self.corrections],
            "mechanism": self.mechanism.name if self.mechanism else "auto",
            "transport": "auto" if self.transport is None else self.transport,
        }


def _effects(corrections: object) -> tuple[Effect, ...] | None:
    if isinstance(corrections, str) and corrections == "auto":
        return None
    several = isinstance(corrections, Iterable) and not isinstance(corrections, str)
    names = list(corrections) if several and isinstance(corrections, Iterable) else [corrections]
    for name in names:
        if not isinstance(name, str) or name not in EFFECTS:
            raise SarfemError(
                f"Unknown correction {name!r}; pass 'auto', () for none, or names from {', '.join(EFFECTS)}."
            )
    return tuple(effect for name, effect in EFFECTS.items() if name in names)


def _transport(transport: object) -> bool | float | None:
    if isinstance(transport, bool | np.bool_):
        return bool(transport)
    if isinstance(transport, Real):
        return positive(transport, "The transport coefficient kt")
    if not (isinstance(transport, str) and transport == "auto"):
        raise SarfemError(f"transport is {transport!r}; pass 'auto', True, False, or a known kt in response/(M s).")
    return None
