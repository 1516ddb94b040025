"""The mesh's own error at a fixed stop time: adaptive over uniform, at equal nodes and at equal time."""

from collections.abc import Iterator

import numpy as np
from plane import SPOTS, UNIT, blur, error, hills, integrals, noisy, peaks, square, timed

from sarfem import fem

SIDES = 20, 30, 45, 67, 100  # of the uniform meshes
KERNEL = blur(200, 0.08)


def table(cases: int) -> Iterator[list[str]]:
    yield ["truth", "flow", "adaptive error", "over uniform at equal nodes", "its time over that", "at equal time"]
    for truth, stop_time in ((hills, 500), (peaks, 2e4)):
        y = noisy(integrals(KERNEL, truth), 0.01)
        for nonnegative in (False, True):
            options = {"nonnegative": nonnegative, "stop_time": stop_time, "paths": 0, "tolerance": 0}
            equation = fem.IntegralEquation(KERNEL, y, domain=UNIT)
            exact = fem.solve(equation, max_nodes=25_000, **options).evaluate(*SPOTS)
            adapted, seconds = timed(fem.solve, equation, max_nodes=45**2, **options)
            uniform = [
                timed(
                    fem.solve, fem.IntegralEquation(KERNEL, y, mesh=square(n)), max_nodes=n**2, max_levels=1, **options
                )
                for n in SIDES
            ]
            errors, times = np.transpose([(error(found.mesh, found.mean, exact), time) for found, time in uniform])
            own, same = error(adapted.mesh, adapted.mean, exact), SIDES.index(45)
            in_that_time = np.exp(np.interp(np.log(seconds), np.log(np.maximum.accumulate(times)), np.log(errors)))
            ratios = own / errors[same], seconds / times[same], own / in_that_time
            yield [
                truth.__name__,
                "non-negative" if nonnegative else "linear",
                f"{own:.2%}",
                *map("{:.2f}".format, ratios),
            ]
