"""The files of an output folder."""

from pathlib import Path

from ..result import Result
from .archive import archive_bytes, is_archive
from .files import write_folder
from .paraview import paraview_files
from .tables import interactions_csv, json_bytes, summary


def all_files(result: Result) -> dict[str, bytes]:
    from .report import report_html

    document = summary(result)
    return {
        "result.sarfem": archive_bytes(result),
        **paraview_files(result),
        "report.html": report_html(result).encode(),
        "interactions.csv": interactions_csv(document),
        "summary.json": json_bytes(document),
    }


def write_everything(result: Result, folder: Path) -> None:
    write_folder(folder, all_files(result), is_archive)


def write_paraview(result: Result, folder: Path) -> None:
    write_folder(folder, paraview_files(result))
