"""The curves that the reported rows give, with the reported corrections."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from ..fitting.likelihood import Fit
from ..instrument.effect import Additive
from ..kinetics.collocation import IntegrationError
from .corrections import Correction
from .interactions import Interaction


class Reported(NamedTuple):
    """At each curve's samples, and NaN at spikes. corrected: the response less those corrections, over its scale."""

    model: tuple[Array, ...]
    corrected: tuple[Array, ...]
    model_residual: float


def reported(
    fit: Fit, rows: Sequence[Interaction], capacities: Sequence[float], listed: Sequence[Correction]
) -> Reported:
    """The corrections take the amounts that suit these rows. `capacities` are this run's own."""
    observations, model, names = fit.observations, fit.model, {each.name for each in listed}
    model = model.without(*(e for e in model.standard_deviations if e.name not in names)).with_disturbances({})
    if not model.binding.own:
        model = model.with_sites(np.log10([(row.kd, row.ka, size) for row, size in zip(rows, capacities)]))
    try:
        shown = Fit(observations, model, fit)
    except IntegrationError:
        shown = Fit(observations, model.with_binding(model.binding.without_transport()), fit)
    additive = shown.contribution(effect for effect in model.standard_deviations if isinstance(effect, Additive))
    fitted, added = (observations.at_samples(observations.rows.at_samples(each)) for each in (shown.fitted, additive))
    curves = observations.data.curves
    scales = np.broadcast_to(shown.scales.ravel(), len(curves))
    corrected = tuple((curve.response - own) / scale for curve, own, scale in zip(curves, added, scales))
    return Reported(fitted, corrected, shown.squares**0.5 / (observations.norm or 1))
