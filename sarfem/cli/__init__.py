"""The command line: a thin skin over the API."""

import io
import os
import sys
from collections.abc import Sequence

from ..errors import SarfemError
from ..output.phrases import printable
from . import batch, commands
from .parser import parser

_COMMANDS = {"solve": commands.solve, "inspect": commands.inspect, "demo": commands.demo, "batch": batch.run}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every console has a µ
    try:
        arguments = parser().parse_args(argv)
        status = _COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
        return status
    except SarfemError as error:
        print(f"sarfem: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sarfem: interrupted; what was finished is kept.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
