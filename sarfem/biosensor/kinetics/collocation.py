"""Radau collocation for all curves and all times at once.

Each phase is cut into panels that grow from its edge. On a panel the states are polynomials that start where the last
panel ended and satisfy the equation at five Radau nodes. In the order of curve, time and state, the Jacobian of all
these conditions is one banded matrix, so a Newton step, or a sensitivity, is one call of LAPACK.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack
from scipy.special import roots_jacobi

from sarfem._base.arrays import Array

from .protocol import Protocol

_STAGES = 5
_GROWTH = 2.2

# The inner Radau nodes are the roots of a Jacobi polynomial.
_POINTS = np.concatenate([[0], (roots_jacobi(_STAGES - 1, 1, 0)[0] + 1) / 2, [1]])
_TO_POWERS = np.linalg.inv(np.vander(_POINTS, increasing=True))
_DERIVATIVE = (np.vander(_POINTS[1:], _STAGES, increasing=True) * np.arange(1, _STAGES + 1)) @ _TO_POWERS[1:]


class IntegrationError(ArithmeticError):
    """Newton's method found no solution of a mechanism's equations."""


class Panels:
    """Values at the nodes are arrays of quantities x nodes. All are 0 before a curve's first injection."""

    def __init__(self, protocol: Protocol, ends: Array, first_width: float, pieces: int = 1) -> None:
        """Until each curve's time in `ends`. Each panel is cut into `pieces` again."""
        durations = np.diff(np.minimum(np.column_stack([protocol.starts, ends]), ends[:, None])).ravel()
        cuts = {duration: _cuts(duration, first_width, pieces) for duration in set(durations.tolist())}
        phase = np.repeat(np.arange(len(durations)), [len(cuts[duration]) - 1 for duration in durations])
        ages = np.concatenate([cuts[duration][:-1] for duration in durations])
        self._widths = np.concatenate([np.diff(cuts[duration]) for duration in durations])
        self._starts, curve = protocol.starts.take(phase) + ages, phase // protocol.starts.shape[1]
        self._continues = np.append(False, np.diff(curve) == 0)
        # One sorted key for all curves.
        self._first, self._last = protocol.starts[:, :1], ends[:, None]
        self._offsets = np.cumsum(self._last - self._first + 1)[:, None] - self._last
        self._keys = self._starts + self._offsets[curve, 0]
        self._ranges = np.searchsorted(curve, np.arange(len(ends) + 1))[:, None]
        self._bands: dict[int, Array] = {}

        self.curve, self.phase = np.repeat(curve, _STAGES), np.repeat(phase, _STAGES)
        self.elapsed = (ages[:, None] + self._widths[:, None] * _POINTS[1:]).ravel()
        self.widths = np.repeat(self._widths, _STAGES)
        self.knots = protocol.at_ages(cuts[max(cuts)])

    def _with_starts(self, values: Array) -> Array:
        """As quantities x panels x points."""
        full = np.zeros((len(values), len(self._widths), _STAGES + 1))
        full[:, :, 1:] = values.reshape(len(values), -1, _STAGES)
        full[:, 1:, 0] = full[:, :-1, -1] * self._continues[1:]
        return full

    def defect(self, values: Array, slopes: Array) -> Array:
        """How far `slopes` exceed the derivative of `values`, times each panel's width."""
        return self.widths * slopes - (self._with_starts(values) @ _DERIVATIVE.T).reshape(values.shape)

    def interpolate(self, values: Array, time: Array) -> Array:
        """As curves x times x quantities."""
        panel = (np.searchsorted(self._keys, time + self._offsets) - 1).clip(self._ranges[:-1], self._ranges[1:] - 1)
        local = ((time - self._starts[panel]) / self._widths[panel]).clip(0, 1)
        weights = np.vander(local.ravel(), _STAGES + 1, increasing=True) @ _TO_POWERS
        stencils = self._with_starts(values).transpose(1, 2, 0)[panel.ravel()]
        return (weights[:, None] @ stencils).reshape(*time.shape, len(values))

    def linearised(self, jacobian: Array) -> Callable[[Array], Array]:
        """The solver of δ′ = Jδ + f, for J as states x states x nodes and width·f as states x sources x nodes."""
        states = len(jacobian)
        below, above = _STAGES * states, (_STAGES - 1) * states
        band = self._band(states).copy()
        for column in range(states):
            diagonal = below + above - column
            band[:, column, diagonal : diagonal + states] -= (jacobian[:, column] * self.widths).T
        factors, pivots, singular = lapack.dgbtrf(band.reshape(-1, band.shape[2]).T, below, above, overwrite_ab=True)
        if singular:
            raise IntegrationError

        def solve(sources: Array) -> Array:
            flat = sources.transpose(1, 2, 0).reshape(sources.shape[1], -1).T
            solution = lapack.dgbtrs(factors, below, above, flat, pivots)[0]
            return solution.T.reshape(sources.shape[1], -1, states).transpose(2, 0, 1)

        return solve

    def _band(self, states: int) -> Array:
        """The derivative in LAPACK's band storage, as nodes x states x diagonals."""
        if states not in self._bands:
            centre = (2 * _STAGES - 1) * states
            band = np.zeros((len(self._widths), _STAGES, states, centre + _STAGES * states + 1))
            for row in range(_STAGES):
                for node in range(_STAGES):
                    band[:, node, :, centre + (row - node) * states] = _DERIVATIVE[row, node + 1]
                band[:-1, -1, :, centre + (row + 1) * states] = _DERIVATIVE[row, 0] * self._continues[1:, None]
            self._bands[states] = band.reshape(-1, states, band.shape[3])
        return self._bands[states]


def _cuts(duration: float, first_width: float, pieces: int) -> Array:
    if duration <= 0:
        return np.zeros(1)
    count = max(int(np.ceil(np.log(duration / first_width) / np.log(_GROWTH))), 0) + 1
    coarse = np.append(0, duration / _GROWTH ** np.arange(count)[::-1])
    return np.interp(np.arange(count * pieces + 1) / pieces, np.arange(count + 1), coarse)
