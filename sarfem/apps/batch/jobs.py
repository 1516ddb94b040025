"""What a worker does with one row."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from sarfem._base import limits
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.starting import starting_mesh
from sarfem._loading import load
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.fits import SpecifiedFit, SteadyStateFit
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.output.folder import all_files
from sarfem.biosensor.reading import read
from sarfem.biosensor.result import Result
from sarfem.biosensor.solving import solve, solve_together
from sarfem.biosensor.specifying import fit, fit_steady_state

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


def fitted(data: Sensorgrams | Mapping[str, Any], options: dict[str, Any]) -> SpecifiedFit | SteadyStateFit:
    """`options` are those of `fitting_options`."""
    if isinstance(data, Mapping):
        raise SarfemError(
            "A specified fit is of one series; leave out --together, and the ranking pools the replicates."
        )
    return fit_steady_state(data, **options) if "offset" in options else fit(data, **options)


def _read_and_solve(series: Series) -> dict[str, bytes]:
    return _files(read(series.files, **series.reading), series.solving)


def _files(data: Sensorgrams | Mapping[str, Any], options: dict[str, Any]) -> dict[str, bytes]:
    if "fit" in options:
        return fitted(data, options["fit"])._files("figures" in options, in_campaign=True)
    result, regions = solve_with_regions(data, options)
    return all_files(result, regions, "figures" in options, in_campaign=True)
