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

_PROVED = 10.0  # deviance; noise gives one of ten effects that much about once in a hundred runs
_LARGE = 1 / 3  # of the plausible size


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
    """Those that were asked for, that the curves prove, or that are large. Their values are fitted without the others,
    which only widen the intervals."""
    fit, found = intervals.fit, []
    unit = fit.observations.data.unit or "response units"
    named, model = request.corrections or (), fit.model
    idle = [effect for effect in model.standard_deviations if not (effect in named or _matters(intervals, effect))]
    shown = Fit(fit.observations, model.without(*idle), fit) if idle else fit
    for effect in EFFECTS.values():
        if (values := _values(shown, effect)) is not None and (effect in named or values.any()):
            neutral = effect.neutral if isinstance(effect, RandomEffect) else 0.0
            size, each = float(np.abs(values).max()), tuple((values + neutral).tolist())
            found.append(Correction(effect.name, size, effect.unit.format(response=unit), each))
    return tuple(found)


def merged(runs: Sequence[tuple[Correction, ...]]) -> tuple[Correction, ...]:
    """Each kind once, with the values of all runs that have it."""
    kinds = ([each for run in runs for each in run if each.name == name] for name in EFFECTS)
    return tuple(
        replace(own[0], size=max(each.size for each in own), values=tuple(v for each in own for v in each.values))
        for own in kinds
        if own
    )


def _matters(intervals: Intervals, effect: Effect) -> bool:
    return intervals.posterior.evidence(effect) > _PROVED or intervals.fit.size_over_plausible(effect) > _LARGE


def _values(fit: Fit, effect: Effect) -> np.ndarray | None:
    if isinstance(effect, Spikes):
        return np.array([np.count_nonzero(~keep) for keep in fit.observations.used], dtype=float)
    if effect not in fit.model.effects:
        return None
    if isinstance(effect, Additive) and effect.per_injection:
        curves = fit.observations.data.curves
        return np.concatenate([row[: len(recorded(curve))] for row, curve in zip(fit.amounts(effect), curves)])
    return fit.amounts(effect).ravel()
