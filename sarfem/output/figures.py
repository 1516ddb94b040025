"""What figures show, apart from how they are drawn."""

import numpy as np
from skfem import MeshTri

from ..arrays import Array
from ..fem.assembly import lumped_mass
from ..fem.meshes import Domain, bounding_box

_MARGIN = 0.6  # decades


def signal_box(mesh: MeshTri, signal: Array) -> Domain:
    """Where nearly all of the signal is, and a margin."""
    amounts, sides = np.abs(signal) * lumped_mass(mesh), []
    for coordinate, (first, last) in zip(mesh.p, bounding_box(mesh)):
        order = np.argsort(coordinate)
        low, high = np.interp(np.array([0.005, 0.995]) * amounts.sum(), np.cumsum(amounts[order]), coordinate[order])
        sides.append((max(float(low) - _MARGIN, first), min(float(high) + _MARGIN, last)))
    return sides[0], sides[1]
