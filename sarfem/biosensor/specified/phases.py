"""The samples of one phase, as the curves that are fitted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from ..data.sensorgrams import Curve, Injection, Sensorgrams, recorded, require_association
from ..fitting.observations import Observations
from ..instrument.spikes import Spikes
from ..kinetics.window import Window
from .specification import ASSOCIATION, BOTH, DISSOCIATION, Specification

_FEWEST = 5  # samples in a phase
_ANY_DOSE, _AT_ONCE = 1e-6, 1e18  # a concentration, and a ka that fills every site at it


class Part(NamedTuple):
    """Of the curve with this `number` from 0. samples: which of its samples are fitted. dose: in M."""

    number: int
    samples: Array
    dose: float


class Phase(NamedTuple):
    """What is fitted, with a part for each curve of `data`."""

    data: Sensorgrams
    specification: Specification
    chosen: tuple[Array, ...] | None
    parts: list[Part]

    @classmethod
    def of(cls, data: Sensorgrams, specification: Specification) -> "Phase":
        if specification.has_free_heights:
            return cls._of_washes(data, specification)
        require_association(data)
        parts = []
        for number, curve in enumerate(data.curves):
            spans = _spans(curve, specification.phase)
            samples = np.any(spans, axis=0) | (specification.phase == BOTH)
            _require_samples(samples, curve, specification.phase)
            parts.append(Part(number, samples, curve.injections[-1].concentration))
        return cls(data, specification, tuple(part.samples for part in parts), parts)

    def observations(self, at_hand: Observations | None) -> Observations:
        """Those `at_hand`, which are of the same data, spare compressing them again if they have the same samples."""
        domain = Window.of(self.data).domain()
        has_spikes = any(isinstance(effect, Spikes) for effect in self.specification.terms)
        is_alike = at_hand and self.chosen and all(map(np.array_equal, at_hand.used, self.chosen))
        if at_hand and is_alike and np.array_equal(at_hand.domain, domain) and not has_spikes:
            return replace(at_hand, removes_spikes=False)
        return Observations.of(self.data, domain, has_spikes, chosen=self.chosen)

    @classmethod
    def _of_washes(cls, data: Sensorgrams, specification: Specification) -> "Phase":
        """Each wash becomes a curve whose sites were full, so that its Rmax is its height R0."""
        curves, parts = [], []
        for number, curve in enumerate(data.curves):
            _require_samples(np.any(spans := _spans(curve, DISSOCIATION), axis=0), curve, DISSOCIATION)
            for injection, samples in zip(recorded(curve), spans):
                if injection.concentration and samples.sum() >= _FEWEST:
                    time, label = curve.time[samples], curve.label
                    # So long a contact that the wash's first sample counts as its beginning, however late that is.
                    start = min(injection.start, injection.stop - 20 * (time[0] - injection.stop))
                    curves.append(
                        Curve(time, curve.response[samples], (Injection(start, injection.stop, _ANY_DOSE),), label)
                    )
                    parts.append(Part(number, samples, injection.concentration))
        local = tuple(name for name in specification.local if name.startswith("kd"))
        full = replace(specification, local=(*local, "rmax"), fixed={**specification.fixed, "ka": _AT_ONCE})
        return cls(replace(data, curves=tuple(curves)), full, None, parts)

    def at_samples(self, fitted: tuple[Array, ...], data: Sensorgrams) -> tuple[Array, ...]:
        """From the curves that were fitted to those of the user's `data`; NaN outside the phase."""
        model = tuple(np.full(len(curve.time), np.nan) for curve in data.curves)
        for part, values in zip(self.parts, fitted):
            model[part.number][part.samples] = values[part.samples] if self.chosen else values
        return model


def _spans(curve: Curve, phase: str) -> list[Array]:
    """The samples of each injection, or of the wash after each."""
    injections, time = recorded(curve), curve.time
    if phase == ASSOCIATION:
        return [(time >= each.start) & (time <= each.stop) for each in injections]
    ends = [*(each.start for each in injections[1:]), np.inf]
    return [(time > each.stop) & (time <= end) for each, end in zip(injections, ends)]


def _require_samples(samples: Array, curve: Curve, phase: str) -> None:
    if samples.sum() < _FEWEST:
        raise SarfemError(
            f"Curve {curve.label!r} has next to no {phase}; fit the other phase, or leave that curve out."
        )
