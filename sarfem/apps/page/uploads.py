"""Uploaded files, in a temporary folder that lasts as long as the server."""

import os
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import AsyncIterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sarfem._base import limits
from sarfem._base.errors import SarfemError

_NO_NAME = re.compile(r"[. ]*|.*[\x00-\x1f].*", re.DOTALL)
_NOT_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*[\\:].*", re.IGNORECASE)


def parts_of(name: str) -> list[str]:
    """Of a path that stays within its folder."""
    parts = name.split("/")
    if any(_NO_NAME.fullmatch(part) or (os.name == "nt" and _NOT_ON_WINDOWS.fullmatch(part)) for part in parts):
        raise SarfemError(f"{name!r} is no plain name of a file within the upload; rename it.")
    return parts


class Uploads:
    """Each drop of files has a numbered folder."""

    def __enter__(self) -> "Uploads":
        with _reported():
            self._root = Path(tempfile.mkdtemp(prefix="sarfem-page-"))
        self._drops = 0
        self._files, self._bytes = Counter[int](), Counter[int]()
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._root, ignore_errors=True)

    def begin(self) -> int:
        self._drops += 1
        with _reported():
            (self._root / str(self._drops)).mkdir()
        return self._drops

    def folder(self, drop: int) -> Path:
        if not (self._root / str(drop)).is_dir():
            raise SarfemError("That upload is gone; drop the files again.")
        return self._root / str(drop)

    def anonymous(self, message: str) -> str:
        """With files named as the user knows them."""
        return re.sub(re.escape(str(self._root)) + r"[\\/]\d+[\\/]", "", message)

    def discard(self, drop: int) -> None:
        shutil.rmtree(self.folder(drop), ignore_errors=True)

    async def store(self, drop: int, name: str, stated_size: int, chunks: AsyncIterable[bytes]) -> None:
        limits.FILE_BYTES.check(stated_size, name)
        path, size = self.folder(drop).joinpath(*parts_of(name)), 0
        self._files[drop] += 1
        limits.FILES.check(self._files[drop], "The upload")
        with _reported():
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with path.open("wb") as stream:
                    async for chunk in chunks:
                        size += len(chunk)
                        limits.FILE_BYTES.check(size, name)
                        limits.UNPACKED_BYTES.check(self._bytes[drop] + size, "The upload")
                        stream.write(chunk)
            except BaseException:
                path.unlink(missing_ok=True)
                raise
        self._bytes[drop] += size


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SarfemError(
            f"Cannot write to the temporary folder: {error.strerror or error}. Free some space there, "
            "or set TMPDIR to another folder."
        ) from None
