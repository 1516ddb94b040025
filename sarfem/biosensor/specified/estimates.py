"""What a specified fit gives: its constants with 95% intervals, for the series and for each curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sarfem._base.arrays import Array

from ..data.cells import Interval
from ..data.notes import Note, doubts_of
from ..data.sensorgrams import Sensorgrams
from ..findings.constants import QUANTITIES, interval_of
from ..findings.corrections import Correction, correction_of
from ..findings.flags import causes_of
from ..findings.interactions import Constant, Interaction
from ..findings.pooling import over_runs
from ..findings.quality import POOR, grade_of
from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from ..fitting.observations import Observations
from ..kinetics.binding import RMAX
from .phases import Phase
from .sharing import SharedBinding
from .specification import Specification
from .squares import least_squares

Estimate = tuple[float, Interval]

_UNKNOWN: Estimate = math.nan, (0.0, math.inf)
_LINEAR = 1.0  # decades; a curve's own interval comes from the curvature, and is open if it is wider
_POOR = Note.of(
    "poor-fit",
    "The fit is poor, so its constants describe the curves only roughly.",
    "Look at the residuals, and try other terms, a local Rmax, or another model.",
)


@dataclass(frozen=True)
class CurveFit:
    """One curve; or, if only dissociations are fitted, one of them.

    number: of the curve, from 1. concentration: of its last injection, in M. sites: with this curve's constants.
    heights: each site's fitted response at the stop, if only dissociations are fitted.
    """

    number: int
    label: str
    concentration: float
    sites: tuple[Interaction, ...]
    heights: tuple[float, ...]
    rmse: float
    relative_residual: float


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    """`SpecifiedFit` describes the fields."""

    sites: tuple[Interaction, ...]
    curves: tuple[CurveFit, ...]
    terms: tuple[Correction, ...]
    kt: Constant | None
    relative_residual: float
    rmse: float
    fit_quality: str
    warnings: tuple[str, ...]
    settings: dict[str, Any]
    data: Sensorgrams
    model: tuple[Array, ...]
    version: str


def estimated(data: Sensorgrams, specification: Specification, at_hand: Observations | None = None) -> dict[str, Any]:
    """The fields of a `FitRecord`, but for the version."""
    phase = Phase.of(data, specification)
    fit = least_squares(phase.observations(at_hand), phase.specification)
    estimates, observations = _Estimates(fit, phase, specification), fit.observations
    fitted = observations.rows.expand(fit.fitted)
    numbered = any("[" in name for name in (*specification.fixed, *specification.local))
    order = np.arange(specification.sites) if numbered else np.argsort(-fit.shares)
    rows = [estimates.rows(site) for site in order]
    curves = []
    for place, (part, response, own) in enumerate(zip(phase.parts, observations.responses, fitted)):
        heights = 10.0 ** estimates.binding.sites_by_curve[place, order, RMAX] if not phase.chosen else np.empty(0)
        miss, size = (float(np.linalg.norm(each)) for each in (response - own, response))
        curves.append(
            CurveFit(
                part.number + 1, data.curves[part.number].label, part.dose, tuple(row[place + 1] for row in rows),
                tuple(heights.tolist()), miss / len(own) ** 0.5, miss / (size or 1),
            )
        )  # fmt: skip
    grade = grade_of(fit, fit.squares)
    return {
        "sites": tuple(row[0] for row in rows),
        "curves": tuple(curves),
        "terms": tuple(filter(None, (correction_of(fit, effect) for effect in specification.terms))),
        "kt": estimates.constant("kt", fit.model.binding.size - 1, "{response}/(M s)")[0]
        if specification.transport
        else None,
        "relative_residual": fit.relative_residual,
        "rmse": (fit.squares / sum(map(len, fitted))) ** 0.5,
        "fit_quality": grade,
        "warnings": (*([_POOR] if grade == POOR else []), *doubts_of(data.notices)),
        "settings": specification.as_settings(),
        "data": data,
        "model": phase.at_samples(observations.at_samples(np.concatenate(fitted)), data),
    }


class _Estimates:
    """Each method gives a list: first for the series, then for each of its curves."""

    def __init__(self, fit: Fit, phase: Phase, specification: Specification) -> None:
        assert isinstance(fit.model.binding, SharedBinding)
        self.fit, self.binding, self._intervals = fit, fit.model.binding, Intervals(fit)
        self._specification, self._names = specification, specification.names()
        self._dosed = np.array([any(each.concentration for each in curve.injections) for curve in phase.data.curves])

    def rows(self, site: int) -> list[Interaction]:
        wanted = ["kd"] if self._specification.has_free_heights else QUANTITIES
        found = {
            name: self._of({3 * site + axis: slope for axis, slope in slopes.items()}, site)
            if name in wanted
            else [_UNKNOWN] * (len(self._dosed) + 1)
            for name, slopes in QUANTITIES.items()
        }
        flags = list(self._flags(site, {name: found[name][0][1] for name in wanted}))
        opened, rows = {bound for _, bounds in flags for bound in bounds}, []
        parameters = enumerate(self.binding.mechanism.parameters, self.binding.sites.size)
        own = [self.constant(each.name, place, each.unit) for place, each in parameters]
        for place in range(len(self._dosed) + 1):
            values: dict[str, Any] = {}
            for name, estimates in found.items():
                values[name], (low, high) = estimates[place]
                values[f"{name}_interval"] = (
                    0.0 if (name, -1) in opened else low,
                    math.inf if (name, 1) in opened else high,
                )
            share = float(self.fit.shares[site])
            rows.append(Interaction(**values, share=share, flags=(), parameters=tuple(each[place] for each in own)))
        return [replace(rows[0], flags=tuple(text for text, _ in flags)), *rows[1:]]

    def constant(self, name: str, place: int, unit: str) -> list[Constant]:
        unit = unit.format(response=self.fit.observations.data.unit or "response units")
        return [Constant(name, *estimate, unit) for estimate in self._of({place: 1.0})]

    def _flags(self, site: int, intervals: dict[str, Interval]) -> Iterator[tuple[str, tuple[tuple[str, int], ...]]]:
        """What the experiment cannot show, unless a fixed value stands in for that."""
        open_bounds = {(name, -1) for name, (low, _) in intervals.items() if not low}
        open_bounds |= {(name, 1) for name, (_, high) in intervals.items() if math.isinf(high)}
        fixed = {own[0] for own in self._names[3 * site : 3 * site + 3] if set(own) & set(self._specification.fixed)}
        for flag in causes_of(self.binding.positions[:, site], self.fit, open_bounds):
            names = {name for name, _ in flag.opens}
            if not names & fixed and names - {"KD"} <= intervals.keys():
                yield flag.text, flag.opens

    def _of(self, slopes: dict[int, float], site: int = 0) -> list[Estimate]:
        """Of the product of some constants' powers. If one is local, the series has the curves' geometric mean."""
        sharing, intervals = self.binding.sharing, self._intervals
        places, powers = sharing.places[:, list(slopes)], np.array(list(slopes.values()))
        centres = self.binding.parameters[places] @ powers
        free = [{int(n): power for n, power in zip(own, powers) if not sharing.pinned[n]} for own in places]
        if not free[0]:
            fixed = self._specification.fixed
            given = ([fixed[name] for name in self._names[n] if name in fixed][-1] for n in slopes)
            value = math.prod(each**power for each, power in zip(given, slopes.values()))
            return [(value, (value, value))] * (len(self._dosed) + 1)
        if (places == places[0]).all():
            value = float(centres[0])
            return [(10**value, interval_of(intervals, value, free[0], site))] * (len(self._dosed) + 1)
        halves = np.array([intervals.half_width(intervals.direction(own)) for own in free])
        halves[halves > _LINEAR] = np.inf
        logs = np.column_stack([centres, centres - halves, centres + halves])
        each = [(value, (low, high)) for value, low, high in (10**logs).tolist()]
        return [over_runs(logs[self._dosed], agreeing=True)[:2], *each]
