"""From uploaded files to series: exports, saved results, and the page's own downloads."""

import json
import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sarfem._base import limits
from sarfem._base.errors import SarfemError
from sarfem._loading import load
from sarfem.biosensor.fits import SpecifiedFit, SteadyStateFit
from sarfem.biosensor.mapping.regions import Region
from sarfem.biosensor.output.records import restored
from sarfem.biosensor.readers.collect import NoCurves
from sarfem.biosensor.result import Result
from sarfem.fem.files import is_archive

from .choices import Choices
from .download import MANIFEST, MANIFEST_VERSION
from .models import Fitted, model_of
from .series import Drop, Series, series_in, series_or_unread, unread
from .sheets import is_sheet
from .studies import OUTDATED
from .uploads import parts_of
from .wording import fields_in

_NEEDED = re.compile(rf"\.sarfem$|(^|/)(inputs/|{re.escape(MANIFEST)}$)")


class Opened(NamedTuple):
    """compared: the samples that a download had compared. sheet: the upload, if it is just a sample sheet."""

    series: list[Series]
    compared: tuple[str, ...] = ()
    sheet: Path | None = None


def opened(folder: Path, is_demo: bool = False) -> Opened:
    if not (files := _files(folder)):
        raise SarfemError("Nothing was uploaded; drop an export or its folder.")
    if len(files) == 1 and is_sheet(files[0]):
        return Opened([], sheet=files[0])
    zips = [path for path in files if path.suffix.lower() == ".zip" and _unpacked(path, path.parent == folder)]
    drop = Drop(folder, (), tuple(path.relative_to(folder).as_posix() for path in zips), is_demo)
    downloads = [
        path.parent for path in _files(folder) if path.name == MANIFEST and b"sarfem_page" in path.read_bytes()
    ]
    reopened = [_reopened(download, drop) for download in downloads]
    series = [each for own in reopened for each in own.series]

    def is_loose(path: Path) -> bool:
        return not any(path.is_relative_to(download) for download in downloads)

    for path in filter(is_loose, _files(folder)):
        if path.suffix == ".sarfem" or is_archive(path):
            name = path.parent.name if path.name == "result.sarfem" and path.parent != folder else path.name
            series.append(_with_saved(Series(name, drop, [path]), path))
    drop = replace(drop, paths=tuple(filter(is_loose, sorted(folder.iterdir()))))
    try:
        series += series_in(drop, {}) if drop.paths else []
    except SarfemError as error:
        if not (series and isinstance(error, NoCurves)):
            if "columns" not in fields_in([str(error)]):
                raise
            series.append(unread(drop, {}))
    return Opened(series, reopened[0].compared if reopened else ())


def _files(folder: Path) -> list[Path]:
    shown = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return sorted(path for path in shown if "__MACOSX" not in path.parts)


def _unpacked(path: Path, was_dropped: bool) -> bool:
    """A zip gives way to a folder of its name. One that merely lies in a folder does so only if it holds results."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            if any(each.filename.endswith(".sarfem") for each in members):
                members = [each for each in members if _NEEDED.search(each.filename)]
            elif not was_dropped:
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


def _reopened(folder: Path, drop: Drop) -> Opened:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["sarfem_page"] > MANIFEST_VERSION:
            raise SarfemError(f"{folder.name} was written by a later sarfem; upgrade to open it.")
        found: dict[int, dict[str, Series]] = {}
        series = [_series(entry, folder, drop, found) for entry in manifest["series"]]
        for each, entry in zip(series, manifest["series"]):
            each.members = [series[index] for index in entry["members"]]
        return Opened(series, tuple(map(str, manifest.get("compared", ()))))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        if isinstance(error, SarfemError):
            raise
        raise SarfemError(f"{MANIFEST} is damaged ({error!r}); drop the files called result.sarfem alone.") from None


def _series(entry: dict[str, Any], folder: Path, drop: Drop, found: dict[int, dict[str, Series]]) -> Series:
    """`found` keeps the series of each folder of inputs. Without its inputs, a series is just its result."""
    saved = [folder.joinpath(*parts_of(entry["result"]))] if entry["result"] else []
    series, number = Series(entry["title"], drop, saved), int(entry["inputs"] or 0)
    if (inputs := folder / "inputs" / str(number)).is_dir():
        if number not in found:
            own = series_or_unread(replace(drop, paths=tuple(sorted(inputs.iterdir()))), entry["choices"]["shared"])
            found[number] = {each.title: each for each in own}
        series = found[number].get(entry["title"], series)
    if series.choices:
        series.choices = _chosen(series.choices, entry["choices"])
    if series.choices or entry["members"]:
        series.solved_with = [own and _chosen(None, own) for own in entry["solved_with"]]
    if saved:
        _with_saved(series, saved[0])
    if entry.get("fit"):
        fit, stored = folder.joinpath(*parts_of(entry["fit"])), series.choices and entry["fitted_with"]
        _with_saved(series, fit, _chosen(None, stored) if stored else None)
        series.paths = series.paths or [fit]
    series.group = str(entry.get("group", ""))
    series.name, series.error = str(entry["name"]), str(entry["error"])
    series.regions = [restored(Region, each) for each in entry["regions"]]
    return series


def _chosen(present: Choices | None, stored: dict[str, Any]) -> Choices:
    """What the files state is taken as they are read at `present`. A stored selection may only pick curves."""
    names = ("changed", "typed", "refused") if present else ("stated", "listed", "changed", "typed", "refused")
    by_number: dict[str, Any] = {name: {int(n): own for n, own in stored.get(name, {}).items()} for name in names}
    selection = tuple(flag for flag in stored["selection"] if flag.startswith(("--sample=", "--ligand=", "--curves=")))
    choices = replace(present or Choices(selection, {}, {}), **by_number)
    return choices.with_fields(stored["shared"], shared=True).with_fields(stored["own"], shared=False)


def _with_saved(series: Series, path: Path, fitted_with: Choices | None = None) -> Series:
    """Where the page can tell that a result is outdated, it says so itself."""
    saved = load(path)
    if not isinstance(saved, Result | SpecifiedFit | SteadyStateFit):
        raise SarfemError(f"{path.name} is the solution for a kernel, not for sensorgrams; this page cannot show it.")
    if series.solved_with if isinstance(saved, Result) else fitted_with:
        saved = replace(saved, warnings=tuple(each for each in saved.warnings if each != OUTDATED))
    if isinstance(saved, Result):
        series.result = saved
    else:
        series.model = model_of(saved)
        series.fitted = Fitted(saved, series.model, fitted_with)
    return series
