"""Any mechanism in time, with or without transport.

Behind a transport coefficient kt, the surface concentration A is where supply meets demand:

    kt·(C − A) = R′ = A·Σon + Σoff.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from sarfem._base.arrays import Array

from .binding import KA, KD, RMAX, Binding
from .collocation import IntegrationError, Panels
from .inflow import Inflow
from .mechanisms.mechanism import Constants
from .response import Response

_STEP = 1e-7  # of a capacity, or in decades
_TOLERANCE = 1e-4  # of a capacity, on Newton's last step; the error left is about its square
_MOST_ITERATIONS = 40
_PIECES = ((8, 1), (30, 2), (70, 4), (np.inf, 6))  # up to these Damköhler numbers, for an error of 0.1% at worst


def pieces_for(binding: Binding) -> int:
    """Slow transport fills the surface at a steady pace and then stops short, and that corner needs shorter panels."""
    return next(pieces for damkohler, pieces in _PIECES if binding.damkohler <= damkohler)


class Trajectory:
    states: Array  # at the panels' nodes

    def __init__(self, binding: Binding, inflow: Inflow, panels: Panels, near: "Trajectory | None" = None) -> None:
        """A trajectory `near` this one starts Newton's method."""
        self.binding, self.inflow, self.panels = binding, inflow, panels
        self._concentration = inflow.in_phase(panels.phase, panels.elapsed)[0]
        logs = binding.by_curve[panels.curve] if len(binding.by_curve) > 1 else binding.by_curve
        self._constants = 10.0 ** logs.T[:, None]
        self._capacities = np.repeat(self._constants[RMAX : binding.sites.size : 3, 0], binding.mechanism.states, 0)
        empty = np.zeros((len(self._capacities), len(panels.phase)))
        if near is not None and near.states.shape == empty.shape:
            with suppress(IntegrationError):
                self.states, self._solve = self._newton(near.states * (self._capacities / near._capacities))
                return
        self.states, self._solve = self._newton(empty)

    def _rates(self, bound: Array, constants: Array, concentration: Array) -> tuple[Array, Array]:
        """bound′ and A."""
        mechanism, end = self.binding.mechanism, self.binding.sites.size
        own = {parameter.name: value for parameter, value in zip(mechanism.parameters, constants[end:])}
        k = Constants(kd=constants[KD:end:3], ka=constants[KA:end:3], rmax=constants[RMAX:end:3], **own)
        on, off = mechanism.rates(bound, k)
        if self.binding.log_kt is not None:
            kt = constants[-1]
            concentration = (kt * concentration - off.sum(axis=0)) / (kt + np.maximum(on.sum(axis=0), 0))
        return concentration * on + off, concentration

    def _newton(self, start: Array) -> tuple[Array, Callable[[Array], Array]]:
        states, sizes = start, self._capacities
        nudges = _STEP * sizes[:, None] * np.eye(len(sizes), len(sizes) + 1, 1)[:, :, None]
        for _ in range(_MOST_ITERATIONS):
            rates = self._rates(states[:, None] + nudges, self._constants, self._concentration)[0]
            solve = self.panels.linearised((rates[:, 1:] - rates[:, :1]) / (_STEP * sizes))
            step = solve(self.panels.defect(states, rates[:, 0])[:, None])[:, 0]
            size = np.abs(step / sizes).max()
            if size < _TOLERANCE:
                return states + step, solve
            if not np.isfinite(size):
                break
            states = np.clip(states + step, -0.2 * sizes, 1.2 * sizes)
        raise IntegrationError

    def total_under(self, inflow: Inflow, panels: Panels, time: Array) -> Array:
        """The response under a slightly different inflow, to first order."""
        if len(panels.phase) != len(self.panels.phase):
            return Trajectory(self.binding, inflow, panels).total(time)
        rates = self._rates(self.states[:, None], self._constants, inflow.in_phase(panels.phase, panels.elapsed)[0])[0]
        states = self.states + self._solve(panels.defect(self.states, rates[:, 0])[:, None])[:, 0]
        return panels.interpolate(states.sum(axis=0, keepdims=True), time)[:, :, 0]

    @cached_property
    def _nodal_response(self) -> Array:
        """Each site's response, its slopes in the parameters, and last in ln C."""
        count = self.binding.size
        # One column for each parameter, one for the concentration, and one that stays.
        chain = np.eye(len(self._constants), count + 2) * (np.arange(count + 2) < count)
        concentration = self._concentration * (1 + _STEP * (np.arange(count + 2) == count))[:, None]
        rates = self._rates(self.states[:, None], self._constants * 10.0 ** (_STEP * chain[:, :, None]), concentration)
        slopes = self._solve((rates[0][:, :-1] - rates[0][:, -1:]) * (self.panels.widths / _STEP)).sum(axis=0)
        return np.vstack([self.states.reshape(self.binding.count, -1, self.states.shape[1]).sum(axis=1), slopes])

    def response(self, time: Array) -> Response:
        return Response(self.panels.interpolate(self._nodal_response, time), self.binding.count)

    def total(self, time: Array) -> Array:
        return self.panels.interpolate(self.states.sum(axis=0, keepdims=True), time)[:, :, 0]

    # As a supply for other sites.

    @property
    def knots(self) -> Array:
        knots = self.panels.knots
        return np.hstack([knots, self.inflow.knots]) if self.inflow.rise else knots

    def at(self, time: Array) -> tuple[Array, Array]:
        """A, and its dose ∫C dt − R/kt."""
        bulk, dose = self.inflow.at(time)
        if self.binding.log_kt is None:
            return bulk, dose
        states = self.panels.interpolate(self.states, time).transpose(2, 0, 1)
        return self._rates(states, self._constants, bulk)[1], dose - states.sum(axis=0) / 10.0**self.binding.log_kt
