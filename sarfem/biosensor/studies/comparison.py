"""Two results side by side: fold changes, and where their maps differ."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri
from skfem import MeshTri

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.densities import Density, resolving
from sarfem._base.mesh.geometry import lumped_mass
from sarfem._base.mesh.marginals import pieces
from sarfem._base.mesh.starting import starting_mesh

from ..data.cells import Interval
from ..findings.constants import QUANTITIES, Overall
from ..fitting.likelihood import Fit
from ..fitting.optimiser import minimise
from ..fitting.posterior import Posterior
from ..fitting.starts import as_one_site
from ..kinetics.window import Window
from ..mapping.ranges import NORMALS
from ..mapping.regions import Region
from ..record import Record
from .replicates import RATES

_NODES = 4000
# Three constants are asked whether they changed, and chance is to have only one try in twenty at all of them.
_CAUTION = float(ndtri(1 - 0.025 / len(RATES)) / ndtri(0.975))
_LEAST_SHIFT = 0.05  # of the signal


@dataclass(frozen=True, eq=False, repr=False)
class Compared:
    """ka, kd and KD are the second's overall constants over the first's, with 95% intervals.

    changed: the constants that are shown to differ. regions: pairs, of the first and the second result, whose shares
    of the signal are shown to differ. first, second: each map as its share of the signal per square decade, on `mesh`.
    """

    ka: float
    kd: float
    KD: float
    ka_interval: Interval
    kd_interval: Interval
    KD_interval: Interval
    changed: tuple[str, ...]
    regions: tuple[tuple[Region, Region], ...]
    same_design: bool
    mesh: MeshTri = field(repr=False)
    first: Array
    second: Array

    @property
    def different(self) -> bool:
        return bool(self.changed or self.regions)

    @property
    def difference(self) -> Array:
        return self.second - self.first


def compared(first: Record, second: Record) -> Compared:
    one, other = _constants(first, "first"), _constants(second, "second")
    folds: dict[str, Any] = {}
    changed: list[str] = []
    same_design = _same_design(first, second)
    alike = same_design and _same_design(first, second, within=1e-3) and all(map(_is_heterogeneous, (first, second)))
    repeatable = [each for result in (first, second) if alike and (each := _as_repeatable(result._fits[0]))]
    for name in RATES:
        fold, below, above = _fold(one, other, name)
        if len(repeatable) == 2:
            _, below, above = _fold(repeatable[0], repeatable[1], name)
        folds.update({name: 10**fold, f"{name}_interval": (10 ** (fold - below), 10 ** (fold + above))})
        changed += [name] * (fold > _CAUTION * below or -fold > _CAUTION * above)

    corners = np.hstack([first.mesh.p, second.mesh.p])
    box = np.column_stack([corners.min(axis=1), corners.max(axis=1)])
    densities = [Density.of_nodes(result.mesh, result.mean * result.sensitivity) for result in (first, second)]
    mesh = resolving(starting_mesh(box, None, _NODES), densities, _NODES)
    maps = [values / (lumped_mass(mesh) @ values or 1) for values in (each.at(mesh.p) for each in densities)]
    regions = _differing_regions(first, second, mesh, maps[1] - maps[0]) if same_design else ()
    return Compared(
        **folds,
        changed=tuple(changed),
        regions=regions,
        same_design=same_design,
        mesh=mesh,
        first=maps[0],
        second=maps[1],
    )


def _constants(result: Record, name: str) -> Overall:
    if not isinstance(result, Record):
        raise SarfemError(f"The {name} argument is a {type(result).__name__}; pass what sarfem.solve or load return.")
    if result.verdict is None:
        raise SarfemError(
            f"The {name} result was saved by sarfem 1.0; solve its data again: sarfem.solve(result.data)."
        )
    if result.overall is None:
        raise SarfemError(f"The {name} result has no constants to compare. {result.verdict_reason}")
    return result.overall


def _as_repeatable(fit: Fit) -> Overall | None:
    """One site's constants, with the scatter that repeats of this very design would show; if noise is all there is.

    How poorly one site stands for the surface is then the same in each repeat, and drops out of their ratio.
    """
    if fit.model.effects or fit.observations.noise.has_misfit or fit.model.binding.coupled:
        return None
    single, constants = minimise(fit.observations, as_one_site(fit), fit, 1e-4), dict[str, Any]()
    covariance = Posterior(single).of_parameters
    for name, slopes in QUANTITIES.items():
        direction = np.array([slopes.get(axis, 0) for axis in range(3)])
        half = min(ndtri(0.975) * np.sqrt(direction @ covariance @ direction), 30)
        low, constants[name], high = (
            10.0 ** (direction @ single.model.parameters + np.array([-half, 0, half]))
        ).tolist()
        constants[f"{name}_interval"] = low, high
    return Overall(**constants)


def _fold(first: Overall, second: Overall, name: str) -> tuple[float, float, float]:
    """log10 of the ratio, and how far it may be lower and higher. An open bound leaves that side open."""
    with np.errstate(divide="ignore"):
        (a, a_low, a_high), (b, b_low, b_high) = np.log10(
            [(getattr(each, name), *getattr(each, f"{name}_interval")) for each in (first, second)]
        ).tolist()
    return b - a, math.hypot(b - b_low, a_high - a), math.hypot(b_high - b, a - a_low)


def _is_heterogeneous(result: Record) -> bool:
    return len(result.interactions) > 1 or result.interactions[0].broad


def _same_design(first: Record, second: Record, within: float = 0.1) -> bool:
    """Shares of the signal depend on the concentrations and times."""
    one, other = ([*w.concentrations, w.contact, w.dissociation] for w in map(Window.of, (first.data, second.data)))
    return len(one) == len(other) and np.allclose(one, other, rtol=within, atol=0)


def _differing_regions(
    first: Record, second: Record, mesh: MeshTri, difference: Array
) -> tuple[tuple[Region, Region], ...]:
    """Along kd and KD, the cut across which most signal has moved; if the two shares' intervals are apart."""
    points, (amounts,) = pieces(mesh, difference[None])
    found = []
    for name in ("kd", "KD"):
        coordinate = np.array(NORMALS[name]) @ points
        order = np.argsort(coordinate)
        moved = np.abs(np.cumsum(amounts[order]))
        if moved.max() > _LEAST_SHIFT:
            # The middle of the plateau is farthest from the peaks on either side.
            plateau = coordinate[order][moved > 0.9 * moved.max()]
            inside = plateau[np.abs(plateau - coordinate[order][moved.argmax()]) < 1]
            cut = float(f"{10 ** ((inside.min() + inside.max()) / 2):.3g}")
            one, other = (result.region(**{name: (0, cut)}) for result in (first, second))
            if one.share_interval[1] < other.share_interval[0] or other.share_interval[1] < one.share_interval[0]:
                found.append((one, other))
    return tuple(found)
