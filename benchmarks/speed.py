"""Time beside accuracy, for each method on the same runs."""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numpy as np
from methods import adaptive_sar, fixed_grid, textbook_sar
from panel import DESIGNS, Array, Run, draw
from recovery import accuracy

METHODS: dict[str, Callable[[Run], Array]] = {
    "fixed grid, 21 x 21": partial(fixed_grid, side=21),
    "fixed grid, 41 x 41": partial(fixed_grid, side=41),
    "textbook SAR, 625 nodes, mean only": textbook_sar,
    "sarfem, no paths": partial(adaptive_sar, paths=0),
    "sarfem, 100 paths": partial(adaptive_sar, paths=100),
}


def table(cases: int) -> Iterator[list[str]]:
    runs = [draw(DESIGNS["nanomolar SPR"], "white", seed) for seed in range(max(cases // 4, 1))]
    adaptive_sar(runs[0], 0)  # the first call pays for caches
    seconds = np.zeros((len(METHODS), len(runs)))
    answers: list[list[Array]] = [[] for _ in METHODS]
    # The methods take turns, so that a slow spell of the machine hits all alike.
    for case, run in enumerate(runs):
        for index, method in enumerate(METHODS.values()):
            start = perf_counter()
            answers[index].append(method(run))
            seconds[index, case] = perf_counter() - start
    yield ["method", "time over the 21 x 21 grid's", "count right", "error"]
    for name, own, found in zip(METHODS, seconds, answers):
        yield [name, f"{np.median(own / seconds[0]):.2f}", *accuracy(runs, found)]
