"""`sarfem batch` on 96 exports, from files to reports; and where the time goes, on one core."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import numpy as np
from command import seconds_for
from panel import CONDITIONS, DESIGNS, draw

import sarfem


def table(cases: int) -> Iterator[list[str]]:
    design, count = DESIGNS["nanomolar SPR"], 96 if cases > 3 else 4
    titles = ",".join(["time (s)", *(f"{1e9 * value:g} nM" for value in design.concentrations)])
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"run{seed}.csv") for seed in range(count)]
        for seed, path in enumerate(paths):
            columns = np.column_stack([design.time, *draw(design, CONDITIONS[seed % 2], seed).response])
            np.savetxt(path, columns, "%.4f", ",", header=titles, comments="")
        rows = (f"{path.name},0 {design.contact}" for path in paths)
        Path(folder, "sheet.csv").write_text("\n".join(["files,injection", *rows]))
        stages = sum(_stages(path, design.contact) for path in paths)
        whole = seconds_for(["-m", "sarfem", "batch", "sheet.csv", "--out", "plate", "--workers", "2"], folder)
    yield ["series", "reading", "solving", "writing", "the command on two workers, over their sum"]
    yield [
        str(count),
        *(f"{share:.0%}" for share in np.ravel(stages) / np.sum(stages)),
        f"{whole / np.sum(stages):.2f}",
    ]


def _stages(path: Path, contact: float) -> np.ndarray:
    start = perf_counter()
    data = sarfem.read(path, injection=(0, contact))
    read = perf_counter()
    result = sarfem.solve(data)
    solved = perf_counter()
    result.export(path.with_suffix(""))
    return np.diff([start, read, solved, perf_counter()])
