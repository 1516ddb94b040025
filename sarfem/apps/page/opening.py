"""From uploaded files to series: exports, saved results, and the page's own downloads."""

import json
import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from sarfem._base import limits
from sarfem._base.errors import SarfemError
from sarfem._loading import load
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.output.records import restored
from sarfem.biosensor.readers.collect import NoCurves
from sarfem.biosensor.result import Result
from sarfem.fem.files import is_archive

from .choices import Choices
from .download import MANIFEST, MANIFEST_VERSION
from .series import Drop, Series, series_in
from .studies import OUTDATED
from .uploads import parts_of

_NEEDED = re.compile(rf"\.sarfem$|(^|/)(inputs/|{re.escape(MANIFEST)}$)")


def series_of(folder: Path, is_demo: bool = False) -> list[Series]:
    if not any(folder.iterdir()):
        raise SarfemError("Nothing was uploaded; drop an export or its folder.")
    zips = [path for path in _files(folder) if path.suffix.lower() == ".zip" and _unpacked(path)]
    drop = Drop(folder, (), tuple(path.relative_to(folder).as_posix() for path in zips), is_demo)
    downloads = [
        path.parent for path in _files(folder) if path.name == MANIFEST and b"sarfem_page" in path.read_bytes()
    ]
    series = [each for download in downloads for each in _reopened(download, drop)]

    def is_loose(path: Path) -> bool:
        return not any(path.is_relative_to(download) for download in downloads)

    for path in filter(is_loose, _files(folder)):
        if path.suffix == ".sarfem" or is_archive(path):
            name = path.parent.name if path.name == "result.sarfem" and path.parent != folder else path.name
            series.append(Series(name, drop, [path], result=_loaded(path)))
    try:
        if paths := tuple(filter(is_loose, sorted(folder.iterdir()))):
            series += series_in(replace(drop, paths=paths, zips=()), {})
    except NoCurves:
        if not series:
            raise
    return series


def _files(folder: Path) -> list[Path]:
    shown = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return sorted(path for path in shown if "__MACOSX" not in path.parts)


def _unpacked(path: Path) -> bool:
    """A zip that holds results gives way to a folder of its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if _NEEDED.search(each.filename) and not each.is_dir()]
            if not any(each.filename.endswith(".sarfem") for each in members):
                return False
            limits.FILES.check(len(members), path.name)
            limits.UNPACKED_BYTES.check(sum(each.file_size for each in members), path.name)
            for member in members:
                target = path.with_suffix("").joinpath(*parts_of(member.filename))
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, OSError, RuntimeError, EOFError) as error:
        raise SarfemError(f"{path.name} is damaged or locked ({error}). Download it again, or unpack it.") from None
    path.unlink()
    return True


def _reopened(folder: Path, drop: Drop) -> list[Series]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["sarfem_page"] > MANIFEST_VERSION:
            raise SarfemError(f"{folder.name} was written by a later sarfem; upgrade to open it.")
        found: dict[int, dict[str, Series]] = {}
        series = [_series(entry, folder, drop, found) for entry in manifest["series"]]
        for each, entry in zip(series, manifest["series"]):
            each.members = [series[index] for index in entry["members"]]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        if isinstance(error, SarfemError):
            raise
        raise SarfemError(f"{MANIFEST} is damaged ({error!r}); drop the files called result.sarfem alone.") from None
    return series


def _series(entry: dict[str, Any], folder: Path, drop: Drop, found: dict[int, dict[str, Series]]) -> Series:
    """`found` keeps the series of each folder of inputs. Without its inputs, a series is just its result."""
    saved = [folder.joinpath(*parts_of(entry["result"]))] if entry["result"] else []
    series, number = Series(entry["title"], drop, saved), int(entry["inputs"] or 0)
    if (inputs := folder / "inputs" / str(number)).is_dir():
        if number not in found:
            own = series_in(replace(drop, paths=tuple(sorted(inputs.iterdir()))), entry["choices"]["shared"])
            found[number] = {each.title: each for each in own}
        series = found[number].get(entry["title"], series)
    if series.choices:
        series.choices = _chosen(series.choices, entry["choices"])
    if series.choices or entry["members"]:
        series.solved_with = [own and _chosen(None, own) for own in entry["solved_with"]]
    if saved:
        result = _loaded(saved[0])
        can_tell = bool(series.solved_with)  # then the page itself says that it is outdated
        series.result = replace(result, warnings=tuple(w for w in result.warnings if not (can_tell and w == OUTDATED)))
    series.name, series.error = str(entry["name"]), str(entry["error"])
    series.regions = [restored(Region, each) for each in entry["regions"]]
    return series


def _chosen(present: Choices | None, stored: dict[str, Any]) -> Choices:
    """What the files state is taken as they are read at `present`. A stored selection may only pick curves."""
    by_number: dict[str, Any] = {
        name: {int(n): own for n, own in stored[name].items()} for name in ("stated", "listed", "changed", "typed")
    }
    selection = tuple(flag for flag in stored["selection"] if flag.startswith(("--sample=", "--ligand=", "--curves=")))
    choices = replace(present, changed=by_number["changed"], typed=by_number["typed"]) if present else None
    choices = choices or replace(Choices(selection, {}, {}), **by_number)
    return choices.with_fields(stored["shared"], shared=True).with_fields(stored["own"], shared=False)


def _loaded(path: Path) -> Result:
    result = load(path)
    if not isinstance(result, Result):
        raise SarfemError(f"{path.name} is the solution for a kernel, not for sensorgrams; open it with sarfem.load.")
    return result
