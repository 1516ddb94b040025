"""The samples in use, compressed, and the shapes that artefacts add to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..fem.meshes import Domain, grid_points
from ..kinetics.compression import Compressed, compress
from ..kinetics.protocol import Clock, Protocol
from ..kinetics.window import Window
from ..sensorgrams import Curve, Injection, Sensorgrams

# Samples left out near the injections' starts and stops: (from, to) in seconds after the edge, or None.
Blanking = tuple[tuple[float, float] | None, tuple[float, float] | None]

_PROBES = (22, 22)


def recorded(curve: Curve) -> list[Injection]:
    """The injections within the curve's time; earlier ones are its history."""
    return [injection for injection in curve.injections if injection.stop > curve.time[0]]


def edges_of(curve: Curve) -> Array:
    """The recorded injections' starts and stops, as two rows."""
    return np.array([(injection.start, injection.stop) for injection in recorded(curve)]).T


def artefact_shapes(curve: Curve, time: Array, delay: float) -> dict[str, Array]:
    """Each additive artefact at unit size, as times x terms. A bulk shift has a term per injection."""
    starts, stops = edges_of(curve) + delay
    column = time[:, None]
    bulk = ((column > starts) & (column <= stops)).astype(float)
    return {"offset": np.ones_like(column), "bulk": bulk, "drift": column - max(starts[0], curve.time[0])}


@dataclass(frozen=True, eq=False)
class Observations:
    data: Sensorgrams
    window: Window
    domain: Domain
    delay: float  # the phases' edges were taken this much later
    blanking: Blanking
    used: tuple[Array, ...]
    rows: Compressed

    @classmethod
    def of(
        cls, data: Sensorgrams, window: Window, domain: Domain, delay: float = 0.0, blanking: Blanking = (None, None)
    ) -> "Observations":
        used = tuple(_unblanked(curve, blanking) for curve in data.curves)
        rows = compress(
            [curve.time[keep] for curve, keep in zip(data.curves, used)],
            [curve.response[keep] for curve, keep in zip(data.curves, used)],
            [starts[np.isfinite(starts)] + delay for starts in window.protocol.starts],
        )
        return cls(data, window, domain, delay, blanking, used, rows)

    def realigned(self, delay: float, blanking: Blanking) -> "Observations":
        return Observations.of(self.data, self.window, self.domain, delay, blanking)

    @property
    def protocol(self) -> Protocol:
        return self.window.protocol

    @cached_property
    def responses(self) -> list[Array]:
        return [curve.response[keep] for curve, keep in zip(self.data.curves, self.used)]

    @cached_property
    def norm(self) -> float:
        return float(np.sqrt(np.sum(self.rows.data**2) + self.rows.remainder))

    @cached_property
    def top(self) -> float:
        """The size of the largest response, smoothed by the compression; 1 if all are zero."""
        present = self.rows.weight > 0
        return float(np.abs(self.rows.data[present] / self.rows.weight[present]).max()) or 1.0

    @cached_property
    def shapes(self) -> dict[str, Array]:
        """The additive artefacts as curves x rows x terms."""
        each = [artefact_shapes(curve, time, self.delay) for curve, time in zip(self.data.curves, self.rows.time)]
        shapes = {}
        for name in each[0]:
            padded = np.zeros((*self.rows.time.shape, max(shape[name].shape[1] for shape in each)))
            for target, shape in zip(padded, each):
                target[:, : shape[name].shape[1]] = shape[name]
            shapes[name] = padded * self.rows.weight[:, :, None]
        return shapes

    @cached_property
    def probes(self) -> tuple[Array, Array]:
        """A grid over the domain, and the kernel there."""
        points = grid_points(self.domain, _PROBES)
        return points, self.columns(self.clock(self.delay), points)

    @cached_property
    def _aligned_clock(self) -> Clock:
        return self.protocol.clock(self.rows.time - self.delay)

    def clock(self, delay: float) -> Clock:
        return self._aligned_clock if delay == self.delay else self.protocol.clock(self.rows.time - delay)

    def columns(self, clock: Clock, points: Array) -> Array:
        """The compressed kernel as curves x rows x points."""
        values = clock.occupancy(points)
        values *= self.rows.weight[:, :, None]
        return values

    def residuals(self, fitted: Array) -> list[Array]:
        """At the samples in use, for a compressed fit."""
        return [response - values for response, values in zip(self.responses, self.rows.expand(fitted))]


def _unblanked(curve: Curve, blanking: Blanking) -> Array:
    keep = np.ones(len(curve.time), dtype=bool)
    for edges, span in zip(edges_of(curve), blanking):
        if span is not None:
            for edge in edges:
                keep &= (curve.time < edge + span[0]) | (curve.time > edge + span[1])
    return keep if keep.sum() >= len(keep) / 2 else np.ones_like(keep)
