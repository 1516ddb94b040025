"""sarfem solve, inspect and demo."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import sarfem

from ..arguments import reading_options, solving_options
from ..batch.jobs import solve_with_regions
from ..fem.adaptive import Progress
from ..output.inspection import survey_document, survey_text, write_survey_plot
from ..output.phrases import regions_table
from ..output.tables import json_bytes
from ..output.text import table_text
from ..readers.survey import survey

_DEMO_SITES = {"ka": [3e5, 2e4], "kd": [2e-2, 1e-3], "rmax": [60.0, 40.0]}


def solve(arguments: Namespace) -> int:
    return _solve(sarfem.read(arguments.files, **reading_options(arguments)), arguments)


def demo(arguments: Namespace) -> int:
    injections = [[sarfem.Injection(0, 180, value)] for value in 1e-9 * np.array([3, 10, 30, 100, 300, 1000, 3000])]
    ka, kd, rmax = _DEMO_SITES.values()
    data = sarfem.simulate(np.arange(-20.0, 780.0), injections, ka=ka, kd=kd, rmax=rmax, noise=0.5)
    truth = [f"ka {a:g} 1/(M s), kd {d:g} 1/s, Rmax {r:g} RU" for a, d, r in zip(ka, kd, rmax)]
    return _solve(data, arguments, "A simulated run of two sites:\n  " + "\n  ".join(truth) + "\n\n")


def inspect(arguments: Namespace) -> int:
    found = survey(arguments.files, **reading_options(arguments))
    if arguments.plot:
        write_survey_plot(found, arguments.plot)
    print(json_bytes(survey_document(found)).decode().rstrip() if arguments.json else survey_text(found))
    return 0


def _solve(data: sarfem.Sensorgrams, arguments: Namespace, introduction: str = "") -> int:
    with _status_line() as show:
        result, regions = solve_with_regions(data, {**solving_options(arguments), "progress": show})
        if arguments.out:
            show("writing the report")
            result.export(arguments.out, regions=regions)
    print(f"{introduction}{result}")
    if regions:
        print(f"\n{table_text(regions_table(result, regions))}")
    if arguments.out:
        print(f"\nOpen {arguments.out / 'report.html'} in a browser, or {arguments.out / 'map.vtu'} in ParaView.")
    return 0


@contextmanager
def _status_line() -> Iterator[Progress]:
    """One line that rewrites itself, and only on a terminal."""

    def show(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{text:<70}\r", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")
