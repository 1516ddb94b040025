"""sarfem solve, fit, inspect, compare and demo."""

import glob
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Progress
from sarfem._base.text import for_console, table_text
from sarfem._loading import load
from sarfem.biosensor import comparing
from sarfem.biosensor.data.sensorgrams import Sensorgrams, named_runs
from sarfem.biosensor.output.folder import check_folder
from sarfem.biosensor.output.phrases import regions_table
from sarfem.biosensor.output.tables import json_bytes
from sarfem.biosensor.output.text import result_text
from sarfem.biosensor.prepare.grouping import Identity, groupings, of_one_molecule
from sarfem.biosensor.reading import read
from sarfem.biosensor.result import Result
from sarfem.biosensor.studies.comparison import UNNAMED, names_of
from sarfem.fem.files import is_archive

from ..arguments import fitting_options, reading_options, solving_options
from ..batch.exports import series_in
from ..batch.jobs import fitted, solve_with_regions
from ..demo import DEMO_SITES, demo_run


def solve(arguments: Namespace) -> int:
    if arguments.together:
        return _solve(_replicates(arguments.files, arguments), arguments)
    return _solve(read(arguments.files, **reading_options(arguments)), arguments)


def fit(arguments: Namespace) -> int:
    options = fitting_options(arguments)
    _check_destination(arguments)
    found = fitted(read(arguments.files, **reading_options(arguments)), options)
    try:
        print(found)
    finally:
        if arguments.out:
            found.export(arguments.out, figures=bool(arguments.figures))
    if arguments.out:
        print(f"\nOpen {arguments.out / 'report.html'} in a browser.")
    return 0


def compare(arguments: Namespace) -> int:
    if arguments.region or arguments.figures:
        raise SarfemError("--region and --figures belong to one result; use them with sarfem solve.")
    paths = arguments.first, arguments.second
    sides = [_saved(files) or _replicates(files, arguments) for files in map(_matching, paths)]
    with _status_line() as show:
        options = {**solving_options(arguments), "progress": show}
        first, second = (side if isinstance(side, list) else _solved(side, options) for side in sides)
    names = arguments.names or names_of(first, second)
    if names == UNNAMED:
        stems = tuple(path.stem.strip("*_- ") for path in paths)
        names = stems if all(stems) and len(set(stems)) > 1 else tuple(map(str, paths))
    found = comparing.compare(first, second, names=names if len(set(names)) > 1 else None)
    try:
        print(found)
    finally:
        if arguments.out:
            found.export(arguments.out)
    return 0


def _solved(runs: dict[str, Sensorgrams], options: dict[str, Any]) -> Result:
    return solve_with_regions(runs if len(runs) > 1 else next(iter(runs.values())), options)[0]


def _matching(path: Path) -> list[Path]:
    return [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]


def _saved(paths: list[Path]) -> list[Result]:
    """Saved results, or folders of them or of their output folders; none unless all are."""
    files = [file for path in paths for file in (_results_in(path) if path.is_dir() else [path])]
    return list(map(load, files)) if all(file.is_file() and is_archive(file) for file in files) else []


def _results_in(folder: Path) -> list[Path]:
    own = folder / "result.sarfem"
    return [own] if own.exists() else sorted([*folder.glob("*.sarfem"), *folder.glob("*/result.sarfem")]) or [own]


def _replicates(paths: list[Path], arguments: Namespace) -> dict[str, Sensorgrams]:
    runs = named_runs(series_in(paths, arguments))
    if not arguments.join:
        of_one_molecule(runs)
    return runs


def demo(arguments: Namespace) -> int:
    truth = [f"ka {ka:g} 1/(M s), kd {kd:g} 1/s, Rmax {rmax:g} RU" for ka, kd, rmax in DEMO_SITES]
    return _solve(demo_run(), arguments, "A simulated run of two sites:\n  " + "\n  ".join(truth) + "\n\n")


def inspect(arguments: Namespace) -> int:
    from sarfem.biosensor.output.inspection import survey_document, survey_text, write_survey_plot
    from sarfem.biosensor.prepare.survey import survey

    found = survey(arguments.files, **reading_options(arguments))
    if found.missing:
        with suppress(SarfemError):
            series = {
                n: each for n, each in series_in(arguments.files, arguments).items() if isinstance(each, Sensorgrams)
            }
            found = replace(found, groups=groupings({name: Identity.of(data) for name, data in series.items()}))
    if arguments.plot:
        write_survey_plot(found, arguments.plot)
    print(json_bytes(survey_document(found)).decode().rstrip() if arguments.json else survey_text(found))
    return 0


def _check_destination(arguments: Namespace) -> None:
    if arguments.out:
        check_folder(arguments.out)
    elif arguments.figures:
        raise SarfemError("--figures needs a folder to write to; add --out DIR.")


def _solve(data: Sensorgrams | dict[str, Sensorgrams], arguments: Namespace, introduction: str = "") -> int:
    _check_destination(arguments)
    with _status_line() as show:
        result, regions = solve_with_regions(data, {**solving_options(arguments), "progress": show})
    # The answer comes first, in case it cannot be written; and is written even if nobody reads it.
    try:
        print(introduction + for_console(result_text(result, arguments.verbose)))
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
