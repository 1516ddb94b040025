"""Time and memory of a plain kernel and of rays as the data grow. Each row is a fresh process."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from plane import SPOTS, UNIT, blur, error, hills, integrals, noisy, rays, timed
from scaling import peak_megabytes

from sarfem import fem

SIZES = {"kernel": (10_000, 100_000), "rays": (2000, 20_000)}


def table(cases: int) -> Iterator[list[str]]:
    yield ["operator", "samples", "nodes", "error", "time over the operator's first row", "peak MB"]
    for kind, counts in SIZES.items():
        first = None
        for count in counts:
            with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as process:
                nodes, miss, seconds, megabytes = process.submit(_measure, kind, count).result()
            first = first or seconds
            yield [kind, f"{count:,}", f"{nodes:,}", f"{miss:.1%}", f"{seconds / first:.1f}", f"{megabytes:.0f}"]


def _measure(kind: str, count: int) -> tuple[int, float, float, float]:
    equation: fem.IntegralEquation | fem.OperatorEquation
    if kind == "rays":
        ends, clean = rays(count, hills)
        equation = fem.OperatorEquation(fem.Rays(*ends), noisy(clean, 0.01), domain=UNIT)
    else:
        kernel = blur(count, 0.15)
        equation = fem.IntegralEquation(kernel, noisy(integrals(kernel, hills, 50), 0.01), domain=UNIT)
    found, seconds = timed(fem.solve, equation)
    return len(found.mean), error(found.mesh, found.mean, hills(*SPOTS)), seconds, peak_megabytes()
