"""What a worker does with one row."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from sarfem._base import limits
from sarfem._base.mesh.starting import starting_mesh
from sarfem._loading import load
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.output.folder import all_files
from sarfem.biosensor.reading import read
from sarfem.biosensor.result import Result
from sarfem.biosensor.solving import solve, solve_together

from .sheet import Series

Job = Callable[[], dict[str, bytes]]


def job_for(series: Series, read_here: bool) -> Job:
    """A cluster's workers get data and return bytes, so they need not see these files."""
    if not (read_here or series.data):
        return partial(_read_and_solve, series)
    options = dict(series.solving)
    if "mesh" in options:
        options["mesh"] = starting_mesh(None, options["mesh"], limits.NODES.most)
    if "prior" in options:
        options["prior"] = load(options["prior"])
    return partial(_files, series.runs or series.data or read(series.files, **series.reading), options)


def solve_with_regions(data: Sensorgrams | Mapping[str, Any], options: dict[str, Any]) -> tuple[Result, list[Region]]:
    """`options` are the keywords of `solve`, the ranges of each of the "regions", and "figures"."""
    keywords = {name: value for name, value in options.items() if name not in ("regions", "figures")}
    result = solve_together(data, **keywords) if isinstance(data, Mapping) else solve(data, **keywords)
    return result, [result.region(**ranges) for ranges in options.get("regions", ())]


def _read_and_solve(series: Series) -> dict[str, bytes]:
    return _files(read(series.files, **series.reading), series.solving)


def _files(data: Sensorgrams | Mapping[str, Any], options: dict[str, Any]) -> dict[str, bytes]:
    result, regions = solve_with_regions(data, options)
    return all_files(result, regions, "figures" in options, in_campaign=True)
