"""The curve that other injections would give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sarfem._base.arrays import Array, floats, vector
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.geometry import lumped_mass

from ..data.cells import estimate
from ..data.sensorgrams import Injection, checked_injections
from ..findings.quality import AT_NOISE
from ..fitting.intervals import Intervals
from ..fitting.penalties import SITE
from ..fitting.request import Request
from ..fitting.stored import restored_binding
from ..fitting.tied import capacity_direction
from ..kinetics.protocol import Protocol
from ..kinetics.simulation import response_of
from ..record import Record


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """`response` at each `time`, between its 95% bounds `lower` and `upper`, in the response's unit."""

    time: Array
    response: Array
    lower: Array
    upper: Array

    def __repr__(self) -> str:
        top = int(self.response.argmax())
        value, bounds = estimate(float(self.response[top]), (float(self.lower[top]), float(self.upper[top])))
        return f"<Prediction: {len(self.time)} times; highest {value} [{bounds}] at {self.time[top]:g} s>"


def predicted(result: Record, time: ArrayLike, injections: Sequence[Injection]) -> Prediction:
    """The model's own response. Its parameters' error is passed on to first order.

    A few sites draw a broad population or a misfit in one of many ways, so there the band also reaches the map's curve.
    """
    times, protocol = vector(np.atleast_1d(floats(time, "time")), "time"), Protocol.of([checked_injections(injections)])
    if not (result.overall or (result.verdict is None and result.interactions)):
        raise SarfemError(f"This result claims no binding, so it predicts nothing. {result.verdict_reason or ''}")
    if len(result.runs) > 1:
        assert result._model
        binding, covariance = restored_binding(result._model), np.array(result._model["covariance"])
        response = response_of(binding, protocol, times)
        # The mean capacity is the one that is asked about, so the error that moves with it is taken out.
        weights = np.linalg.solve(covariance, capacity_direction(binding))
        weights /= weights @ capacity_direction(binding)
        slopes = response.slopes[0] - np.outer(response.slopes[0] @ capacity_direction(binding), weights)
        half = ndtri(0.975) * np.sqrt(np.sum(slopes @ covariance * slopes, axis=1).clip(0))
    else:
        fit, binding = result._fits[0], result._fits[0].model.binding
        response, intervals = response_of(binding, protocol, times), Intervals(fit, Request().optional)
        directions = np.pad(response.slopes[0], ((0, 0), (0, len(fit.model.fixed))))
        half = np.array([intervals.half_width(direction) for direction in directions])
    value = response.total[0]
    if not binding.coupled and (any(row.broad for row in result.interactions) or result.fit_quality != AT_NOISE):
        # The search leaves out any site that gains less than its price, so the sites may be off by that much deviance.
        half *= np.sqrt(1 + SITE / ndtri(0.975) ** 2)
        amounts = lumped_mass(result.mesh) * result.mean
        half = np.hypot(half, protocol.clock(times[None]).occupancy(result.mesh.p)[0] @ amounts - value)
    return Prediction(times, value, (value - half).clip(0), value + half)
