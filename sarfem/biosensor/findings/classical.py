"""The analyses that users compare with: the global 1:1 fit and the steady-state KD."""

from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.text import Table, significant

from ..data.cells import RATE_TITLES
from ..data.sensorgrams import recorded
from ..data.units import molar_text
from ..fitting.likelihood import Fit
from ..fitting.optimiser import minimise
from ..fitting.starts import as_one_site
from ..instrument.effect import Additive
from .flags import ENOUGH_CONCENTRATIONS

_PLATEAU = 0.02  # rise over the last quarter of an injection, relative to its response
_STEP = 0.001  # decades, in the search for KD
_BEYOND = 5.0  # a factor; plateaus do not fix a KD that lies farther from their concentrations


@dataclass(frozen=True, repr=False)
class OneToOne(Readable):
    """One site and one Rmax for all curves, with the same corrections but no factors per curve, and no transport."""

    ka: float
    kd: float
    KD: float
    rmax: float
    rmse: float
    relative_residual: float

    def _card(self) -> Card:
        texts = significant(self.ka), significant(self.kd), molar_text(self.KD), significant(self.rmax)
        cells = plain_cells(*texts, f"{self.relative_residual:.2%}")
        return Table("One site with the same corrections", [*RATE_TITLES, "Rmax", "relative residual"], [cells]), ()


@dataclass(frozen=True, repr=False)
class SteadyState(Readable):
    """R = Rmax·C/(C + KD), fitted to the injections that reach a plateau.

    responses: the `measured` ones less the additive corrections. Results of formats 1 to 6 lack `measured`.
    """

    KD: float
    rmax: float
    concentrations: tuple[float, ...]
    responses: tuple[float, ...]
    measured: tuple[float, ...] = ()

    def _card(self) -> Card:
        cells = plain_cells(molar_text(self.KD), significant(self.rmax), len(self.responses))
        return Table("Steady state", ["KD", "Rmax", "plateaus"], [cells]), ()


def one_to_one(fit: Fit) -> OneToOne | None:
    if not fit.model.binding.count:
        return None
    observations, start = fit.observations, as_one_site(fit).without(*fit.gains)
    single = minimise(observations, start.with_binding(start.binding.without_transport()), fit)
    kd, ka, rmax = (10.0 ** single.model.binding.sites[0]).tolist()
    samples, squares = sum(map(len, observations.responses)), single.squares
    return OneToOne(ka, kd, kd / ka, rmax, (squares / samples) ** 0.5, single.relative_residual)


def steady_state(fit: Fit) -> SteadyState | None:
    """None unless three concentrations have plateaus and these reach towards KD from both sides."""
    plateaus = _plateaus(fit) if fit.model.binding.count else []
    if len({concentration for concentration, *_ in plateaus}) < ENOUGH_CONCENTRATIONS:
        return None
    molar, responses, _ = points = np.array(sorted(plateaus)).T
    logs = np.arange(np.log10(molar[0] / _BEYOND), np.log10(molar[-1] * _BEYOND), _STEP)
    squares, rmax, *_ = isotherms(molar, responses, logs)
    if not 0 < (best := squares.argmin()) < len(logs) - 1:
        return None
    return SteadyState(float(10.0 ** logs[best]), float(rmax[best]), *map(tuple, points.tolist()))


def isotherms(molar: Array, responses: Array, logs: Array, offset: bool = False) -> tuple[Array, Array, Array, Array]:
    """For each log10 KD the least squares; and their Rmax, their offset, and the information on Rmax."""
    occupancy = molar / (molar + 10.0 ** logs[:, None])
    mean, level = (occupancy.mean(axis=1), responses.mean()) if offset else (np.zeros(len(logs)), 0.0)
    shapes, centred = occupancy - mean[:, None], responses - level
    information = np.sum(shapes**2, axis=1)
    rmax = shapes @ centred / information
    return np.sum((centred - rmax[:, None] * shapes) ** 2, axis=1), rmax, level - rmax * mean, information


def _plateaus(fit: Fit) -> list[tuple[float, float, float]]:
    """The fit says whether an injection has levelled off; the level itself is the mean of its last tenth."""
    observations, timing, found = fit.observations, fit.signal.conditions.timing, []
    additive = fit.contribution(effect for effect in fit.model.standard_deviations if isinstance(effect, Additive))
    expanded = map(observations.rows.expand, (fit.signal.value, additive))
    for curve, used, binding, effects in zip(observations.data.curves, observations.used, *expanded):
        time, measured = curve.time[used], curve.response[used]
        for injection in recorded(curve):
            end, contact = injection.stop + timing.delay + timing.overrun, injection.stop - injection.start
            late = (time > end - contact / 10) & (time <= end)
            if injection.concentration and late.any():
                before, last = np.interp(end - contact / 4, time, binding), binding[late][-1]
                if abs(last - before) < _PLATEAU * last:
                    found.append((injection.concentration, (measured - effects)[late].mean(), measured[late].mean()))
    return found
