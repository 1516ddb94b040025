"""The corrections by name, and their fitted sizes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import SarfemError
from ..fitting.likelihood import Fit
from ..fitting.observations import artefact_shapes, recorded
from ..kinetics.protocol import Protocol

NAMES = ("delay", "spikes", "offset", "bulk", "drift", "scale")
ADDITIVE = ("offset", "bulk", "drift")


@dataclass(frozen=True)
class Correction:
    """One correction in use.

    values: the delay; per curve the samples left out as spikes, the offset, the drift or the scale;
    per curve and injection the bulk shift. size: the largest of them, for a scale its distance from 1.
    """

    name: str
    size: float
    unit: str
    values: tuple[float, ...]

    def __str__(self) -> str:
        if self.name == "delay":
            return f"delay: {self.values[0]:.3g} s"
        if self.name == "spikes":
            return f"spikes: {sum(self.values):.0f} samples left out at the injection edges"
        return f"{self.name}: {min(self.values):.3g} to {max(self.values):.3g} {self.unit}".rstrip()


def requested(corrections: str | Iterable[str]) -> tuple[str, ...] | None:
    """The names asked for, or None if the data are to decide."""
    if isinstance(corrections, str) and corrections == "auto":
        return None
    names = (
        list(corrections) if isinstance(corrections, Iterable) and not isinstance(corrections, str) else [corrections]
    )
    for name in names:
        if name not in NAMES:
            raise SarfemError(
                f"Unknown correction {name!r}; pass 'auto', () for none, or names from {', '.join(NAMES)}."
            )
    return tuple(name for name in NAMES if name in names)


def describe(fit: Fit, spikes_requested: bool) -> tuple[Correction, ...]:
    observations, model = fit.observations, fit.model
    unit = observations.data.unit or "response units"
    found: list[tuple[str, str, Array]] = []
    if model.delay is not None:
        found.append(("delay", "s", np.array([model.delay])))
    left_out = np.array([np.count_nonzero(~keep) for keep in observations.used], dtype=float)
    if left_out.any() or spikes_requested:
        found.append(("spikes", "samples", left_out))
    for name in ADDITIVE:
        if name in model.priors:
            terms = [len(recorded(curve)) if name == "bulk" else 1 for curve in observations.data.curves]
            values = np.concatenate([row[:count] for row, count in zip(fit.amounts(name), terms)])
            found.append((name, f"{unit}/s" if name == "drift" else unit, values))
    if "scale" in model.priors:
        found.append(("scale", "", fit.scales))
    return tuple(
        Correction(name, float(np.abs(values - (name == "scale")).max()), unit, tuple(values.tolist()))
        for name, unit, values in found
    )


def artefacts(fit: Fit, index: int, time: Array) -> Array:
    """What the additive corrections contribute to one curve."""
    shapes = artefact_shapes(fit.observations.data.curves[index], time, fit.model.delay or 0.0)
    total = np.zeros(len(time))
    for name in ADDITIVE:
        if name in fit.model.priors:
            total += shapes[name] @ fit.amounts(name)[index, : shapes[name].shape[1]]
    return total


def binding(fit: Fit, index: int, time: Array) -> Array:
    """What the sites contribute to one curve, before its scale."""
    points, capacities = fit.model.quadrature
    protocol = Protocol.of([fit.observations.data.curves[index].injections])
    return protocol.clock(time[None] - (fit.model.delay or 0.0)).occupancy(points)[0] @ capacities


def corrected_fit(fit: Fit, index: int, time: Array) -> Array:
    return fit.scales[index] * binding(fit, index, time) + artefacts(fit, index, time)
