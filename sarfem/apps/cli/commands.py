"""sarfem solve, inspect and demo."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Progress
from sarfem._base.text import table_text
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.output.folder import check_folder
from sarfem.biosensor.output.phrases import regions_table
from sarfem.biosensor.output.tables import json_bytes
from sarfem.biosensor.reading import read

from ..arguments import reading_options, solving_options
from ..batch.jobs import solve_with_regions
from ..demo import DEMO_SITES, demo_run


def solve(arguments: Namespace) -> int:
    return _solve(read(arguments.files, **reading_options(arguments)), arguments)


def demo(arguments: Namespace) -> int:
    truth = [f"ka {ka:g} 1/(M s), kd {kd:g} 1/s, Rmax {rmax:g} RU" for ka, kd, rmax in DEMO_SITES]
    return _solve(demo_run(), arguments, "A simulated run of two sites:\n  " + "\n  ".join(truth) + "\n\n")


def inspect(arguments: Namespace) -> int:
    from sarfem.biosensor.output.inspection import survey_document, survey_text, write_survey_plot
    from sarfem.biosensor.prepare.survey import survey

    found = survey(arguments.files, **reading_options(arguments))
    if arguments.plot:
        write_survey_plot(found, arguments.plot)
    print(json_bytes(survey_document(found)).decode().rstrip() if arguments.json else survey_text(found))
    return 0


def _solve(data: Sensorgrams, arguments: Namespace, introduction: str = "") -> int:
    if arguments.out:
        check_folder(arguments.out)
    elif arguments.figures:
        raise SarfemError("--figures needs a folder to write to; add --out DIR.")
    with _status_line() as show:
        result, regions = solve_with_regions(data, {**solving_options(arguments), "progress": show})
    # The answer comes first, in case it cannot be written; and is written even if nobody reads it.
    try:
        print(f"{introduction}{result}")
        if regions:
            print(f"\n{table_text(regions_table(result, regions))}")
    finally:
        if arguments.out:
            result.export(arguments.out, regions=regions, figures=bool(arguments.figures))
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
