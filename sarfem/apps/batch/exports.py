"""A batch without a sheet: every series in the exports is a row."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from sarfem._base.errors import SarfemError
from sarfem.biosensor.reading import read_all

from ..arguments import reading_options, solving_options
from .sheet import Series, Sheet

_MOST_REPLICATES = 6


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
        groups = _replicates(found)
        for name, data in found.items():
            title = f"{run}: {name}".removesuffix(": ") if len(runs) > 1 else name
            rows[title] = (
                data if isinstance(data, SarfemError) else Series(own, reading, solving, groups.get(name), data)
            )
    return Sheet(rows, [])


def _replicates(names: Iterable[str]) -> dict[str, str]:
    """The group of names such as "EGF 1" and "EGF 2". They might be clones, unless other samples count from 1 too."""
    counted: dict[str, dict[int, str]] = {}
    for match in filter(None, map(re.compile(r"(.+?)[ _-](\d{1,2})").fullmatch, names)):
        counted.setdefault(match[1], {})[int(match[2])] = match[0]
    groups = {stem: own for stem, own in counted.items() if {1, 2} <= own.keys() and max(own) <= _MOST_REPLICATES}
    return {name: stem for stem, own in groups.items() for name in own.values()} if len(groups) > 1 else {}
