"""Input files, as bytes, text or a table."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .. import limits
from ..arrays import path_of
from ..errors import SarfemError
from .delimited import decode, table_of
from .table import Table
from .workbook import OLE, is_workbook, sheets_of

PathLike = str | os.PathLike[str]


class Unrecognised(SarfemError):
    """A file of a known kind that holds no sensorgrams. Beside others it is passed over."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file, or one sheet of a workbook."""

    path: Path
    content: bytes
    sheet: tuple[str, Table] | None = None

    @classmethod
    def open(cls, path: Path) -> "Source":
        try:
            if not path.is_file():
                raise SarfemError(f"{path} does not exist or is not a file; check the path.")
            limits.FILE_BYTES.check(path.stat().st_size, str(path))
            return cls(path, path.read_bytes())
        except OSError as error:
            raise SarfemError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from None

    def parts(self) -> list["Source"]:
        if not is_workbook(self.content):
            return [self]
        return [Source(self.path, b"", sheet) for sheet in sheets_of(self.content, self.name).items()]

    @property
    def name(self) -> str:
        return os.fsencode(self.path.name).decode(errors="replace")

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def fingerprint(self) -> tuple[str, str]:
        return self.name, hashlib.sha256(self.content).hexdigest()

    @cached_property
    def text(self) -> str:
        """Empty for a binary file."""
        if self.content.startswith(OLE) or "\0" in decode(self.content[:4000]):
            return ""
        return decode(self.content)

    @cached_property
    def table(self) -> Table:
        if self.sheet:
            return self.sheet[1]
        return table_of("" if self.text.lstrip().startswith("<?xml") else self.text, self.name)

    def sibling(self, name: str) -> "Source | None":
        """A file in the same folder, in any letter case."""
        found = [path for path in files_in(self.path.parent) if path.name.lower() == name.lower()]
        return Source.open(found[0]) if found else None


def files_in(folder: Path) -> list[Path]:
    """In natural order, without hidden files and the lock files of spreadsheets."""
    try:
        files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise SarfemError(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from None
    return sorted(files, key=lambda path: natural_order(path.name))


def natural_order(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())


def gather(paths: PathLike | Iterable[PathLike]) -> dict[Path, bool]:
    """Each file once, and whether it was named itself rather than through its folder or a wildcard."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str | bytes) else [paths]
    found: dict[Path, bool] = {}
    seen = set()
    for entry in given:
        path = path_of(entry, "What is to be read")
        # Windows shells leave wildcards to the program.
        matches = [] if os.path.lexists(path) else list(map(Path, sorted(glob.glob(str(path)), key=natural_order)))
        for file in (file for each in matches or [path] for file in (files_in(each) if each.is_dir() else [each])):
            if os.path.abspath(file) not in seen:
                seen.add(os.path.abspath(file))
                found[file] = file == path
    if not found:
        raise SarfemError("There are no files to read; name an instrument's export, or the folder that holds it.")
    limits.FILES.check(len(found), "The input")
    return found
