"""Writing without loss: every file is complete before any is replaced, and only sarfem's own are."""

import hashlib
import json
import os
import secrets
import shutil
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from .errors import SarfemError

LEDGER = ".sarfem-files.json"  # the checksums of what sarfem wrote into a folder

_WRITING = threading.Lock()

IsOwn = Callable[[Path], bool]


def write_file(path: Path, content: bytes, is_own: IsOwn) -> None:
    with _reported(path):
        _refuse_foreign(path, is_own)
        _replace({path: content})


def refuse_unwritable(folder: Path, names: Iterable[str], is_own: IsOwn) -> None:
    """What `write_folder` would refuse, as far as that shows without writing."""
    with _reported(folder):
        ledger = _ledger(folder)
        for name in [*names, *(name for name in ledger if name.startswith("levels/"))]:
            _refuse_foreign(folder / name, lambda path: _is_unchanged(path, folder, ledger) or is_own(path))
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise OSError(f"{nearest} is not a folder that you may write to")


def write_folder(
    folder: Path, files: Mapping[str, bytes], is_own: IsOwn = lambda _: False, optional: Iterable[str] = ()
) -> None:
    """Write all `files` or none. Earlier ones that are `optional` or in the same subfolders are removed."""
    with _reported(folder), _alone_in(folder):
        ledger = _ledger(folder)
        unchanged = partial(_is_unchanged, folder=folder, ledger=ledger)
        for name in files:
            _refuse_foreign(folder / name, lambda path: unchanged(path) or is_own(path))
        # The ledger lands first, and knows each file both ways, so a kill at any moment disowns none.
        for name, content in files.items():
            present = [_checksum((folder / name).read_bytes())] if (folder / name).exists() else []
            ledger[name] = [*present, _checksum(content)]
        targets = {folder / name: content for name, content in files.items()}
        beside = [path for sub in {t.parent for t in targets} - {folder} if sub.is_dir() for path in sub.iterdir()]
        earlier = [path for path in [*beside, *(folder / name for name in optional)] if path not in targets]
        stale = [path for path in earlier if path.is_file() and unchanged(path)]
        _replace({folder / LEDGER: json.dumps(ledger, indent=1).encode(), **targets}, stale)


def is_foreign(folder: Path, name: str) -> bool:
    """Whether something of that name is there that sarfem did not write, or that was edited since."""
    with _reported(folder):
        return _is_foreign(folder / name, lambda path: _is_unchanged(path, folder, _ledger(folder)))


def _is_unchanged(path: Path, folder: Path, ledger: dict[str, list[str]]) -> bool:
    return _checksum(path.read_bytes()) in ledger.get(path.relative_to(folder).as_posix(), ())


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _ledger(folder: Path) -> dict[str, list[str]]:
    try:
        return {name: list(checksums) for name, checksums in json.loads((folder / LEDGER).read_bytes()).items()}
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, AttributeError):
        return {}


def _is_foreign(path: Path, is_own: IsOwn) -> bool:
    return os.path.lexists(path) and not (path.is_file() and is_own(path))


def _refuse_foreign(path: Path, is_own: IsOwn) -> None:
    if _is_foreign(path, is_own):
        raise SarfemError(
            f"{path} exists, and sarfem did not write it or it has been edited since; nothing was written. "
            "Move it away, or write somewhere else."
        )


def _replace(files: Mapping[Path, bytes], stale: Sequence[Path] = ()) -> None:
    """If one file cannot be replaced or removed, those before it are put back."""
    staged = {path: _temporary(path) for path in files}
    kept = {path: _temporary(path) for path in [*files, *stale] if path.exists()}
    changed: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with staged[path].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, copy in kept.items():
            try:
                os.link(path, copy)
            except OSError:  # not every file system has links
                shutil.copy2(path, copy)
        for path in [*files, *stale]:
            if path in staged:
                os.replace(staged[path], path)
            else:
                path.unlink()
            changed.append(path)
    except BaseException:
        for path in reversed(changed):
            if path in kept:
                os.replace(kept[path], path)
            else:
                path.unlink()
        raise
    finally:
        for temporary in [*staged.values(), *kept.values()]:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two writers at once would each leave a ledger without the other's files. On Windows only threads take turns."""
    with _WRITING, ExitStack() as held:
        folder.mkdir(parents=True, exist_ok=True)
        if sys.platform != "win32":
            import fcntl

            held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            with suppress(OSError):  # not every file system has locks
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _temporary(path: Path) -> Path:
    return path.with_name(f".sarfem-{secrets.token_hex(6)}.tmp")


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SarfemError(
            f"Cannot write {path}: {error.strerror or error}. Earlier files are whole; "
            "free some space, close programs that hold them open, or write somewhere else."
        ) from None
