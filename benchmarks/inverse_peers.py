"""Beside PyLops in the plane and DeerLab on a line, against the truth at 1% noise.

PyLops has no rule for its weight, so it gets the best of several, which only the truth can tell. Its time is that of
one solve. sarfem and DeerLab choose for themselves.
"""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
from plane import SPOTS, UNIT, Field, block, error, hills, noisy, peaks, rays, square, timed

from sarfem import fem

SIDE = 45  # of the grid of PyLops
LINE = np.linspace(0, 1, 200)


def table(cases: int) -> Iterator[list[str]]:
    yield ["operator", "truth", "peer", "its error", "sarfem's error", "sarfem's time over its"]
    if not (find_spec("pylops") and find_spec("deerlab")):
        yield ["", "", "PyLops or DeerLab is missing: pip install '.[benchmarks]'", "", "", ""]
        return
    for truth in (hills, peaks, block):
        yield from _plane(truth)
    for name, kernel in (("decay", _decay), ("blur", _blur)):
        for shape, width in (("broad peaks", 0.06), ("narrow peaks", 0.025)):
            yield [name, shape, "DeerLab, non-negative", *_line(kernel, width, max(cases // 12, 1))]


def _plane(truth: Field) -> Iterator[list[str]]:
    import pylops

    ends, clean = rays(400, truth)
    y, exact, grid = noisy(clean, 0.01), truth(*SPOTS), square(SIDE)
    found, seconds = timed(fem.solve, fem.OperatorEquation(fem.Rays(*ends), y, domain=UNIT))
    matrix, assembly = timed(fem.Rays(*ends), grid)
    operator, slopes = pylops.MatrixMult(matrix), pylops.Gradient((SIDE, SIDE), kind="forward")
    axes = [pylops.FirstDerivative((SIDE, SIDE), axis=axis, kind="forward") for axis in (0, 1)]

    def tikhonov(weight: float) -> Any:
        return pylops.optimization.leastsquares.regularized_inversion(operator, y, [slopes], epsRs=[weight])[0]

    def total_variation(weight: float) -> Any:
        steps = {"niter_outer": 40, "niter_inner": 2, "iter_lim": 10, "tol": 1e-6}
        return pylops.optimization.sparsity.splitbregman(operator, y, axes, mu=weight**-2, epsRL1s=[1, 1], **steps)[0]

    for name, method in (("Tikhonov", tikhonov), ("total variation", total_variation)):
        tries = [timed(method, weight) for weight in np.geomspace(1e-3, 1, 10)]
        miss, time = min((error(grid, nodal.ravel(), exact), time) for nodal, time in tries)
        own = f"{_error(found.evaluate(*SPOTS), exact):.1%}", f"{seconds / (assembly + time):.1f}"
        yield ["rays", truth.__name__, f"PyLops, {name}", f"{miss:.1%}", *own]


def _decay(u: np.ndarray) -> np.ndarray:
    return np.exp(-np.geomspace(0.3, 3e4, 300)[:, None] / 10 ** (4 * u))


def _blur(u: np.ndarray) -> np.ndarray:
    return np.exp(-((np.linspace(0, 1, 300)[:, None] - u) ** 2) / 0.01)


def _line(kernel: Callable[[np.ndarray], np.ndarray], width: float, runs: int) -> list[str]:
    """The medians over several draws of the noise."""
    import deerlab

    def truth(u: np.ndarray) -> np.ndarray:
        return np.exp(-((u - 0.3) ** 2) / (2 * width**2)) + 0.6 * np.exp(-((u - 0.65) ** 2) / (2 * width**2))

    fine, rows = (np.arange(5000) + 0.5) / 5000, []
    clean = kernel(fine) @ truth(fine) / len(fine)
    for seed in range(runs):
        y = clean + np.random.default_rng(seed).normal(0, 0.01 * np.sqrt(np.mean(clean**2)), len(clean))
        found, seconds = timed(fem.solve, fem.IntegralEquation(kernel, y, domain=(0, 1)))
        peer, time = timed(deerlab.snlls, y, kernel(LINE) * LINE[1], lbl=np.zeros(len(LINE)), reg=True)
        rows.append((_error(peer.param, truth(LINE)), _error(found.evaluate(LINE), truth(LINE)), seconds / time))
    theirs, ours, ratio = np.median(rows, axis=0)
    return [f"{theirs:.1%}", f"{ours:.1%}", f"{ratio:.2f}"]


def _error(found: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))
