"""Every series in some exports, as the rows of a batch without a sheet."""

import argparse
from pathlib import Path

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.reading import read_all

from ..arguments import reading_options, solving_options
from .sheet import Series, Sheet


def series_in(paths: list[Path], arguments: argparse.Namespace) -> dict[str, Sensorgrams | SarfemError]:
    """Each folder is a run, and all the files together are one more. Where runs are joined, --join is about those."""
    joins = bool(arguments.join) and not (getattr(arguments, "together", False) or hasattr(arguments, "second"))
    runs = {path.resolve().name or str(path): [path] for path in paths if path.is_dir()}
    if len(runs) < sum(path.is_dir() for path in paths):
        runs = {str(path): [path] for path in paths if path.is_dir()}
    if files := [path for path in paths if not path.is_dir()]:
        runs[files[0].name] = files
    series: dict[str, Sensorgrams | SarfemError] = {}
    for run, own in runs.items():
        try:
            found = read_all(own, **reading_options(arguments) | {"join": joins})
        except SarfemError as error:
            if len(runs) == 1:
                raise
            found = {"": error}
        series |= {f"{run}: {name}".removesuffix(": ") if len(runs) > 1 else name: data for name, data in found.items()}
    return series


def sheet_of(paths: list[Path], arguments: argparse.Namespace) -> Sheet:
    solving, found = solving_options(arguments), series_in(paths, arguments)
    rows = {
        name: each if isinstance(each, SarfemError) else Series([], {}, solving, data=each)
        for name, each in found.items()
    }
    return Sheet(rows, [])
