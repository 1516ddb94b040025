"""A norm for x that is flat or gentle between jumps: that of the gradient, with each cell weighed by the last solution.

The weight (|∇x|² + ε²)^−¾ makes the norm about ∫ |∇x|^½. Unlike total variation, that prefers one sharp jump to a ramp.
"""

import numpy as np

from sarfem._base.arrays import Array

from .assembly import Space
from .norms import Smoothness

_GENTLE, _POWER = 0.05, -0.75  # ε, as a share of the range of x over the domain's size; both are empirical
_SHARED = 0.1  # of a steep slope goes to the cells around, which lets a jump move and keeps spikes down; empirical


def with_edges(space: Space) -> Smoothness:
    return Smoothness(tuple(space.units[:, 0].tolist()), 1, edges=True)


def stiffness(space: Space, nodal: Array | None) -> Array | float:
    """The factor on each cell."""
    if nodal is None or not np.ptp(nodal):
        return 1.0
    squares = np.sum((space.slopes(nodal) * space.units / np.ptp(nodal)) ** 2, axis=0)
    around = space.averaged(squares)[space.mesh.t].mean(axis=0)
    return (squares + _SHARED * (around - squares) + _GENTLE**2) ** _POWER
