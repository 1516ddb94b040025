"""The curves that are drawn: the reported rows, with the listed corrections by least squares.

The fit lets baselines wander, which is right for the constants, but no figure shows a wander. So the drawn curves are
held to plain least squares. They get the standard fit's own freedom. If they still miss by notably more, the rows get
the capacities of least squares; and only if that is not enough, its rates too.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from ..data.notes import Note
from ..fitting.discrepancy import roughness
from ..fitting.intervals import Intervals
from ..fitting.likelihood import Fit
from ..fitting.model import Model
from ..fitting.optimiser import EXACTLY, Constraint, minimise
from ..fitting.posterior import Posterior
from ..instrument.effect import Additive, Effect
from ..instrument.scale import Scale
from ..kinetics.binding import RMAX
from ..kinetics.collocation import IntegrationError
from .constants import QUANTITIES, Overall, fitted, site_of
from .interactions import Interaction, first_step, overall_of
from .rivals import spanning

_NOTABLY = 1.15  # a factor between two residuals that a plot begins to show
_CAPACITY = Note.step(
    "least-squares-capacity",
    "The capacity that allows for a wandering baseline misses the curves, so that of least squares is given, with an "
    "interval that spans both.",
)
_LEAST_SQUARES = Note.step(
    "least-squares-constants",
    "The constants that allow for a wandering baseline miss the curves, so those of least squares are given, with "
    "intervals that span both.",
)


class Reported(NamedTuple):
    """At each curve's samples, and NaN at spikes. corrected: the response less those corrections, over its scale."""

    model: tuple[Array, ...]
    corrected: tuple[Array, ...]
    model_residual: float

    @classmethod
    def of(cls, drawn: Fit) -> "Reported":
        observations, curves = drawn.observations, drawn.observations.data.curves
        additive = drawn.contribution(each for each in drawn.model.standard_deviations if isinstance(each, Additive))
        model, added = (
            observations.at_samples(observations.rows.at_samples(each)) for each in (drawn.fitted, additive)
        )
        scales = np.broadcast_to(drawn.scales.ravel(), len(curves))
        corrected = tuple((curve.response - own) / scale for curve, own, scale in zip(curves, added, scales))
        return cls(model, corrected, drawn.relative_residual)


def drawn_fit(
    fit: Fit, rows: Sequence[Interaction], capacities: Sequence[float], listed: Collection[Effect], standard: float
) -> Fit:
    """`capacities` are this run's own, and `standard` is the standard fit's relative residual."""
    observations, model = fit.observations.with_roughness(0.0), fit.model.with_disturbances({})
    if not model.binding.own:
        model = model.with_sites(np.log10([(row.kd, row.ka, size) for row, size in zip(rows, capacities)]))

    def with_only(effects: Collection[Effect]) -> Fit:
        shown = model.without(*(each for each in model.standard_deviations if each not in effects))
        try:
            free = Fit(observations, shown, fit)
        except IntegrationError:
            free = Fit(observations, shown.with_binding(shown.binding.without_transport()), fit)
        return _plausible(free, fit)

    drawn = with_only(listed)
    if rows and observations.data.on_one_sensor is False and drawn.relative_residual > standard:
        return with_only([*listed, *(each for each in fit.gains if isinstance(each, Scale))])
    return drawn


def _plausible(drawn: Fit, fit: Fit) -> Fit:
    """A correction takes up the wander only as far as is plausible, or as the `fit` had it. No capacity is negative."""
    limits = {each: max(fit.size_over_plausible(each), 1.0) for each in drawn.model.standard_deviations}
    while beyond := [each for each, limit in limits.items() if drawn.size_over_plausible(each) > _NOTABLY * limit]:
        narrower: dict[Effect, float] = {each: drawn.model.standard_deviations[each] / 2 for each in beyond}
        drawn = Fit(drawn.observations, drawn.model.with_effects(narrower), drawn)
    return drawn


def held_to_the_curves(
    drawn: Fit, rows: tuple[Interaction, ...], overall: Overall, standard: float
) -> tuple[Fit, tuple[Interaction, ...], Overall]:
    observations, binding = drawn.observations, drawn.model.binding
    if len(rows) > 1:
        standard = min(standard, minimise(observations, Model().with_sites(binding.sites)).relative_residual)
    if drawn.relative_residual <= _NOTABLY * standard:
        return drawn, rows, overall
    least = fitted(observations, drawn.model, drawn)
    near_enough = _NOTABLY**0.5 * least.relative_residual
    if drawn.relative_residual <= near_enough:
        return drawn, rows, overall
    if not binding.own and (resized := _with_rates_held(drawn)).relative_residual <= near_enough:
        rows = tuple(map(_resized, rows, resized.model.binding.capacities.tolist(), resized.shares.tolist()))
        return resized, rows, _whole(rows, overall)
    intervals = Intervals(Fit(observations.with_roughness(roughness(Posterior(least))), least.model, least))
    if binding.own:
        row, equilibrium = first_step(intervals)
        rows = (replace(_moved(rows[0], row), parameters=row.parameters, second_step=row.second_step),)
        return least, rows, spanning(equilibrium, overall) if equilibrium else overall
    rows = tuple(
        replace(_moved(row, site_of(intervals, n).constants), share=float(least.shares[n]))
        for n, row in enumerate(rows)
    )
    return least, rows, _whole(rows, overall)


def _with_rates_held(drawn: Fit) -> Fit:
    held = Constraint.freeing(drawn.model, slice(RMAX, drawn.model.binding.sites.size, 3))
    return minimise(drawn.observations, drawn.model, drawn, EXACTLY, held)


def _resized(row: Interaction, rmax: float, share: float) -> Interaction:
    ends = *row.rmax_interval, rmax
    return replace(row, rmax=rmax, rmax_interval=(min(ends), max(ends)), share=share, flags=(*row.flags, _CAPACITY))


def _whole(rows: tuple[Interaction, ...], overall: Overall) -> Overall:
    return overall_of(rows[0]) if len(rows) == 1 else overall


def _moved(row: Interaction, to: Interaction | Overall) -> Interaction:
    values: dict[str, Any] = {name: getattr(to, name) for name in QUANTITIES}
    return replace(spanning(row, to), **values, flags=(*row.flags, _LEAST_SQUARES))
