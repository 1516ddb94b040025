"""Input files, as bytes, text or a table."""

import hashlib
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sarfem._base import limits
from sarfem._base.errors import SarfemError

from .columns import Columns
from .delimited import composed, decode, table_of
from .table import Table
from .workbook import OLE, is_workbook, sheets_of

PathLike = str | os.PathLike[str]

_STRAY = 2  # zero bytes that a text may hold among its first 4,000; as many random bytes hold 16


class Unrecognised(SarfemError):
    """A file of a known kind that holds no sensorgrams. Beside others it is passed over."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file, or one sheet of a workbook."""

    path: Path
    content: bytes
    sheet: tuple[str, Table] | None = None
    columns: Columns = ()

    @classmethod
    def open(cls, path: Path, columns: Columns = ()) -> "Source":
        try:
            if not path.is_file():
                raise SarfemError(f"{path} does not exist or is not a file; check the path.")
            limits.FILE_BYTES.check(path.stat().st_size, str(path))
            return cls(path, path.read_bytes(), columns=columns)
        except OSError as error:
            raise SarfemError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from None

    def parts(self) -> list["Source"]:
        if not is_workbook(self.content):
            return [self]
        return [Source(self.path, b"", sheet, self.columns) for sheet in sheets_of(self.content, self.name).items()]

    @property
    def name(self) -> str:
        return name_of(self.path)

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def fingerprint(self) -> tuple[str, str]:
        return self.name, hashlib.sha256(self.content).hexdigest()

    @cached_property
    def text(self) -> str:
        """Empty for a binary file."""
        if self.content.startswith(OLE) or decode(self.content[:4000]).count("\0") > _STRAY:
            return ""
        return decode(self.content)

    @cached_property
    def table(self) -> Table:
        if self.sheet:
            return replace(self.sheet[1], columns=self.columns)
        is_markup = self.text[:200].lstrip().lower().startswith(("<?xml", "<!doctype", "<html"))
        return replace(table_of("" if is_markup else self.text, self.name), columns=self.columns)

    def sibling(self, name: str) -> "Source | None":
        """A file in the same folder, in any letter case."""
        found = [path for path in files_in(self.path.parent) if path.name.lower() == name.lower()]
        return Source.open(found[0]) if found else None


def name_of(path: Path) -> str:
    return composed(os.fsencode(path.name).decode(errors="replace"))


def contents(folder: Path) -> list[Path]:
    """In natural order, without hidden files and the lock files of spreadsheets."""
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__MACOSX"))]
    except OSError as error:
        raise SarfemError(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from None
    return sorted(paths, key=lambda path: natural_order(name_of(path)))


def files_in(folder: Path) -> list[Path]:
    return [path for path in contents(folder) if path.is_file()]


def natural_order(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())
