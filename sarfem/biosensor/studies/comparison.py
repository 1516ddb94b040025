"""Two results side by side: fold changes, and where their maps differ."""

import math
from collections.abc import Mapping, Sequence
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

from ..data.cells import Interval, place_of
from ..data.sensorgrams import fingerprint_of, late_samples, side_by_side
from ..findings.constants import QUANTITIES, Overall
from ..findings.pooling import pooled
from ..fitting.likelihood import Fit
from ..fitting.optimiser import minimise
from ..fitting.posterior import Posterior
from ..fitting.starts import as_one_site
from ..instrument.disturbances import MEMORY
from ..kinetics.window import Window
from ..mapping.ranges import NORMALS
from ..mapping.regions import Region
from ..record import Record
from .prediction import predicted
from .replicates import RATES

UNNAMED = "first", "second"

Side = Record | Sequence[Record] | Mapping[str, Record]

_NODES = 4000
_SLIGHT_MEMORY = 0.1  # of the white noise's variance
# Three constants are asked whether they changed, and chance is to have only one try in twenty at all of them.
_CAUTION = float(ndtri(1 - 0.025 / len(RATES)) / ndtri(0.975))
_LEAST_SHIFT = 0.05  # of the signal
_SMALL, _NONE = 0.2, 0.001  # of a response: less than loadings of one ligand differ by, and less than any run shows


@dataclass(frozen=True, eq=False, repr=False)
class Compared:
    """ka, kd and KD are the second's overall constants over the first's, with 95% intervals.

    changed: the constants that are shown to differ. regions: pairs, of the first and the second result, whose shares
    of the signal are shown to differ. first, second: each map as its share of the signal per square decade, on `mesh`.
    supported: the nodes at which their bands are apart. names, runs: of each side. inconclusive: names of sides whose
    binding is not shown. response: the second's over the first's, under the same injection; None if that is unknown.
    weaker: the name of a side that gives only a small part of the other's response, or "".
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
    supported: Array
    names: tuple[str, ...]
    runs: tuple[int, ...]
    inconclusive: tuple[str, ...]
    response: float | None = None
    weaker: str = ""

    @property
    def different(self) -> bool:
        return bool(self.changed or self.regions or self.weaker)

    @property
    def difference(self) -> Array:
        return self.second - self.first


def compared(first: Side, second: Side, names: Sequence[str] | None = None) -> Compared:
    sides = _results(first, "first"), _results(second, "second")
    names = _names(sides, names)
    if not any(each.interactions for side in sides for each in side):
        raise SarfemError(f"Neither {names[0]!r} nor {names[1]!r} shows binding, so there are no constants to compare.")
    one, other = (pooled([_constants(each, name) for each in side]) for side, name in zip(sides, names))
    pair = [side[0] for side in sides if len(side) == 1 and side[0].overall]
    same_design = all(_same_design(sides[0][0], each) for each in (*sides[0], *sides[1]))
    alike = len(pair) == 2 and _same_design(pair[0], pair[1], within=1e-3) and all(map(_is_heterogeneous, pair))
    repeatable = [each for result in pair if alike and not result.runs and (each := _as_repeatable(result))]
    one, other = repeatable if len(repeatable) == 2 else (one, other)
    folds: dict[str, Any] = {}
    changed: list[str] = []
    for name in RATES:
        fold, below, above = _fold(one, other, name)
        is_open = math.isinf(below) and math.isinf(above)  # as between two upper bounds
        folds[name] = math.nan if is_open else 10**fold
        folds[f"{name}_interval"] = (0.0, math.inf) if is_open else (10 ** (fold - below), 10 ** (fold + above))
        if fold > _CAUTION * below or -fold > _CAUTION * above:
            changed.append(name)

    results = [*sides[0], *sides[1]]
    corners = np.hstack([each.mesh.p for each in results])
    box = np.column_stack([corners.min(axis=1), corners.max(axis=1)])
    densities = [Density.of_nodes(each.mesh, each.mean * each.sensitivity) for each in results]
    mesh = resolving(starting_mesh(box, None, _NODES), densities, _NODES)
    (before, *band), (after, *other_band) = (_shares(side, mesh) for side in sides)
    regions = _differing_regions(pair[0], pair[1], mesh, after - before) if same_design and len(pair) == 2 else ()
    apart = (band[0] > other_band[1]) | (other_band[0] > band[1])
    unproven = tuple(name for side, name in zip(sides, names) if not all(each.overall for each in side))
    response = _response_fold(*sides)
    return Compared(
        **folds,
        changed=tuple(changed),
        regions=regions,
        same_design=same_design,
        mesh=mesh,
        first=before,
        second=after,
        supported=apart & bool((changed or regions) and not unproven),
        names=tuple(names),
        runs=tuple(sum(len(each.runs) or 1 for each in side) for side in sides),
        inconclusive=unproven,
        response=response,
        weaker="" if response is None or _SMALL < response < 1 / _SMALL else names[int(response < 1)],
    )


def names_of(first: Side, second: Side) -> Sequence[str]:
    """Those that `compared` gives the sides by itself."""
    return _names((_results(first, "first"), _results(second, "second")), None)


def _results(side: Side, name: str) -> list[Record]:
    results: list[Any] = list(
        side.values() if isinstance(side, Mapping) else side if isinstance(side, Sequence) else [side]
    )
    for each in results or (side,):
        if not isinstance(each, Record):
            raise SarfemError(
                f"The {name} argument holds a {type(each).__name__}; pass what sarfem.solve or load return, or a list."
            )
    return list({fingerprint_of(each.data): each for each in results}.values())


def _response_fold(first: list[Record], second: list[Record]) -> float | None:
    """The measured response of one side, over what the other's constants give for the very same injections."""

    def fold(known: Record, other: Record) -> float:
        curve = max(other.data.curves, key=lambda curve: curve.injections[-1].concentration)
        late = late_samples(curve, curve.injections[-1])
        expected = predicted(known, curve.time[late], curve.injections).response.mean()
        return max(float(curve.response[late].mean() / expected), _NONE)

    if len({each.data.unit for each in (*first, *second)} - {""}) > 1:
        return None
    if binders := [each for each in first if each.overall]:
        return float(np.median([fold(binders[0], each) for each in second]))
    binders = [each for each in second if each.overall]
    return 1 / float(np.median([fold(binders[0], each) for each in first])) if binders else None


