"""The command line: a thin skin over the API."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from sarfem._base.errors import SarfemError

from .parser import parser

# Modules and their functions, imported only once the arguments ask for them.
_COMMANDS = {
    "solve": "commands",
    "fit": "commands",
    "inspect": "commands",
    "demo": "commands",
    "compare": "commands",
    "batch": "batch",
    "page": "page",
}


def main(argv: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # spares a last collection among the libraries' objects, a tenth of a short run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every console has a µ
    arguments = None
    try:
        arguments = parser().parse_args(argv)
        status = getattr(import_module(f".{_COMMANDS[arguments.command]}", __name__), arguments.command)(arguments)
        sys.stdout.flush()
        return int(status)
    except SarfemError as error:
        from sarfem._base.text import printable

        print(f"sarfem: {printable(str(error) + _picture_of(error, getattr(arguments, 'out', None)))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sarfem: interrupted; what was finished is kept.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _picture_of(error: SarfemError, folder: Path | None) -> str:
    """Draws the timelines that a refusal is about, if there are any, and says where."""
    if not getattr(error, "readings", None):
        return ""
    import tempfile

    from sarfem._base.files import write_folder
    from sarfem.biosensor.output.inspection import timelines_picture
    from sarfem.biosensor.prepare.timeline.rivals import TwoTimelines

    assert isinstance(error, TwoTimelines)
    try:
        folder = folder or Path(tempfile.mkdtemp(prefix="sarfem-"))
        write_folder(folder, {"timelines.png": timelines_picture(error)})
    except (SarfemError, OSError) as failure:
        return f" A picture of both could not be written: {failure}"
    return f" {folder / 'timelines.png'} shows both."
