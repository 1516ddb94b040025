"""Time and memory of a separable kernel, a simulated NMR table, as the table grows. Each row is a fresh process."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter

import numpy as np
from scaling import peak_megabytes

import sarfem

ECHOES = 500, 8000, 64_000


def table(cases: int) -> Iterator[list[str]]:
    yield ["table", "time over the first row's", "peak MB"]
    first = None
    for echoes in ECHOES:
        with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as process:
            seconds, megabytes = process.submit(_measure, echoes).result()
        first = first or seconds
        yield [f"16 x {echoes:,}", f"{seconds / first:.1f}", f"{megabytes:.0f}"]


def _measure(count: int) -> tuple[float, float]:
    delays, echoes = np.geomspace(1e-3, 8, 16)[:, None], np.linspace(4e-4, 3, count)[:, None]
    factors = lambda u: 1 - 2 * np.exp(-delays / 10**u), lambda v: np.exp(-echoes / 10**v)
    rng = np.random.default_rng(0)
    u, v = rng.normal((-0.5, -1), 0.15, (50, 2)).T
    values = factors[0](u) @ factors[1](v).T / len(u) + 0.005 * rng.standard_normal((16, count))
    kernel, start = sarfem.fem.Separable(*factors), perf_counter()
    sarfem.solve_kernel(kernel, values.ravel(), domain=((-3, 1), (-3.3, 0.7)))
    return perf_counter() - start, peak_megabytes()
