"""The choices of `sarfem.fit`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sarfem._base.arrays import positive, whole
from sarfem._base.errors import SarfemError

from ..fitting.moves import MOST_SITES
from ..instrument import EFFECTS
from ..instrument.effect import Effect, Gain
from ..kinetics.mechanisms import INDEPENDENT, MECHANISMS, Mechanism

BOTH, ASSOCIATION, DISSOCIATION = _PHASES = "both", "association", "dissociation"
OF_A_SITE = "kd", "ka", "rmax"  # in the order of a binding's sites
TERMS = {name: effect for name, effect in EFFECTS.items() if not isinstance(effect, Gain)}


@dataclass(frozen=True)
class Specification:
    """`local` and `fixed` name a constant of every site, as "kd", or of one, as "kd[2]"."""

    sites: int
    mechanism: Mechanism
    transport: bool
    local: tuple[str, ...]
    terms: tuple[Effect, ...]
    fixed: Mapping[str, float]
    phase: str

    @classmethod
    def checked(
        cls, sites: Any, mechanism: Any, transport: Any, local: Any, terms: Any, fixed: Any, phase: Any
    ) -> "Specification":
        if whole(sites, "sites", 1) > MOST_SITES:
            raise SarfemError(f"No run fixes {sites} sites; ask for at most {MOST_SITES}, or solve for the map.")
        (mechanism,), (phase,) = _among([mechanism], MECHANISMS, "mechanism"), _among([phase], _PHASES, "phase")
        if sites > 1 and MECHANISMS[mechanism] is not INDEPENDENT:
            raise SarfemError(f"The mechanism {mechanism} has one kind of site; ask for one, or for independent sites.")
        if not isinstance(transport, bool | np.bool_):
            raise SarfemError(f"transport is {transport!r}; pass True or False, and a known kt among the fixed values.")
        if not isinstance(fixed := {} if fixed is None else fixed, Mapping):
            raise SarfemError(f"fixed is {fixed!r}; pass values by name, such as {{'kd': 1e-3}}.")
        effects = tuple(TERMS[name] for name in _among(terms, TERMS, "term"))
        found = cls(int(sites), MECHANISMS[mechanism], bool(transport), (), effects, {}, phase)
        names = dict.fromkeys(name for each in found.names() for name in each)
        values = {name: positive(fixed[name], f"The fixed {name}") for name in _among(fixed, names, "parameter")}
        local = _among(local, names, "parameter")
        for own in found.names():
            if set(own) & set(local) and set(own) & set(values):
                raise SarfemError(f"{own[0]} is both local and fixed; make it one or the other.")
        if found.has_free_heights and (held := [name for name in values if not name.startswith("kd")]):
            raise SarfemError(f"A dissociation does not depend on {held[0]}; leave it free, or fit both phases.")
        return cls(found.sites, found.mechanism, found.transport, local, effects, values, phase)

    def names(self) -> list[tuple[str, ...]]:
        """Those that each of a binding's constants goes by, the more general first."""
        of_sites = [(name, f"{name}[{site + 1}]") for site in range(self.sites) for name in OF_A_SITE]
        return [*of_sites, *((own.name,) for own in self.mechanism.parameters), *[("kt",)] * self.transport]

    @property
    def has_free_heights(self) -> bool:
        """Independent sites leave as R0·exp(−kd·t), however they came to be bound. Then only R0 and kd are fitted."""
        return self.phase == DISSOCIATION and self.mechanism is INDEPENDENT and not self.transport

    def as_settings(self) -> dict[str, Any]:
        return {
            "sites": self.sites,
            "mechanism": self.mechanism.name,
            "transport": self.transport,
            "local": list(self.local),
            "terms": [effect.name for effect in self.terms],
            "fixed": dict(self.fixed),
            "phase": self.phase,
        }


def _among(given: Any, known: Iterable[str], kind: str) -> tuple[str, ...]:
    """In the order of `known`."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names:
        if not isinstance(name, str) or name not in known:
            hint = " For a capacity of each curve, make rmax local." if name == "scale" else ""
            raise SarfemError(f"This fit has no {kind} {name!r}; choose from {', '.join(known)}.{hint}")
    return tuple(name for name in known if name in names)
