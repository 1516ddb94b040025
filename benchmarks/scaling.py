"""Time and peak memory as samples, nodes and paths grow. Each row runs in a fresh process."""

import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter

import numpy as np
from panel import DESIGNS, draw

import sarfem

# Times the samples, nodes, paths.
SIZES = [(1, 1500, 100), (10, 1500, 100), (1, 15_000, 100), (1, 1500, 1000), (130, 1500, 100), (1, 20_000, 100)]


def table(cases: int) -> Iterator[list[str]]:
    yield ["samples", "nodes", "paths", "time over the first row's", "peak memory over the first row's", "MB"]
    first = None
    for size in SIZES:
        # A spawned process would inherit this one's peak memory.
        with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as process:
            samples, seconds, megabytes = process.submit(_measure, *size, max(cases // 10, 1)).result()
        first = first or (seconds, megabytes)
        ratios = f"{np.median(seconds / first[0]):.1f}", f"{megabytes / first[1]:.1f}"
        yield [f"{samples:,}", f"{size[1]:,}", f"{size[2]:,}", *ratios, f"{megabytes:.0f}"]


def _measure(oversampling: int, nodes: int, paths: int, cases: int) -> tuple[int, np.ndarray, float]:
    seconds = []
    for seed in range(cases + 1):  # the first pays for caches
        run = draw(DESIGNS["nanomolar SPR"], "white", seed, oversampling)
        data, start = run.sensorgrams(), perf_counter()
        sarfem.solve(data, max_nodes=nodes, tolerance=0, paths=paths)
        seconds.append(perf_counter() - start)
    return run.response.size, np.array(seconds[1:]), peak_megabytes()


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
