"""The files of an output folder."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import SarfemError
from ..mapping.regions import Region
from ..result import Result
from .archive import archive_bytes, is_archive
from .files import refuse_unwritable, write_folder
from .paraview import paraview_files
from .tables import interactions_csv, json_bytes, regions_csv, summary

OPTIONAL = ("regions.csv",)  # would be an earlier result's, if this one does not write it
_ALWAYS = (
    "result.sarfem",
    "map.vtu",
    "levels.pvd",
    "view_in_paraview.py",
    "report.html",
    "interactions.csv",
    "summary.json",
)


def check_folder(folder: Path) -> None:
    """Before solving, whether the files could be written."""
    refuse_unwritable(folder, _ALWAYS, is_archive)


def all_files(result: Result, regions: Sequence[Region] = ()) -> dict[str, bytes]:
    from .report import report_html

    document = summary(result, regions)
    return {
        "result.sarfem": archive_bytes(result),
        **paraview_files(result),
        "report.html": report_html(result, regions).encode(),
        "interactions.csv": interactions_csv(document),
        **({"regions.csv": regions_csv(document)} if regions else {}),
        "summary.json": json_bytes(document),
    }


def write_everything(result: Result, folder: Path, regions: Sequence[Region]) -> None:
    if not isinstance(regions, Sequence) or not all(isinstance(region, Region) for region in regions):
        raise SarfemError("regions must be a list of what result.region returns.")
    write_folder(folder, all_files(result, regions), is_archive, OPTIONAL)
