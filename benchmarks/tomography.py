"""Error against time with the defaults, beside uniform meshes, H1 Tikhonov and LSQR. No method is told the noise."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from plane import (
    SPOTS,
    Field,
    block,
    blur,
    error,
    h1_tikhonov,
    hills,
    integrals,
    noisy,
    peaks,
    rays,
    ripples,
    square,
    timed,
)
from scipy.sparse.linalg import lsqr
from skfem import MeshTri

from sarfem import fem

STEPS = 2, 3, 5, 8, 12, 18, 27, 40, 60


def table(cases: int) -> Iterator[list[str]]:
    methods = "adaptive", "uniform, 23 x 23", "uniform, 45 x 45", "H1 Tikhonov, 45 x 45", "LSQR, 45 x 45"
    yield ["operator", "truth", *methods]
    for truth in (ripples, hills, peaks, block):
        kernel = blur(300, 0.08)
        equation = partial(fem.IntegralEquation, kernel, noisy(integrals(kernel, truth), 0.01))
        yield ["blur", truth.__name__, *_row(equation, truth), ""]
    for truth in (ripples, hills, peaks, block):
        ends, clean = rays(400, truth)
        equation_of_rays = partial(fem.OperatorEquation, fem.Rays(*ends), noisy(clean, 0.01))
        yield ["rays", truth.__name__, *_row(equation_of_rays, truth, with_lsqr=True)]


def _row(equation: Callable[..., Any], truth: Field, with_lsqr: bool = False) -> list[str]:
    """Each cell has the error, and the time over H1 Tikhonov's."""
    exact, fine, options = truth(*SPOTS), square(45), {"nonnegative": truth is not ripples, "paths": 0}
    usual = equation(mesh=square(10))
    runs = [timed(fem.solve, usual, **options)]
    runs += [timed(fem.solve, equation(mesh=square(n)), max_nodes=n**2, max_levels=1, **options) for n in (23, 45)]
    found = [(error(result.mesh, result.mean, exact), seconds) for result, seconds in runs]

    def forward(mesh: MeshTri) -> Any:
        return usual.assemble(mesh).matrix

    nodal, unit = timed(h1_tikhonov, forward, usual.y, fine)
    found.append((error(fine, nodal, exact), unit))
    if with_lsqr:  # its best number of steps, which only the truth can tell
        tries = [timed(lambda n: lsqr(forward(fine), usual.y, iter_lim=n)[0], steps) for steps in STEPS]
        found.append(min((error(fine, nodal, exact), seconds) for nodal, seconds in tries))
    return [f"{miss:.1%} in {float(f'{seconds / unit:.2g}'):g}" if np.isfinite(miss) else "" for miss, seconds in found]
