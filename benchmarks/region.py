"""A region's bounds, against the solve that they follow."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np
from panel import DESIGNS, draw

import sarfem


def table(cases: int) -> Iterator[list[str]]:
    yield ["noise", "a first region over a solve", "a further one"]
    for condition in ("white", "artefacts"):
        seconds = []
        for seed in range(max(cases // 5, 1)):
            data = draw(DESIGNS["nanomolar SPR"], condition, seed).sensorgrams()
            marks = [perf_counter()]
            result = sarfem.solve(data)
            marks.append(perf_counter())
            for cut in (5e-3, 1e-2):
                result.region(kd=(0, cut))
                marks.append(perf_counter())
            seconds.append(np.diff(marks))
        yield [condition, *(f"{ratio:.2f}" for ratio in np.median([own[1:] / own[0] for own in seconds], axis=0))]
