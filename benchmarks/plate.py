"""A plate of 96 series on one worker and on two."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np
from panel import CONDITIONS, DESIGNS, draw

import sarfem


def table(cases: int) -> Iterator[list[str]]:
    design = DESIGNS["nanomolar SPR"]
    plate = [draw(design, CONDITIONS[seed % 2], seed).sensorgrams() for seed in range(96 if cases > 3 else 4)]
    seconds, outcomes = [], []
    for workers in (1, 2):
        start = perf_counter()
        outcomes.append(sarfem.solve_many(plate, workers=workers))
        seconds.append(perf_counter() - start)
    same = sum(
        isinstance(a, sarfem.Result)
        and isinstance(b, sarfem.Result)
        and a.interactions == b.interactions
        and np.array_equal(a.samples, b.samples)
        for a, b in zip(*outcomes)
    )
    yield ["series", "speed-up on two workers", "identical results"]
    yield [str(len(plate)), f"{seconds[0] / seconds[1]:.2f}", str(same)]
