"""The corrections in use, and their fitted sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.sensorgrams import recorded
from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from ..fitting.request import Request
from ..instrument import EFFECTS
from ..instrument.effect import Additive, Effect, RandomEffect
from ..instrument.spikes import Spikes

_SHOWN = 10.0  # deviance; noise gives an effect that much about once in a hundred runs


@dataclass(frozen=True)
class Correction:
    """values: one for the run, one for each curve, or one for each curve and injection.

    size: the largest of them; for a factor, its distance from 1.
    """

    name: str
    size: float
    unit: str
    values: tuple[float, ...]

    def __str__(self) -> str:
        if self.name == Spikes.name:
            return f"spikes: {sum(self.values):.0f} samples left out at the injection edges"
        span = dict.fromkeys(f"{value:.3g}" for value in (min(self.values), max(self.values)))
        return f"{self.name}: {' to '.join(span)} {self.unit}".rstrip()


def corrections_of(intervals: Intervals, request: Request) -> tuple[Correction, ...]:
    """Those that were asked for, and those that the curves show. The others only widen the intervals."""
    fit, found = intervals.fit, []
    unit = fit.observations.data.unit or "response units"
    for effect in EFFECTS.values():
        values = _values(fit, effect)
        if values is not None and (effect in (request.corrections or ()) or _is_shown(intervals, effect, values)):
            neutral = effect.neutral if isinstance(effect, RandomEffect) else 0.0
            size, shown = float(np.abs(values).max()), tuple((values + neutral).tolist())
            found.append(Correction(effect.name, size, effect.unit.format(response=unit), shown))
    return tuple(found)


def merged(runs: Sequence[tuple[Correction, ...]]) -> tuple[Correction, ...]:
    """Each kind once, with the values of all runs that have it."""
    kinds = ([each for run in runs for each in run if each.name == name] for name in EFFECTS)
    return tuple(
        replace(own[0], size=max(each.size for each in own), values=tuple(v for each in own for v in each.values))
        for own in kinds
        if own
    )


def _is_shown(intervals: Intervals, effect: Effect, values: np.ndarray) -> bool:
    return bool(values.any()) if isinstance(effect, Spikes) else intervals.posterior.evidence(effect) > _SHOWN


def _values(fit: Fit, effect: Effect) -> np.ndarray | None:
    if isinstance(effect, Spikes):
        return np.array([np.count_nonzero(~keep) for keep in fit.observations.used], dtype=float)
    if effect not in fit.model.effects:
        return None
    if isinstance(effect, Additive) and effect.per_injection:
        curves = fit.observations.data.curves
        return np.concatenate([row[: len(recorded(curve))] for row, curve in zip(fit.amounts(effect), curves)])
    return fit.amounts(effect).ravel()
