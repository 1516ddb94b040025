"""Whether two broad populations are told apart: with the map on each kind of mesh, and without it."""

from collections.abc import Callable, Iterator
from unittest.mock import patch

import numpy as np
from methods import fixed_grid, positions
from panel import DESIGNS, Array, Run, disturbed
from recovery import accuracy
from skfem import MeshTri

import sarfem
from sarfem.biosensor.kinetics.window import Window
from sarfem.biosensor.mapping.peaks import Landscape

DESIGN = DESIGNS["nanomolar SPR"]
SIDE, WIDTH, SITES = 22, 0.3, 300  # nodes along a side; a population's standard deviation in decades, and its sites


def drawn(apart: float, condition: str, seed: int) -> Run:
    """Two normal clouds, each with 30 to 70% of the capacity. At no distance they are one."""
    rng = np.random.default_rng(seed)
    turn, part = rng.uniform(-0.3, 0.8), rng.uniform(0.3, 0.7)
    centres = rng.normal([-2.3, 5], 0.1) + np.outer([-apart / 2, apart / 2], [np.cos(turn), np.sin(turn)])
    sites = np.repeat(centres, SITES, axis=0) + rng.normal(0, WIDTH, (2 * SITES, 2))
    signal = DESIGN.occupancy(*sites.T) @ np.repeat([part, 1 - part], SITES) * DESIGN.capacity / SITES
    return Run(DESIGN, disturbed(signal, DESIGN, condition, 0.0, rng), centres[: 2 if apart else 1])


def adaptive(run: Run) -> Array:
    return positions(sarfem.solve(run.sensorgrams(), paths=0, max_nodes=SIDE**2))


def uniform(run: Run) -> Array:
    data = run.sensorgrams()
    mesh = MeshTri.init_tensor(*(np.linspace(*ends, SIDE) for ends in Window.of(data).domain()))
    return positions(sarfem.solve(data, paths=0, mesh=mesh, max_nodes=SIDE**2))


def without_the_map(run: Run) -> Array:
    """The discrete fit decides alone, as if the map had no dip."""
    dips = Landscape.dips
    with patch.object(Landscape, "dips", lambda own: tuple(np.zeros_like(each) for each in dips(own))):
        return adaptive(run)


def table(cases: int) -> Iterator[list[str]]:
    columns = [(apart, condition) for condition in ("white", "artefacts") for apart in (0, 1.5, 1.8)]
    yield ["method", *(f"{condition}, {f'{apart} apart' if apart else 'one'}" for apart, condition in columns)]
    runs = [[drawn(*column, seed) for seed in range(max(cases // 2, 1))] for column in columns]
    methods: dict[str, Callable[[Run], Array]] = {
        f"adaptive mesh, at most {SIDE**2} nodes": adaptive,
        f"uniform mesh, {SIDE} x {SIDE}": uniform,
        "without the map": without_the_map,
        f"fixed grid, {SIDE} x {SIDE}": lambda run: fixed_grid(run, SIDE),
    }
    for name, method in methods.items():
        yield [name, *(accuracy(own, list(map(method, own)))[0] for own in runs)]
