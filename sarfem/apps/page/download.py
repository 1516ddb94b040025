"""The zip of all outputs. With the inputs and page.json, it holds all that is needed to go on with the work."""

import io
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem.biosensor.output.campaign import campaign_files
from sarfem.biosensor.output.comparison import comparison_files
from sarfem.biosensor.output.folder import all_files
from sarfem.biosensor.output.records import plain
from sarfem.biosensor.output.tables import json_bytes

from ..batch.sheet import folder_of
from . import studies
from .series import Drop, Series

MANIFEST, MANIFEST_VERSION = "page.json", 2


def outputs_zip(everything: list[Series], compared: tuple[str, ...]) -> bytes:
    """Of one series the files lie at the top. Several have a folder each, and the files of a campaign."""
    if not any(series.result or series.fitted for series in everything):
        raise SarfemError("There is no result yet; solve a series first.")
    entries, files = studies.entries(everything), dict[str, bytes]()

    def add(folder: str, own: dict[str, bytes]) -> None:
        files.update({folder + name: content for name, content in own.items()})

    is_campaign = len(entries) > 1
    folders = {each: f"{entry.folder}/" if is_campaign else "" for each, entry in entries.items() if each.result}
    for series, folder in folders.items():
        add(folder, all_files(studies.marked(series), series.regions, figures=True, in_campaign=is_campaign))
    for series in everything:
        if series.fitted:
            add(_folder_of_fit(series, everything), studies.marked_fit(series, series.fitted)._files(figures=True))
    if is_campaign:
        add("", campaign_files(list(entries.values()), files.__getitem__))
    with suppress(SarfemError):  # nothing is compared, or the page says why it cannot be
        add("comparison/", comparison_files(studies.comparison(entries, compared), with_figure=True))
    drops = list(dict.fromkeys(series.drop for series in everything if series.choices))
    described = [_described(series, everything, drops, folders.get(series)) for series in everything]
    files[MANIFEST] = json_bytes({"sarfem_page": MANIFEST_VERSION, "series": described, "compared": compared})

    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        for number, drop in enumerate(drops, 1):
            for path in drop.paths:
                for file in filter(type(path).is_file, [path, *path.rglob("*")]):
                    archive.write(file, f"inputs/{number}/{file.relative_to(path.parent).as_posix()}")
                if drop.is_demo and path.name not in archive.namelist():  # its command looks for it there
                    archive.write(path, path.name)
    return stream.getvalue()


def _described(series: Series, everything: list[Series], drops: list[Drop], folder: str | None) -> dict[str, Any]:
    has_members = all(member in everything for member in series.members)
    return {
        "name": series.name,
        "title": series.title,
        "inputs": drops.index(series.drop) + 1 if series.choices else None,
        "members": [everything.index(member) for member in series.members if has_members],
        "result": None if folder is None else f"{folder}result.sarfem",
        "outdated": series.is_outdated,
        "error": series.error,
        "choices": series.choices and asdict(series.choices),
        "solved_with": [each and asdict(each) for each in series.solved_with if has_members],
        "regions": [plain(region) for region in series.regions],
        "group": series.group,
        "fit": series.fitted and f"{_folder_of_fit(series, everything)}result.sarfem",
        "fitted_with": series.fitted and series.fitted.choices and asdict(series.fitted.choices),
    }


def _folder_of_fit(series: Series, everything: list[Series]) -> str:
    names = Counter(each.name.lower() for each in everything)
    return f"fits/{PurePosixPath(folder_of(series.name, names)).name}/"
