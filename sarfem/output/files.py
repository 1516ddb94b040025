"""Writing without loss: every file is complete before any is replaced, and only sarfem's own are."""

import hashlib
import json
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import SarfemError

LEDGER = ".sarfem-files.json"  # the checksums of what sarfem wrote into a folder

IsOwn = Callable[[Path], bool]


def write_file(path: Path, content: bytes, is_own: IsOwn) -> None:
    with _reported(path):
        _refuse_foreign(path, is_own)
        _replace({path: content})


def write_folder(folder: Path, files: Mapping[str, bytes], is_own: IsOwn = lambda _: False) -> None:
    """Write `files`, in order. Earlier files in the same subfolders that are no longer among them are removed."""
    with _reported(folder):
        ledger = _ledger(folder)

        def unchanged(path: Path) -> bool:
            return _checksum(path.read_bytes()) in ledger.get(path.relative_to(folder).as_posix(), ())

        for name in files:
            _refuse_foreign(folder / name, lambda path: unchanged(path) or is_own(path))
        # The ledger lands first, and knows each file both ways, so a kill at any moment disowns none.
        for name, content in files.items():
            present = [_checksum((folder / name).read_bytes())] if (folder / name).exists() else []
            ledger[name] = [*present, _checksum(content)]
        targets = {folder / name: content for name, content in files.items()}
        _replace({folder / LEDGER: json.dumps(ledger, indent=1).encode(), **targets})
        for subfolder in {path.parent for path in targets} - {folder}:
            for path in subfolder.iterdir():
                if path not in targets and path.is_file() and unchanged(path):
                    path.unlink()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _ledger(folder: Path) -> dict[str, list[str]]:
    try:
        return {name: list(checksums) for name, checksums in json.loads((folder / LEDGER).read_bytes()).items()}
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, AttributeError):
        return {}


def _refuse_foreign(path: Path, is_own: IsOwn) -> None:
    if os.path.lexists(path) and not (path.is_file() and is_own(path)):
        raise SarfemError(
            f"{path} exists, and sarfem did not write it or it has been edited since; nothing was written. "
            "Move it away, or write somewhere else."
        )


def _replace(files: Mapping[Path, bytes]) -> None:
    staged = {path: path.with_name(f".sarfem-{secrets.token_hex(6)}.tmp") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with staged[path].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, temporary in staged.items():
            os.replace(temporary, path)
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SarfemError(
            f"Cannot write {path}: {error.strerror or error}. Earlier files are whole; "
            "free some space, close programs that hold them open, or write somewhere else."
        ) from None
