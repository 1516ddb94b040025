"""How often the count is right, how far off the sites are, and how often the intervals hold the truth."""

from collections.abc import Iterator

import numpy as np
from methods import fixed_grid, positions
from panel import CONDITIONS, DESIGNS, Array, Run, distances, draw
from threadpoolctl import threadpool_limits

import sarfem


def accuracy(runs: list[Run], answers: list[Array]) -> tuple[str, str]:
    right = np.mean([len(found) == len(run.truth) for run, found in zip(runs, answers)])
    errors = np.concatenate([distances(run.truth, found).min(axis=1) for run, found in zip(runs, answers)])
    return f"{right:.0%}", f"{np.median(errors):.3f}"


def table(cases: int) -> Iterator[list[str]]:
    yield ["design", "noise", "count right", "error", "coverage", "too many", "grid: count right", "grid: error"]
    for name, design in DESIGNS.items():
        for condition in CONDITIONS:
            runs = [draw(design, condition, seed) for seed in range(cases)]
            results = [sarfem.solve(run.sensorgrams(), paths=0) for run in runs]
            covered = [held for run, result in zip(runs, results) for held in _covered(run, result)]
            too_many = np.mean([len(result.interactions) > len(run.truth) for run, result in zip(runs, results)])
            own = accuracy(runs, list(map(positions, results)))
            with threadpool_limits(1):  # nothing is timed here, and threads only fight a busy machine
                grid = accuracy(runs, [fixed_grid(run, 21) for run in runs])
            yield [name, condition, *own, f"{np.mean(covered):.0%}", f"{too_many:.0%}", *grid]


def _covered(run: Run, result: sarfem.Result) -> Iterator[bool]:
    """Each true site is held against the nearest one found, even if the count is wrong."""
    for site, index in zip(10**run.truth, distances(run.truth, positions(result)).argmin(axis=1)):
        for value, name in zip(site, ("kd_interval", "ka_interval")):
            low, high = getattr(result.interactions[index], name) if result.interactions else (0, 0)
            yield low <= value <= high
