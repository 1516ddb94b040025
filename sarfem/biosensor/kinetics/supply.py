"""The occupancy of independent sites under a concentration A(t) that varies within the phases.

In s = ∫(ka·A + kd) dt the equation reads dθ/ds = e − θ, where e = ka·A/(ka·A + kd) is the equilibrium. Over a step of
length S the mean ē follows from the dose ∫A dt. With e linear in s, through that mean and its final value e₁,

    θ₁ = θ₀ e⁻ˢ + ē (1 − e⁻ˢ) + (e₁ − ē) (1 + e⁻ˢ − 2 (1 − e⁻ˢ)/S).

That is exact for a constant A, for sites that only collect the dose, and for sites that keep up with A.
"""

import typing

import numpy as np

from sarfem._base.arrays import Array

_TRACE = 1e-40  # M, and M·s; keeps 0/0 and subnormal numbers away


class Supply(typing.Protocol):
    @property
    def knots(self) -> Array:
        """Times, as curves x times, between which A is smooth and changes little."""

    def at(self, time: Array) -> tuple[Array, Array]:
        """A and its dose, as curves x times."""


class Steps:
    def __init__(self, supply: Supply, time: Array) -> None:
        times = np.hstack([time, np.minimum(supply.knots, time.max(axis=1, keepdims=True))])
        order = np.argsort(times, axis=1)
        grid = np.take_along_axis(times, order, axis=1)
        concentration, dose = supply.at(grid)
        self._concentration = np.maximum(concentration, _TRACE).T[1:, :, None].copy()
        self._doses = np.maximum(np.diff(dose), _TRACE).T[:, :, None].copy()
        self._lengths = np.diff(grid).T[:, :, None].copy()
        self._wanted = np.argsort(order, axis=1)[:, : time.shape[1]] * len(time) + np.arange(len(time))[:, None]

    def occupancy(self, points: Array) -> Array:
        """θ as curves x samples x sites."""
        kd, ka = 10.0**points
        mean = self._doses * ka
        length = mean + self._lengths * kd
        mean /= length
        lost = -np.expm1(-length)
        lag = 2 - lost - 2 * lost / length
        lag *= self._concentration / (self._concentration + kd / ka) - mean
        states = np.zeros((len(lost) + 1, *lost.shape[1:]))
        np.add(mean * lost, lag, out=states[1:])
        for before, after, kept in zip(states, states[1:], 1 - lost):
            after += kept * before
        return states.reshape(len(states) * len(self._wanted), -1).take(self._wanted, axis=0)
