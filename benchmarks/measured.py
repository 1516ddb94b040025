"""Time on public measured series, beside pykingenie's global 1:1 fit. SARFEM_REAL_DATA names their folder."""

import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from peer import fit_one_site

import sarfem

# Runs of regenerated cycles, which both programs can fit.
RUNS: dict[str, dict[str, Any]] = {
    "biacore-t200-cd16": {},
    "biacore-t200-ch31": {},
    "biacore-insight/kinetics.txt": {},
    "biacore-blr/binding.blr": {},
    "octet-results": {},
    "gator": {},
    "octet-two-ligands": {"injection": (1020, 1140)},
    "screen": {"concentration_unit": "nM"},
    "bivalent-repeats": {"concentration_unit": "nM", "injection": (0, 150)},
}


def table(cases: int) -> Iterator[list[str]]:
    yield ["series", "count", "time over pykingenie's, median", "the largest", "the slowest over the median series"]
    if "SARFEM_REAL_DATA" not in os.environ or not find_spec("pykingenie"):
        yield ["this needs SARFEM_REAL_DATA, and pip install '.[benchmarks]'", "", "", "", ""]
        return
    folder, seconds = Path(os.environ["SARFEM_REAL_DATA"]), dict[str, list[tuple[float, float]]]()
    series = [data for path, options in RUNS.items() for data in sarfem.read_all(folder / path, **options).values()]
    for index, data in enumerate(series[:1] + series):
        if isinstance(data, sarfem.SarfemError):
            raise data
        start, result, middle = perf_counter(), sarfem.solve(data, paths=0), perf_counter()
        fit_one_site(data)
        if index:  # the first pays for caches
            kind = "with constants" if result.overall else "without"
            seconds.setdefault(kind, []).append((middle - start, perf_counter() - middle))
    for kind, pairs in seconds.items():
        own, peer = np.transpose(pairs)
        yield [
            kind,
            str(len(own)),
            *(f"{x:.1f}" for x in (np.median(own / peer), max(own / peer), own.max() / np.median(own))),
        ]
