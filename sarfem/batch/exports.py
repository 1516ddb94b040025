"""A batch without a sheet: every series in the exports is a row."""

import argparse
from pathlib import Path

from ..arguments import reading_options, solving_options
from ..errors import SarfemError
from ..readers.read import read_all
from .sheet import Series, Sheet


def sheet_of(paths: list[Path], arguments: argparse.Namespace) -> Sheet:
    """Each folder is a run, and all the files together are one more."""
    runs = {path.resolve().name or str(path): [path] for path in paths if path.is_dir()}
    if len(runs) < sum(path.is_dir() for path in paths):
        runs = {str(path): [path] for path in paths if path.is_dir()}
    if files := [path for path in paths if not path.is_dir()]:
        runs[files[0].name] = files
    reading, solving = reading_options(arguments), solving_options(arguments)
    rows: dict[str, Series | SarfemError] = {}
    for run, own in runs.items():
        try:
            found = read_all(own, **reading)
        except SarfemError as error:
            if len(runs) == 1:
                raise
            found = {"": error}
        for name, data in found.items():
            title = f"{run}: {name}".removesuffix(": ") if len(runs) > 1 else name
            rows[title] = data if isinstance(data, SarfemError) else Series(own, reading, solving, data=data)
    return Sheet(rows, [])
