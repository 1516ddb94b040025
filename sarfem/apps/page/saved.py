"""Saved results among uploaded files: alone, in an output folder, or in the zip that the page wrote."""

import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from sarfem._base import limits
from sarfem._base.errors import SarfemError
from sarfem._loading import load
from sarfem.biosensor.result import Result
from sarfem.fem.files import is_archive


def saved_results(folder: Path) -> Iterator[tuple[str, Result]]:
    for path in sorted(path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(".")):
        if path.suffix == ".sarfem" or is_archive(path):
            yield _name(PurePosixPath(path.relative_to(folder).as_posix())), _loaded(path)
        elif path.suffix.lower() == ".zip":
            yield from _in_zip(path)


def _in_zip(path: Path) -> Iterator[tuple[str, Result]]:
    try:
        with zipfile.ZipFile(path) as archive, TemporaryDirectory(dir=path.parent) as scratch:
            members = [each for each in archive.infolist() if each.filename.endswith(".sarfem")]
            limits.UNPACKED_BYTES.check(sum(each.file_size for each in members), path.name)
            for member in (each for each in members if not each.filename.startswith("__MACOSX")):
                # The member's own name never becomes a path.
                (copy := Path(scratch, "result.sarfem")).write_bytes(archive.read(member))
                yield _name(PurePosixPath(path.stem, member.filename)), _loaded(copy)
    except (zipfile.BadZipFile, OSError, RuntimeError, EOFError) as error:
        raise SarfemError(f"{path.name} is damaged or locked ({error}). Download it again, or unpack it.") from None


def _name(path: PurePosixPath) -> str:
    return path.parent.name if path.name == "result.sarfem" and path.parent.name else path.name


def _loaded(path: Path) -> Result:
    result = load(path)
    if not isinstance(result, Result):
        raise SarfemError(f"{path.name} is the solution for a kernel, not for sensorgrams; open it with sarfem.load.")
    return result
