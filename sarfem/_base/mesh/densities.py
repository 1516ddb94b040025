"""Densities that are known apart from a mesh, and meshes that resolve them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .geometry import Mesh, lumped_mass, units_of, volumes
from .locating import Locator
from .refinement import refine_within

_MOST_ANCHORS = 400


@dataclass(frozen=True, eq=False)
class Density:
    """Its values `at` any points. Around each of `anchors` it has detail of the size in `spacings`."""

    at: Callable[[Array], Array]
    anchors: Array
    spacings: Array

    @classmethod
    def of_peaks(cls, centres: Array, masses: Array, width: float) -> "Density":
        def at(points: Array) -> Array:
            squares = np.sum((points[:, :, None] - centres[:, None]) ** 2, axis=0) / width**2
            return np.where(squares < 25, np.exp(-np.minimum(squares, 25) / 2), 0) @ masses / (2 * np.pi * width**2)

        return cls(at, centres, np.full(len(masses), width))

    @classmethod
    def of_nodes(cls, mesh: Mesh, values: Array) -> "Density":
        """Zero outside the mesh."""
        mass = lumped_mass(mesh)
        amounts = np.abs(values) * mass
        order = np.argsort(-amounts)[:_MOST_ANCHORS]
        heavy = order[amounts[order] > 1e-3 * amounts.sum()]
        locator, spacings = Locator(mesh.p, mesh.t), mass[heavy] ** (1 / len(mesh.p))
        return cls(lambda points: np.nan_to_num(locator.interpolate(values, points)), mesh.p[:, heavy], spacings)


def resolving(mesh: Mesh, densities: Sequence[Density], max_nodes: int) -> Mesh:
    """Refine, coarsest cells first, until the mesh shows their detail or the nodes are spent."""
    units, dimensions = units_of(mesh), len(mesh.p)
    stretch = units[:, :, None] / units.prod() ** (1 / dimensions)
    anchors, spacings = (
        np.hstack([each.anchors for each in densities]),
        np.hstack([each.spacings for each in densities]),
    )
    within_budget = True
    while within_budget:
        sizes = (math.factorial(dimensions) * volumes(mesh.p, mesh.t)[:, None]) ** (1 / dimensions)
        distances = np.linalg.norm((mesh.p[:, mesh.t].mean(axis=1)[:, :, None] - anchors[:, None]) / stretch, axis=0)
        too_coarse = np.flatnonzero(((sizes > 1.2 * spacings) & (distances < sizes + 2 * spacings)).any(axis=1))
        if not len(too_coarse):
            break
        mesh, _, within_budget = refine_within(mesh, too_coarse[np.argsort(-sizes[too_coarse, 0])], max_nodes, units)
    return mesh
