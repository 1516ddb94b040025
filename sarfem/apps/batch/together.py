"""batch --together: the rows of each group of replicates become one."""

from dataclasses import replace

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.sensorgrams import named_runs, side_by_side
from sarfem.biosensor.prepare.grouping import Grouping, Identity, groupings
from sarfem.biosensor.reading import read

from .sheet import Series, Sheet


def merged(sheet: Sheet) -> tuple[Sheet, dict[str, Grouping], dict[str, Grouping]]:
    """Also the grouping of each series, and of each joint row. A series whose group is unclear is a failed row."""
    rows = {name: _read(series) for name, series in sheet.rows.items()}
    ready = {name: series for name, series in rows.items() if isinstance(series, Series)}
    found = groupings({name: Identity.of(each.data, each.group) for name, each in ready.items() if each.data})
    groups: dict[str, dict[str, Series]] = {}
    for name, grouping in found.items():
        if grouping.unclear:
            rows[name] = SarfemError(f"{grouping.reason}.")
        elif grouping.group:
            groups.setdefault(grouping.group, {})[name] = ready[name]
    joint = {}
    for group, members in groups.items():
        if len(members) > 1:
            rows = {name: series for name, series in rows.items() if name not in members}
            name = f"{group} (together)" if group in rows else group
            rows[name], joint[name] = _joint(group, members), found[next(iter(members))]
    return replace(sheet, rows=rows), found, joint


def _read(series: Series | SarfemError) -> Series | SarfemError:
    if isinstance(series, SarfemError) or series.data:
        return series
    try:
        return replace(series, data=read(series.files, **series.reading))
    except SarfemError as error:
        return error


def _joint(group: str, members: dict[str, Series]) -> Series | SarfemError:
    first = next(iter(members.values()))
    if any(each.solving != first.solving for each in members.values()):
        return SarfemError(f"The rows of the group {group!r} are to be solved with different options; make them alike.")
    try:
        runs = named_runs({name: each.data for name, each in members.items()})
    except SarfemError as error:
        return error
    return Series([], {}, first.solving, group, side_by_side(runs), runs)
