"""The commands and their arguments."""

import argparse
from pathlib import Path

from sarfem._base.version import VERSION

from ..arguments import Parser, add_fitting_flags, add_reading_flags, add_solving_flags, home_path

_OPERANDS = {"compare": "FIRST SECOND ", "batch": "SHEET_OR_EXPORTS... --out DIR "}
_OPERANDS |= dict.fromkeys(["solve", "fit", "inspect"], "FILE... ")


def parser() -> Parser:
    main = Parser(prog="sarfem", description="Rate-constant maps and interactions from biosensor data.")
    main.add_argument("--version", action="version", version=f"sarfem {VERSION}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        usage = f"sarfem {name} {_OPERANDS.get(name, '')}[flags]"
        return commands.add_parser(
            name, prog=f"sarfem {name}", usage=usage, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )

    solving = command("solve", "find the interactions and the map of one series")
    fitting = command("fit", "fit the model that you name to one series, by least squares")
    inspecting = command("inspect", "show what is understood of the input, and what is missing")
    for each in (solving, fitting, inspecting):
        each.add_argument(
            "files", nargs="+", type=home_path, metavar="FILE", help="an export, several, or their folder"
        )
    for each in (solving, fitting):
        each.add_argument("--out", type=home_path, metavar="DIR", help="folder for the report and all other files")
    add_fitting_flags(fitting, alone=True)
    inspecting.add_argument("--json", action="store_true", help="print JSON instead of a table")
    inspecting.add_argument(
        "--plot", type=home_path, metavar="PICTURE", help="draw the curves into a .png, .svg or .pdf"
    )

    solving.add_argument(
        "--together", action="store_true", help="fit all series, which are runs of one molecule, as one"
    )

    comparing = command("compare", "find how a second sample differs from a first")
    for name in ("first", "second"):
        comparing.add_argument(
            name,
            type=home_path,
            metavar=name.upper(),
            help="an export, a saved result, a folder, or a pattern in quotes; several runs are replicates",
        )
    comparing.add_argument("--names", nargs=2, metavar="NAME", help="default: those of the samples")
    comparing.add_argument("--out", type=home_path, metavar="DIR", help="folder for the figure, the text and the maps")

    demo = command("demo", "solve a simulated run, which needs no file")
    demo.add_argument("--out", type=home_path, default=Path("sarfem-demo"), metavar="DIR", help="default: sarfem-demo")

    for each in (solving, demo):
        each.add_argument("--verbose", action="store_true", help="also print the mesh, the flow and the map's fit")

    batch = command("batch", "solve every series in exports, or every row of a sheet, on all cores or on a cluster")
    batch.add_argument(
        "inputs",
        nargs="+",
        type=home_path,
        metavar="SHEET_OR_EXPORTS",
        help="exports or their folders; or one table with the columns name, files, group and any flag",
    )
    batch.add_argument(
        "--out", type=home_path, required=True, metavar="DIR", help="a rerun into the same folder resumes"
    )
    batch.add_argument("--together", action="store_true", help="fit the runs of each group of replicates as one")
    where = batch.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes; default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")

    page = command("page", "open a local page on which to drop a run, look at it and solve it")
    page.add_argument("--no-browser", action="store_true", help="only print the address")
    page.add_argument("--port", type=int, default=0, metavar="N", help="default: any free one")

    for each in (solving, fitting, inspecting, comparing, batch):
        add_reading_flags(each)
    for each in (solving, comparing, demo, batch):
        add_solving_flags(each)
    add_fitting_flags(batch, alone=False)
    return main
