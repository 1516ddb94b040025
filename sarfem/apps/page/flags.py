"""The page's entries are flags, which the command line's own parser reads."""

import argparse
import os
import shlex
import subprocess
from typing import NoReturn

from sarfem._base.errors import SarfemError

from ..arguments import Parser, add_fitting_flags, add_reading_flags, add_solving_flags


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        raise SarfemError(f"The {message}.")


def parsed(flags: list[str], for_a_fit: bool = False) -> argparse.Namespace:
    parser = _Parser()
    add_reading_flags(parser)
    if for_a_fit:
        add_fitting_flags(parser, alone=True)
    else:
        add_solving_flags(parser)
    return parser.parse_args(flags)


def command_line(command: str, paths: list[str], flags: list[str], folder: str) -> str:
    names = [f"./{path}" if path[0] in "-~" else path for path in paths]
    words = ["sarfem", command, *names, *flags, "--out", folder, "--figures"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
