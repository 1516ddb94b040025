"""The samples in use, compressed, and what every model of them needs."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.starting import Domain, grid_points

from ..data.noise import white_noise
from ..data.sensorgrams import Sensorgrams
from ..instrument.disturbances import Disturbance
from ..instrument.effect import Additive
from ..instrument.spikes import without_spikes
from ..instrument.timeline import Timeline
from ..kinetics.collocation import Panels
from ..kinetics.compression import Compressed, compress
from ..kinetics.inflow import AS_STATED, Inflow, Timing
from ..kinetics.protocol import Clock
from ..kinetics.smoothing import Smoothing
from ..kinetics.supply import Steps
from ..kinetics.window import Window

T = TypeVar("T")

PROBES = (22, 22)  # about a quarter of a decade apart, from where a fit finds its site
_FIRST_PANEL = 0.25, 0.001  # of the sampling interval and of the injection; nothing faster shows
_KEPT = 24  # kernels, shapes and panels for the timings that were used last
_FINEST_MISFIT = 2e-5  # relative; the compression's own error must not pass for a site
_ENOUGH = 100  # degrees of freedom, for a variance to 15%


@dataclass(frozen=True, eq=False)
class Observations:
    """The compression and the spikes are made for the timing of `timeline`.

    white: the variance of a sample. roughness: a further one, for the error of a model that does not fit.
    """

    timeline: Timeline
    domain: Domain
    removes_spikes: bool
    used: tuple[Array, ...]
    white: float
    roughness: float = 0.0
    chosen: tuple[Array, ...] | None = None  # the samples that may be used, if not all
    _made: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        data: Sensorgrams,
        domain: Domain,
        removes_spikes: bool = False,
        timing: Timing = AS_STATED,
        chosen: tuple[Array, ...] | None = None,
    ) -> "Observations":
        window, used = Window.of(data), chosen or tuple(np.ones(len(curve.time), dtype=bool) for curve in data.curves)
        if removes_spikes:
            used = tuple(map(np.logical_and, used, without_spikes(data, window, timing)))
        # The stated edges stay, so that a model without the delay is judged fairly.
        lags = timing.delay, timing.delay + timing.overrun
        edges = [starts[np.isfinite(starts)] for starts in window.protocol.starts]
        rows = compress(
            [curve.time[keep] for curve, keep in zip(data.curves, used)],
            [curve.response[keep] for curve, keep in zip(data.curves, used)],
            [np.union1d(starts, starts + np.resize(lags, len(starts))) for starts in edges],
        )
        timeline = Timeline(data, window, rows, timing)
        return cls(timeline, domain, removes_spikes, used, _white_variance(timeline, used), chosen=chosen)

    def aligned_with(self, timing: Timing) -> "Observations":
        if timing == self.timeline.timing:
            return self
        aligned = Observations.of(self.data, self.domain, self.removes_spikes, timing, self.chosen)
        return aligned.with_roughness(self.roughness)

    def less(self, part: Array) -> "Observations":
        """With this taken off the compressed data."""
        timeline = replace(self.timeline, rows=replace(self.rows, data=self.rows.data - part))
        return replace(self, timeline=timeline, _made={})

    def at_one_concentration(self) -> "Observations":
        """The same samples, as if every injection had had the middle concentration."""
        window = self.window
        middle = np.exp(np.log(window.concentrations).mean(keepdims=True))
        protocol = replace(window.protocol, concentrations=middle * (window.protocol.concentrations > 0))
        timeline = replace(self.timeline, window=replace(window, protocol=protocol))
        return replace(self, timeline=timeline, _made={})

    def with_roughness(self, roughness: float) -> "Observations":
        """What was made for these rows is kept."""
        return replace(self, roughness=roughness)

    @property
    def data(self) -> Sensorgrams:
        return self.timeline.data

    @property
    def window(self) -> Window:
        return self.timeline.window

    @property
    def rows(self) -> Compressed:
        return self.timeline.rows

    @cached_property
    def responses(self) -> list[Array]:
        return [curve.response[keep] for curve, keep in zip(self.data.curves, self.used)]

    @cached_property
    def row_count(self) -> int:
        return int(np.count_nonzero(self.rows.weight))

    @cached_property
    def norm(self) -> float:
        return float(np.sqrt(np.sum(self.rows.data**2) + self.rows.remainder))

    @cached_property
    def deviation(self) -> Array:
        """Of the noise, as curves x rows x 1."""
        return np.full((*self.rows.weight.shape, 1), (self.white + self.roughness) ** 0.5)

    def at_samples(self, fitted: Array) -> tuple[Array, ...]:
        """Values for the samples in use, at each curve's samples; NaN at those left out."""
        curves = tuple(np.full(len(keep), np.nan) for keep in self.used)
        parts = np.split(fitted, np.cumsum([keep.sum() for keep in self.used])[:-1])
        for curve, keep, values in zip(curves, self.used, parts):
            curve[keep] = values
        return curves

    def _remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            if len(self._made) >= _KEPT:
                del self._made[next(iter(self._made))]
            self._made[key] = make()
        self._made[key] = made = self._made.pop(key)
        return made

    def shapes(self, timing: Timing) -> "Shapes":
        return self._remembered(("shapes", timing), lambda: Shapes(replace(self.timeline, timing=timing)))

    @cached_property
    def aligned_shapes(self) -> "Shapes":
        return self.shapes(self.timeline.timing)

    def disturbed(self, kind: Disturbance) -> Array:
        """Its form."""
        return self._remembered(kind, lambda: kind.form(self.timeline))

    def kernel(self, timing: Timing) -> Clock | Steps:
        def make() -> Clock | Steps:
            return Inflow.of(self.window.protocol, timing).kernel(self.rows.time - timing.delay)

        return self._remembered(("kernel", timing), make)

    def panels(self, overrun: float, pieces: int) -> Panels:
        def make() -> Panels:
            ends = np.array([curve.time[-1] for curve in self.data.curves]) + 2 * self.window.longest_lag
            first = max(np.multiply(_FIRST_PANEL, [self.window.interval, self.window.shortest_contact]))
            return Panels(Inflow.of(self.window.protocol, Timing(overrun=overrun)).protocol, ends, first, pieces)

        return self._remembered(("panels", overrun, pieces), make)

    def lagging(self, columns: Array, lag: float, transposed: bool = False) -> Array:
        """Compressed columns as a signal with this lag shows them."""

        def make() -> Smoothing:
            times = [curve.time[keep] for curve, keep in zip(self.data.curves, self.used)]
            return Smoothing(self.rows, times, self.window.protocol.starts[:, 0])

        return self._remembered("smoothing", make)(columns, lag, transposed) if lag and columns.size else columns

    @cached_property
    def probe_points(self) -> Array:
        return grid_points(self.domain, PROBES)

    @cached_property
    def probes(self) -> Array:
        """The kernel on a grid over the domain, as curves x rows x points."""
        return self._remembered("probes", lambda: self.kernel(self.timeline.timing).occupancy(self.probe_points))


def _white_variance(timeline: Timeline, used: tuple[Array, ...]) -> float:
    """Of one sample, from what the compression leaves out. No model enters."""
    rows, responses = timeline.rows, [curve.response[keep] for curve, keep in zip(timeline.data.curves, used)]
    freedom = sum(map(len, responses)) - np.count_nonzero(rows.weight)
    variance = rows.remainder / freedom if freedom >= _ENOUGH else white_noise(responses) ** 2
    return max(float(variance), _FINEST_MISFIT**2 * max(float(np.sum(rows.data**2)), timeline.top**2))


class Shapes(dict[Additive, Array]):
    """Of additive effects, compressed, as curves x rows x terms. Each is made when it is first asked for."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline

    def __missing__(self, effect: Additive) -> Array:
        return self.setdefault(effect, effect.shape(self._timeline) * self._timeline.rows.weight[:, :, None])
