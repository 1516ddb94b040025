"""Which files the user means by paths, wildcards and folders."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sarfem._base import limits
from sarfem._base.arrays import path_of

from .source import PathLike, contents, files_in, name_of, natural_order
from .titles import read_titles

_DEEPEST = 3  # folders, from a file up to the one that names its concentration


@dataclass
class Gathered:
    """files: each once, and whether it was named itself rather than through its folder or a wildcard.

    by_concentration: the subfolders that the files include. subfolders: the others.
    """

    files: dict[Path, bool] = field(default_factory=dict)
    by_concentration: list[Path] = field(default_factory=list)
    subfolders: list[Path] = field(default_factory=list)


def gather(paths: PathLike | Iterable[PathLike], has_unit: bool) -> Gathered:
    """`has_unit`: the user gave a unit for bare numbers."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str | bytes) else [paths]
    found, seen = Gathered(), set()
    for entry in given:
        path = path_of(entry, "What is to be read")
        # Windows shells leave wildcards to the program.
        matches = [] if os.path.lexists(path) else list(map(Path, sorted(glob.glob(str(path)), key=natural_order)))
        for each in matches or [path]:
            for file in _files_under(each, has_unit, found) if each.is_dir() else [each]:
                if os.path.abspath(file) not in seen:
                    seen.add(os.path.abspath(file))
                    found.files[file] = file == path
    limits.FILES.check(len(found.files), "The input")
    return found


def is_output(folder: Path) -> bool:
    return (folder / "result.sarfem").is_file() or (folder / "campaign.html").is_file()


def names_with_folders(files: list[Path], has_unit: bool) -> dict[Path, str]:
    """Where the folders' names hold the concentrations, a name for each file that holds it too."""
    for depth in range(_DEEPEST):
        folders = {file: Path(os.path.abspath(file.joinpath(*[".."] * (depth + 1)))) for file in files}
        if dosed := _named_by_concentration(list(dict.fromkeys(folders.values())), has_unit):
            break
    stems = {file: Path(name_of(file)).stem for file in files if folders[file] in dosed}
    if any(reading.amount and reading.amount.value for reading in read_titles(list(stems.values()))):
        return {}
    is_alone = max(Counter(folders[file] for file in stems).values(), default=0) == 1
    says_nothing = is_alone and len({re.sub(r"\d+", "", stem) for stem in stems.values()}) == 1
    return {file: f"{stem} " * (not says_nothing) + name_of(folders[file]) for file, stem in stems.items()}


def _files_under(folder: Path, has_unit: bool, found: Gathered) -> list[Path]:
    inner = [path for path in contents(folder) if path.is_dir() and not path.is_symlink()]
    dosed = _named_by_concentration(inner, has_unit)
    found.by_concentration += dosed
    found.subfolders += [path for path in inner if path not in dosed]
    return [*files_in(folder), *(file for each in dosed for file in _files_within(each))]


def _files_within(folder: Path, depth: int = _DEEPEST) -> list[Path]:
    """A concentration's files may lie deeper, as long as there is only one way down."""
    inner = [path for path in contents(folder) if path.is_dir() and not path.is_symlink() and not is_output(path)]
    return [*files_in(folder), *(_files_within(inner[0], depth - 1) if len(inner) == 1 and depth > 1 else ())]


def _named_by_concentration(folders: list[Path], has_unit: bool) -> list[Path]:
    names = [name_of(folder) for folder in folders]
    dosed = [
        folder
        for folder, name, reading in zip(folders, names, read_titles(names))
        if reading.amount or (has_unit and re.fullmatch(r"\d+([.p]\d+)?", name))
    ]
    return dosed if len(dosed) > 1 else []
