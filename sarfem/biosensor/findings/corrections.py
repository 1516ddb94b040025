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

    @property
    def span(self) -> str:
        """The values in words."""
        if self.name == Spikes.name:
            return f"{sum(self.values):.0f} samples left out"
        ends = dict.fromkeys(f"{value:.3g}" for value in (min(self.values), max(self.values)))
        return f"{' to '.join(ends)} {self.unit}".rstrip()

    def __str__(self) -> str:
        return f"{self.name}: {self.span}"


def listed_effects(intervals: Intervals, request: Request) -> list[Effect]:
    """The random effects that were asked for, that the curves prove, or that are large. Others only widen intervals."""
    named = request.corrections or ()
    return [each for each in intervals.fit.model.standard_deviations if each in named or _matters(intervals, each)]


def corrections_of(drawn: Fit, request: Request) -> tuple[Correction, ...]:
    """With the values that the drawn curves have."""
    found = ((effect, correction_of(drawn, effect)) for effect in EFFECTS.values())
    return tuple(each for effect, each in found if each and (each.size or effect in (request.corrections or ())))


def correction_of(fit: Fit, effect: Effect) -> Correction | None:
    """None if the fit lacks the effect."""
    if (values := _values(fit, effect)) is None:
        return None
    neutral = effect.neutral if isinstance(effect, RandomEffect) else 0.0
    unit = effect.unit.format(response=fit.observations.data.unit or "response units")
    return Correction(effect.name, float(np.abs(values).max()), unit, tuple((values + neutral).tolist()))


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
