"""Integrals of a finite-element function against a weight that may jump."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.geometry import Mesh, local_edges, units_of, volumes
from sarfem._base.mesh.marginals import quadrature

from .fields import field_at

_FEWEST, _MOST = 10_000, 300_000  # pieces: before the weight is trusted to have shown its detail; and in all
_NEAR_CORNER = 0.98  # of the way from a piece's centre; on the boundary itself a weight may be singular


@dataclass(frozen=True)
class Integral:
    """An integral of the solution, and an interval that is meant to hold the true one with 95% probability."""

    value: float
    interval: tuple[float, float]


class Loads(NamedTuple):
    """A weight, as the mesh sees it."""

    at_nodes: Array  # ∫ weight · φ
    variation: Array  # on each cell, ∫ of the weight's squared distance from its mean there
    error: float  # about the most by which the quadrature misses the integral of x


def loads_of(mesh: Mesh, weight: Any, sizes: Array, enough: float) -> Loads:
    """By a rule of second degree on pieces of the cells, which are halved where the weight is far from linear.

    That ends when the error is under `enough` of ∫ |weight| · `sizes`.
    """
    corners, count = mesh.t.shape
    rule, probes = (share * np.eye(corners) + (1 - share) / corners for share in ((corners + 1) ** -0.5, _NEAR_CORNER))
    points, scaled = mesh.p.T[mesh.t.T], (mesh.p / units_of(mesh)).T[mesh.t.T]  # cells x corners x axes
    # A piece has its cell, its volume, and its corners in that cell's barycentric coordinates.
    pieces: tuple[Array, ...] = np.arange(count), volumes(mesh.p, mesh.t), np.tile(np.eye(corners), (count, 1, 1))
    while (large := pieces[1] > pieces[1].sum() / _FEWEST).any():
        pieces = _joined(_of(pieces, ~large), _halved(_of(pieces, large), scaled))

    def sampled(cells: Array, shares: Array, hats: Array) -> tuple[Array, ...]:
        places = np.vstack([rule, probes]) @ hats @ points[cells]
        values = field_at(weight, places.reshape(-1, corners - 1).T, "weight").reshape(len(cells), -1)
        bends = np.abs(values[:, corners:] - values[:, :corners] @ (probes @ np.linalg.inv(rule)).T).max(axis=1)
        return cells, shares, hats, values[:, :corners], bends

    found = sampled(*pieces)
    while True:
        cells, shares, hats, values, bends = found
        amounts, jump = shares * sizes[mesh.t].mean(axis=0)[cells], max(np.ptp(values), bends.max() / 4, 1e-300)
        # A jump misplaces up to a quarter of its piece. A smooth weight bends by h², and the rule errs by about h⁴.
        errors = amounts * np.minimum(bends / jump, 1) ** 2 * jump / 4 * (bends > 1e-9 * np.abs(values).max())
        if errors.sum() <= enough * amounts @ np.abs(values).mean(axis=1) or len(cells) > _MOST:
            break
        worst = errors > errors.max() / 8
        found = _joined(_of(found, ~worst), sampled(*_halved(_of(found[:3], worst), scaled)))
    parts = np.einsum("pq,pqc->cp", values * shares[:, None] / corners, rule @ hats)
    whole, first, second = (np.bincount(cells, shares * np.mean(values**power, axis=1)) for power in range(3))
    at_nodes = np.bincount(mesh.t[:, cells].ravel(), parts.ravel())
    return Loads(at_nodes, np.maximum(second - first**2 / whole, 0), float(errors.sum()))


def fixed_loads(mesh: Mesh, weight: Any) -> Loads:
    """By the rule with which results in format versions 4 and 5 showed their integrals."""
    points, shares, hats = quadrature(mesh)
    values = field_at(weight, points.reshape(2, -1), "weight").reshape(shares.shape)
    at_nodes = np.bincount(mesh.t.ravel(), (hats.T @ (values * shares)).ravel())
    return Loads(at_nodes, shares.sum(axis=0) * values.var(axis=0), 0.0)


def _of(pieces: tuple[Array, ...], chosen: Array) -> tuple[Array, ...]:
    return tuple(each[chosen] for each in pieces)


def _joined(first: tuple[Array, ...], second: tuple[Array, ...]) -> tuple[Array, ...]:
    return tuple(map(np.concatenate, zip(first, second)))


def _halved(pieces: tuple[Array, ...], points: Array) -> tuple[Array, ...]:
    """Across their longest edges."""
    cells, shares, hats = pieces
    ends, corners, each = local_edges(hats.shape[1]), hats @ points[cells], np.arange(len(cells))
    squares = np.sum((corners[:, ends[0]] - corners[:, ends[1]]) ** 2, axis=2)
    one, other = ends[:, np.argmax(squares > (1 - 1e-6) * squares.max(axis=1, keepdims=True), axis=1)]
    halves = np.array([hats, hats])
    halves[0, each, one] = halves[1, each, other] = (hats[each, one] + hats[each, other]) / 2
    return np.tile(cells, 2), np.tile(shares / 2, 2), np.concatenate(halves)
