"""The files of an output folder."""

from collections.abc import Sequence
from pathlib import Path

from sarfem._base.errors import SarfemError
from sarfem._base.files import is_foreign, refuse_unwritable, write_folder
from sarfem.fem.files import is_archive

from ..mapping.regions import Region
from ..record import Record
from .archive import archive_of
from .curves_csv import curves_csv
from .methods import methods_text
from .paraview import view_files
from .tables import interactions_csv, json_bytes, regions_csv, summary
from .thumbnail import THUMBNAIL, thumbnail

_ALWAYS = (
    "result.sarfem",
    "map.vtu",
    "levels.pvd",
    "view_in_paraview.py",
    "report.html",
    "interactions.csv",
    "summary.json",
)
_COMMON_NAMES = "curves.csv", "methods.txt", "fit.csv"  # users' own files have these too
_FIGURES = "sensorgrams", "map", "map-affinity", "mesh", "steady-state"
# These would be an earlier result's, if this one does not write them.
_OPTIONAL = [
    *_ALWAYS,
    "regions.csv",
    "fit.csv",
    "curves.csv",
    *(f"sarfem-{name}" for name in _COMMON_NAMES),
    *(f"figures/{name}.{kind}" for name in _FIGURES for kind in ("svg", "png")),
]


def check_folder(folder: Path) -> None:
    """Before solving, whether the files could be written."""
    refuse_unwritable(folder, _ALWAYS, is_archive)


def all_files(
    result: Record, regions: Sequence[Region] = (), figures: bool = False, in_campaign: bool = False
) -> dict[str, bytes]:
    from .report import report_html

    document = summary(result, regions)
    files = {
        "result.sarfem": archive_of(result),
        **view_files(result),
        "report.html": report_html(result, regions, in_campaign).encode(),
        "interactions.csv": interactions_csv(document),
        "curves.csv": curves_csv(result),
        "methods.txt": methods_text(result).encode(),
        **({"regions.csv": regions_csv(document)} if regions else {}),
        "summary.json": json_bytes(document),
    }
    if in_campaign:
        files[THUMBNAIL] = thumbnail(result)
    if figures:
        from .plots.pages import journal_files

        files |= journal_files(result)
    return files


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    taken = {name: f"sarfem-{name}" for name in _COMMON_NAMES if is_foreign(folder, name)}
    write_folder(folder, {taken.get(name, name): content for name, content in files.items()}, is_archive, _OPTIONAL)


def write_everything(result: Record, folder: Path, regions: Sequence[Region], figures: bool) -> None:
    if not isinstance(regions, Sequence) or not all(isinstance(region, Region) for region in regions):
        raise SarfemError("regions must be a list of what result.region returns.")
    write_files(folder, all_files(result, regions, figures))