def _names(sides: Sequence[list[Record]], given: Sequence[str] | None) -> Sequence[str]:
    """What tells the two apart: the sample, or else the ligand."""
    if given is not None:
        if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 2:
            raise SarfemError(f"names is {given!r}; pass two, such as ('wild type', 'mutant').")
        return list(map(str, given))
    data = [side_by_side({str(n): each.data for n, each in enumerate(side)}) for side in sides]
    found = [[getattr(each, kind) for each in data] for kind in ("sample", "ligand")]
    return next((names for names in found if all(names) and len(set(names)) == 2), UNNAMED)


def _constants(result: Record, name: str) -> Overall:
    """An inconclusive signal may be no binding at all, so it gives no more than a least KD."""
    if result.verdict is None:
        raise SarfemError(
            f"The result {name!r} was saved by sarfem 1.0; solve its data again: sarfem.solve(result.data)."
        )
    if result.overall:
        return result.overall
    unknown = 0.0, math.inf
    if not result.interactions:
        return Overall(1.0, 1.0, 1.0, 1.0, unknown, unknown, unknown, unknown)
    row = min(result.interactions, key=lambda row: row.KD_interval[0])
    return Overall(row.ka, row.kd, row.KD, row.rmax, unknown, unknown, (row.KD_interval[0], math.inf), unknown)


def _shares(results: list[Record], mesh: MeshTri) -> tuple[Array, Array, Array]:
    """The mean map as shares of the signal, and the edges of a band that holds every run's own."""
    maps = []
    for each in results:
        band = each.band(0.95, bias=True) if each.error is not None else (0 * each.mean, each.mean + each.mean.max())
        own = np.array([Density.of_nodes(each.mesh, x * each.sensitivity).at(mesh.p) for x in (each.mean, *band)])
        maps.append(own / (lumped_mass(mesh) @ own[0] or 1))
    return np.mean(maps, axis=0)[0], np.min(maps, axis=0)[1], np.max(maps, axis=0)[2]


def _as_repeatable(result: Record) -> Overall | None:
    """One site's constants, with the scatter that repeats of this very design would show; if noise is all there is.

    How poorly one site stands for the surface is then the same in each repeat, and drops out of their ratio.
    """
    fit = result._fits[0]
    if result.corrections or fit.wanders or fit.model.binding.coupled or not _is_white(fit):
        return None
    plain = as_one_site(fit).without(*fit.model.effects).with_disturbances({})
    single, constants = minimise(fit.observations, plain, fit, 1e-4), dict[str, Any]()
    covariance = Posterior(single).of_parameters
    for name, slopes in QUANTITIES.items():
        direction = np.array([slopes.get(axis, 0) for axis in range(3)])
        half = min(ndtri(0.975) * np.sqrt(direction @ covariance @ direction), 30)
        low, constants[name], high = (
            10.0 ** (direction @ single.model.parameters + np.array([-half, 0, half]))
        ).tolist()
        constants[f"{name}_interval"] = low, high
    return Overall(**constants)


def _is_white(fit: Fit) -> bool:
    """Noise with memory scatters the constants more. A slight one is learned even from white noise."""
    return fit.model.disturbances.get(MEMORY, 0.0) ** 2 < _SLIGHT_MEMORY * fit.observations.white


def _fold(first: Overall, second: Overall, name: str) -> tuple[float, float, float]:
    """log10 of the ratio, and how far it may be lower and higher. A value with one bound counts at that bound."""
    ends = [(getattr(each, name), getattr(each, f"{name}_interval")) for each in (first, second)]
    with np.errstate(divide="ignore"):
        (a, a_low, a_high), (b, b_low, b_high) = np.log10(
            [(place_of(value, interval) or value, *interval) for value, interval in ends]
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
