"""The time of a joint fit as the number of simulated runs grows. Each run has two sites and its own capacity."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

import sarfem


def table(cases: int) -> Iterator[list[str]]:
    yield ["runs", "time for each run, over the first row's", "time over solving each alone"]
    rng, first = np.random.default_rng(0), None
    injections = [[sarfem.Injection(0, 200, value * 1e-9)] for value in (5, 15, 45, 135, 405)]
    runs = [
        sarfem.simulate(
            np.arange(-20.0, 700.0), injections, ka=np.array([2e5, 6e4]) * rng.normal(1, 0.05), kd=[1e-3, 2e-2],
            rmax=np.array([60, 40]) * rng.uniform(0.5, 2), noise=0.3, seed=seed,
        )
        for seed in range(30)
    ]  # fmt: skip
    sarfem.solve(runs[0])  # pays for caches
    for count in (3, 10, 30):
        start = perf_counter()
        sarfem.solve_together(runs[:count])
        middle = perf_counter()
        for run in runs[:count]:
            sarfem.solve(run)
        first = first or (middle - start) / count
        yield [
            str(count),
            f"{(middle - start) / count / first:.2f}",
            f"{(middle - start) / (perf_counter() - middle):.2f}",
        ]
