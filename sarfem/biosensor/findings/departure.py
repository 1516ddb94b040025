"""Where the automatic answer departs from the standard fit, and why."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.cells import joined
from ..data.notes import Note
from ..data.units import molar_text
from ..fitting.likelihood import Fit
from ..fitting.optimiser import minimise
from ..fitting.starts import as_one_site
from ..instrument import EFFECTS
from ..kinetics.binding import KA, KD
from .corrections import Correction

_NOTABLE = 2.0  # a factor in KD


def departure_warnings(
    fit: Fit, affinity: float, residual: float, standard: float, standard_residual: float, listed: Sequence[Correction]
) -> Iterator[str]:
    """`affinity` and `standard` are the two KDs."""
    if max(affinity / standard, standard / affinity) > _NOTABLE:
        yield Note.of(
            "departs-from-standard",
            f"The standard fit gives KD {molar_text(standard)}, where this answer has {molar_text(affinity)}; their "
            f"relative residuals are {standard_residual:.1%} and {residual:.1%}. The difference comes from "
            f"{_cause(fit, affinity / standard, listed)}.",
            "Compare the two fits of the curves before you quote either.",
        )


def _cause(fit: Fit, fold: float, listed: Sequence[Correction]) -> str:
    """One plain site is fitted with each listed correction alone. Those that take it a third of the way are named."""
    observations, binding = fit.observations.with_roughness(0.0), fit.model.binding
    one = as_one_site(fit).with_disturbances({})
    one = one.with_binding(one.binding.without_transport())
    effects = [effect for each in listed if (effect := EFFECTS[each.name]) in one.effects]

    def log_affinity(*kept: object) -> float:
        site = minimise(observations, one.without(*(e for e in one.effects if e not in kept))).model.binding.sites[0]
        return float(site[KD] - site[KA])

    bare, whole, gap = log_affinity(), log_affinity(*effects), np.log10(fold)
    parts = {effect.words: (log_affinity(effect) - bare) / gap for effect in effects}
    causes = [words for words in sorted(parts, key=parts.__getitem__, reverse=True) if parts[words] > 1 / 3]
    if not causes and (whole - bare) / gap > 1 / 3:
        causes = [f"the corrections together ({', '.join(effect.name for effect in effects)})"]
    if not causes or (whole - bare) / gap < 2 / 3:
        if binding.own:
            causes.append(f"the second step of {binding.mechanism.words}")
        elif binding.log_kt is not None:
            causes.append("mass transport")
        elif binding.count > 1:
            causes.append("the further sites, which one site cannot draw")
    return joined(causes) or "the weights of the samples: the curves hardly fix KD, and the answer allows for noise"
