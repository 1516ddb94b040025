"""Beside pykingenie's global 1:1 fit, on runs of one site. Its transport model is left out: in 1.0.14 its plateau is
wrong."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from time import perf_counter

import numpy as np
from methods import adaptive_sar
from panel import DESIGNS, Array, Run, draw
from recovery import accuracy

import sarfem


def fit_one_site(data: sarfem.Sensorgrams) -> Array:
    from pykingenie.utils.fitting_surface import fit_one_site_assoc_and_disso

    rows = []
    for curve in data.curves:
        (injection,) = curve.injections
        time, contact = curve.time - injection.start, injection.stop - injection.start
        during, after = (time >= 0) & (time <= contact), time >= contact
        micromolar = 1e6 * injection.concentration
        rows.append((curve.response[during], time[during], micromolar, curve.response[after], time[after]))
    phases = [list(column) for column in zip(*rows)]
    top, count = max(np.abs(curve.response).max() for curve in data.curves), len(data.curves)
    start, low, high = [np.median(phases[2]), 1e-2, top], [1e-7, 1e-7, 0], [1e4, 10, 100 * top]
    (affinity, kd, _), *_ = fit_one_site_assoc_and_disso(*phases, start, low, high, [0] * count, shared_smax=True)
    return np.log10([[kd, 1e6 * kd / affinity]])


def table(cases: int) -> Iterator[list[str]]:
    yield ["noise", "method", "time over pykingenie's", "error"]
    if not find_spec("pykingenie"):
        yield ["", "pykingenie is missing: pip install '.[benchmarks]'", "", ""]
        return
    methods: dict[str, Callable[[Run], Array]] = {
        "pykingenie, told that there is one site": lambda run: fit_one_site(run.sensorgrams()),
        "sarfem.fit": lambda run: np.log10([[(fit := sarfem.fit(run.sensorgrams())).kd, fit.ka]]),
        "sarfem.solve, no paths": partial(adaptive_sar, paths=0),
    }
    for condition in ("white", "artefacts"):
        runs = [draw(DESIGNS["nanomolar SPR"], condition, 3 * seed) for seed in range(max(cases // 4, 1))]
        seconds, answers = np.zeros((len(methods), len(runs))), [list[Array]() for _ in methods]
        for case, run in enumerate(runs):
            for index, method in enumerate(methods.values()):
                start = perf_counter()
                answers[index].append(method(run))
                seconds[index, case] = perf_counter() - start
        for name, own, found in zip(methods, seconds, answers):
            yield [condition, name, f"{np.median(own / seconds[0]):.2f}", accuracy(runs, found)[1]]
