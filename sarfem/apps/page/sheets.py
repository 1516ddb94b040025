"""A sample sheet that is dropped after its curves."""

import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sarfem._base.errors import SarfemError
from sarfem.biosensor.readers.sorting import sort_out

from .series import Series, series_in


def with_sheet(kin: list[Series], sheet: Path) -> list[Series]:
    """The series of some files, read again beside this sheet in place of any other. Their settings stay."""
    first, copies = kin[0], []
    for path in (path for path in first.paths if not is_sheet(path)):
        copies.append(copy := sheet.parent / path.relative_to(first.drop.root))
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            shutil.copytree(path, copy, ignore=lambda at, names: [n for n in names if is_sheet(Path(at, n))])
        else:
            shutil.copy(path, copy)
    drop = replace(first.drop, root=sheet.parent, paths=(*copies, sheet))
    before = [each.choices for each in kin if each.choices]
    found = series_in(drop, before[0].shared)
    for series in found:
        now = series.choices
        if now and (earlier := [each for each in before if now.stated.keys() <= each.stated.keys()]):
            changed = {number: use for number, use in earlier[0].changed.items() if number in now.stated}
            series.choices = replace(now, own=earlier[0].own, changed=changed)
    return found


def is_sheet(path: Path) -> bool:
    with suppress(SarfemError):
        run, others = sort_out({path: True})
        return not run and any(item.sheet for item in others)
    return False
