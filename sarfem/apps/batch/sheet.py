"""The sheet of `sarfem batch`: a row for each series, with its files and any of the flags."""

import argparse
import difflib
import glob
import hashlib
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.readers.delimited import table_of
from sarfem.biosensor.readers.numerals import is_numeral
from sarfem.biosensor.readers.source import Source, natural_order
from sarfem.biosensor.readers.table import Table

from ..arguments import (
    Parser,
    add_fitting_flags,
    add_reading_flags,
    add_solving_flags,
    reading_options,
    solving_options,
)

_ALIASES = {"file": "files", "path": "files", "series": "name", "injections": "injection"}
_LARGEST = 5_000_000  # bytes; a larger file is an export
_SWITCHES = {**dict.fromkeys(["yes", "y", "true", "1"], "--"), **dict.fromkeys(["no", "n", "false", "0"], "--no-")}


@dataclass(frozen=True)
class Series:
    files: list[Path]
    reading: dict[str, Any]
    solving: dict[str, Any]
    group: str | None = None  # by default the sample on the ligand
    data: Sensorgrams | None = None  # if the files are read already
    runs: dict[str, Sensorgrams] | None = None  # to be solved together; `data` then has them side by side


@dataclass(frozen=True)
class Sheet:
    """A row that cannot be understood has its error in place of a series."""

    rows: dict[str, Series | SarfemError]
    unused_columns: list[str]


def is_sheet(path: Path) -> bool:
    """An export may begin with a row "File", too, but then rows of numbers follow."""
    try:
        rows = _table(Source.open(path)).rows if path.stat().st_size < _LARGEST else []
    except (OSError, SarfemError):
        return False
    header = next((index for index, row in enumerate(rows[:50]) if "files" in map(_column, row)), None)
    if header is None:
        return False
    column = list(map(_column, rows[header])).index("files")
    cells = ["".join(row[column : column + 1]) for row in rows[header + 1 :]]
    numbers = sum(all(map(is_numeral, cell.replace(";", " ").split() or ["?"])) for cell in cells)
    return numbers <= len(cells) / 2 or any((path.parent / cell).exists() for cell in cells[:5] if is_numeral(cell))


def read_sheet(path: Path, defaults: argparse.Namespace) -> Sheet:
    table = _table(Source.open(path))
    header = next((index for index, row in enumerate(table.rows) if "files" in map(_column, row)), None)
    if header is None or header + 1 == len(table.rows):
        raise SarfemError(f"{path} lists no series; it needs a column 'files', and a row for each series.")
    parser = Parser(prog="sarfem solve")
    actions = [*add_reading_flags(parser), *add_solving_flags(parser), *add_fitting_flags(parser, alone=False)]
    flags = {flag.option_strings[0][2:]: flag for flag in actions}
    titles = [_column(title) for title in table.rows[header]]
    unused = [title for title in titles if title and title not in (*flags, "name", "files", "group")]
    for title in unused:
        for meant in difflib.get_close_matches(title, flags, n=1, cutoff=0.8):
            raise SarfemError(f"{path} has the unknown column {title!r}; rename it, perhaps to {meant!r}.")
    if repeated := [title for title, count in Counter(filter(None, titles)).items() if count > 1]:
        raise SarfemError(f"{path} has the column {repeated[0]!r} twice; keep one.")

    rows: dict[str, Series | SarfemError] = {}
    for row, line in zip(table.rows[header + 1 :], table.lines[header + 1 :]):
        cells = {title: cell for title, cell in zip(titles, row) if cell}
        name = cells.get("name") or Path(cells.get("files", "")).stem or f"line {line}"
        if name in rows and "name" in cells:
            raise SarfemError(f"{path} has two rows named {name!r}; give each series its own name.")
        name = f"{name} (line {line})" if name in rows else name
        try:
            if any(row[len(titles) :]):
                raise SarfemError(f"Line {line} has more cells than the header; put lists in quotation marks.")
            rows[name] = _series(cells, path.absolute().parent, parser, flags, defaults)
        except SarfemError as error:
            rows[name] = error
    return Sheet(rows, unused)


def folder_of(name: str, all_names: Counter[str]) -> str:
    """Safe on every file system, and distinct even where letter case is not. `all_names` counts them in lower case."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60]
    if plain != name or all_names[name.lower()] > 1 or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name):
        plain += "-" + hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return f"series/{plain}"


def _table(source: Source) -> Table:
    parts = source.parts()
    if parts and parts[0].sheet:
        return parts[0].table
    # Cells hold lists with their own separators, so only the header shows the sheet's.
    header = next((line for line in source.text.split("\n") if re.search(r"(?i)\b(files?|path)\b", line)), "")
    return table_of(source.text, source.name, max("\t;,", key=header.count))


def _column(title: str) -> str:
    name = re.sub(r"[\s_]+", "-", title.lower().strip("- "))
    return _ALIASES.get(name, name)


def _series(
    cells: dict[str, str], base: Path, parser: Parser, flags: dict[str, argparse.Action], defaults: argparse.Namespace
) -> Series:
    words = [word for title, cell in cells.items() if title in flags for word in _words(title, cell, flags[title])]
    own = {name: value for name, value in vars(parser.parse_args(words)).items() if value is not None}
    own.update({name: base / value for name, value in own.items() if isinstance(value, Path)})
    arguments = argparse.Namespace(**{**vars(defaults), **own})
    files = []
    for entry in filter(None, map(str.strip, re.split(r"[;|\n]", cells.get("files", "")))):
        matches = [] if os.path.exists(base / entry) else glob.glob(entry, root_dir=base)
        files += [base / match for match in sorted(matches, key=natural_order) or [entry]]
    return Series(files, reading_options(arguments), solving_options(arguments), cells.get("group"))


def _words(title: str, cell: str, flag: argparse.Action) -> list[str]:
    """The cell as it would be typed on the command line."""
    if flag.nargs == 0:
        if cell.lower() not in _SWITCHES:
            raise SarfemError(f"The column {title!r} holds {cell!r}; write yes or no.")
        return [_SWITCHES[cell.lower()] + title]
    if flag.nargs is None:
        return [f"--{title}={_with_point(cell) if flag.type is float else cell}"]
    groups = [re.split(r"(?:,?\s+(?:to\s+|-\s+)?|(?<=\d)-)", group.strip()) for group in cell.split(";")]
    numbers = [group[0].split(",") if len(group) == 1 else map(_with_point, group) for group in groups]
    return [word for group in numbers for word in (f"--{title}", *group)]


def _with_point(number: str) -> str:
    """A decimal comma becomes a point. 150,000 could be read either way, so it stays and is refused."""
    return number if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number) else number.replace(",", ".")
