"""How the curves may leave the model beyond white noise. Each kind is a Gaussian process with a size of its own.

Unlike effects, disturbances correct nothing: they only weigh the data.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from .timeline import Timeline

_SMOOTHED = 4.0  # samples over which instruments smooth
_VALVE = 2.0  # seconds for which valves and moving sensors disturb the signal
_PHASE_WAVES, _DOSE_WAVES = 6, 3  # empirical: few enough to be smooth, and more than three sites can absorb
_LOG_SPAN = 10  # the waves are even in log time from a tenth of a phase on


class Disturbance(NamedTuple):
    """form: at unit size, the covariance within each curve, as curves x rows x rows; or the terms, if `shared`.

    usual, largest: sizes over the largest response. The usual ones are empirical, from public measured runs.
    """

    name: str
    form: Callable[[Timeline], Array]
    usual: float
    largest: float
    shared: bool = False
    scales_with_signal: bool = False


def _memory(timeline: Timeline) -> Array:
    """Noise that is correlated over a few samples, and so averages out more slowly."""
    others = np.maximum(timeline.rows.weight**2 - 1, 0)
    return _independent(others / (others + _SMOOTHED))


def _edges(timeline: Timeline) -> Array:
    """In the first moments of each phase."""
    fading = np.exp(-2 * timeline.ages / _VALVE) * timeline.phases * timeline.heights**2
    return _independent(fading.sum(axis=(0, 3)) * timeline.rows.weight**2)


def _wander(timeline: Timeline) -> Array:
    """A baseline that walks at random, either way from the first injection."""
    weight = timeline.rows.weight
    return _random_walk(timeline.elapsed / timeline.duration) * weight[:, :, None] * weight[:, None]


def _warp(timeline: Timeline) -> Array:
    """A gain that walks at random."""
    return _random_walk(timeline.elapsed.clip(0) / timeline.duration) / timeline.top**2


def waves(timeline: Timeline, dose_waves: int = _DOSE_WAVES) -> Array:
    """In proportion to the response; cosines in log time and in log concentration, with a random walk's spectrum."""
    ages = timeline.ages * timeline.phases
    longest = ages.max(axis=(1, 2, 3), keepdims=True) + 1e-300
    log_time = np.log1p(_LOG_SPAN * ages / longest) / np.log1p(_LOG_SPAN)
    in_time = _cosines(log_time, _PHASE_WAVES) * timeline.phases[..., None]
    distinct = np.unique(timeline.concentrations[timeline.concentrations > 0])
    ranks = np.searchsorted(distinct, timeline.concentrations[:, 0]) / max(len(distinct) - 1, 1)
    in_dose = _cosines(ranks, max(min(dose_waves, len(distinct)), 1)) * timeline.heights[:, 0, :, None]
    terms = (in_time.transpose(1, 2, 0, 4, 3) @ in_dose[:, None, None]).reshape(*ages.shape[1:3], -1)
    return terms * timeline.rows.weight[:, :, None]


def _independent(variances: Array) -> Array:
    return variances[:, :, None] * np.eye(variances.shape[1])


def _random_walk(clock: Array) -> Array:
    here, there = clock[:, :, None], clock[:, None]
    return (np.abs(here) + np.abs(there) - np.abs(here - there)) / 2


def _cosines(position: Array, count: int) -> Array:
    numbers = np.arange(count)
    return np.cos(np.pi * numbers * position[..., None]) / (1 + numbers)


MEMORY = Disturbance("memory", _memory, 0.001, 1.0)
EDGES = Disturbance("edges", _edges, 0.01, 0.03)  # more is a spike or a wrong timing, and must not be excused
WANDER = Disturbance("wander", _wander, 0.005, 0.02)
WARP = Disturbance("warp", _warp, 0.01, 0.02, scales_with_signal=True)
# The model's own error. It is smooth in time and in the dose, just as one more site would be.
MISFIT = Disturbance("misfit", waves, 0.01, 0.05, shared=True)
NOISES = MEMORY, EDGES, WANDER, WARP
DISTURBANCES = {each.name: each for each in (*NOISES, MISFIT)}
