"""Sample sheets, which say what the export does not.

By series, as TitrationAnalysis and htrSPRanalysis use them: a row for each ligand, with "All Concentrations" in M.
By curve: a column that names the curve, sensor or file, and a column of concentrations.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath

from sarfem._base.errors import SarfemError, option

from ..data.units import Amount, concentration_unit_in
from .headers import analyte_column, is_concentration, is_duration, is_time
from .ledger import USED
from .sheet_cells import Sheet
from .table import Row, Table
from .titles import without_amount
from .trace import Trace, plain

_NAMES_CURVE = re.compile(r"(?i)(curve|label|sensor|well|tip|file|channel|position|cycle)(name)?(\b|_)")
_UNLISTED, _EXCLUDED, _NO_CURVE = "not in the sample sheet", "excluded by the sample sheet", "naming no curve"


@dataclass(frozen=True)
class _Series:
    included: bool
    position: str
    sample: str
    ligand: str
    amounts: tuple[Amount, ...]
    contacts: tuple[tuple[float, float], ...]
    regenerated: bool | None
    line: int = field(compare=False)
    block: str = ""
    spot: str = ""

    def describe(self, trace: Trace, amount: Amount) -> Trace:
        return replace(
            trace,
            amounts=(amount,),
            contacts=trace.contacts or self.contacts,
            sample=self.sample,
            ligand=f"{self.ligand} {self.spot}".strip(),
            spot=self.spot,
            sensor=trace.sensor or self.position,
            regenerated=self.regenerated,
            left_out=trace.left_out if self.included else _EXCLUDED,
        )


@dataclass(frozen=True)
class _Curve:
    """included: None if the row lacks a tick, as a vendor's blanks do. fitted_as: the vendor's KD."""

    amount: Amount
    sample: str
    ligand: str
    included: bool | None
    fitted_as: str = field(compare=False)
    line: int = field(compare=False)


def is_sample_sheet(table: Table) -> bool:
    return table.find(_is_header) is not None


def _is_header(row: Row) -> bool:
    by_curve = any(map(is_concentration, row)) and any(map(_NAMES_CURVE.match, row))
    by_curve = by_curve and not any(is_time(title) and not is_duration(title) for title in row)
    return by_curve or "all concentrations" in map(str.lower, row)


def annotate(traces: list[Trace], table: Table) -> list[Trace]:
    header = table.find(_is_header)
    if header is None:
        raise SarfemError(f"{table.name} is no sample sheet; it needs the columns 'curve' and 'concentration'.")
    sheet = Sheet(table, header)
    return (
        _by_series(traces, sheet) if "all concentrations" in map(str.lower, sheet.titles) else _by_curve(traces, sheet)
    )


def _series(sheet: Sheet) -> Iterator[_Series]:
    """A row stands for a spot in each of its blocks, such as 1;2;3;4."""
    names = zip(*map(sheet.texts, ("position", "analyte", "ligand")))
    times = zip(*map(sheet.seconds, ("bsl start", "baseline", "association")))
    regenerated = sheet.switches("regen")
    rows = zip(sheet.included(), names, sheet.texts("all conc"), times, regenerated, sheet.texts("block"), sheet.lines)
    for included, (position, sample, ligand), listed, (origin, baseline, contact), is_regenerated, blocks, line in rows:
        cells = re.split("[,;]", listed.strip(",; "))
        amounts = tuple(sheet.amounts(cells, ["M"] * len(cells)))
        start = (baseline or 0) + (origin or 0)
        contacts = ((start, start + contact),) if baseline is not None and contact else ()
        for block in re.findall(r"[^\s,;]+", blocks) or [""]:
            yield _Series(
                included is not False, position, sample, ligand, amounts, contacts, is_regenerated, line, block
            )


def _by_series(traces: list[Trace], sheet: Sheet) -> list[Trace]:
    usable, rows = [trace for trace in traces if not trace.left_out], list(_series(sheet))
    if sum(len(row.amounts) for row in rows) != len(usable):
        rows = list(dict.fromkeys(rows))  # the same series, listed once for each way to fit it
    sheet.ledger.lines |= dict.fromkeys(sheet.lines, "a repeat") | {row.line: _NO_CURVE for row in rows}
    ligands = Counter((row.sample, row.ligand) for row in rows)
    places = Counter((row.sample, row.ligand, row.position) for row in rows)
    rows = [
        replace(row, spot=row.position + f" block {row.block}" * (places[row.sample, row.ligand, row.position] > 1))
        if ligands[row.sample, row.ligand] > 1
        else row
        for row in rows
    ]

    entries = [(row, amount) for row in rows for amount in row.amounts]
    sensors = [plain(sensor) for row in rows for sensor in row.position.split(",")]
    keys = {trace: plain(trace.sensor or trace.label) for trace in usable}
    if len(sensors) == len(entries) and any(key in sensors for key in keys.values()):
        listed = {trace: entries[sensors.index(key)] for trace, key in keys.items() if key in sensors}
    elif len(entries) == len(usable):
        listed = dict(zip(usable, entries))
    else:
        raise SarfemError(
            f"{sheet.name} lists {len(entries)} concentrations, but the data have {len(usable)} curves. "
            f"Correct the sheet, or leave it out and give {option('concentrations')}."
        )
    sheet.ledger.lines |= {row.line: USED for row, _ in listed.values()}
    return [listed[t][0].describe(t, listed[t][1]) if t in listed else _unlisted(t) for t in traces]


def _unlisted(trace: Trace) -> Trace:
    """A vendor's table lists only what was fitted, so blanks and references stay what they are."""
    return trace if trace.is_blank or trace.is_reference or trace.left_out else replace(trace, left_out=_UNLISTED)


def _curves(sheet: Sheet, names: list[str], cycles: list[str]) -> dict[tuple[str, str], _Curve]:
    """By the name and the cycle of their curve."""
    column = analyte_column(sheet.titles, sheet.name)
    if column is None:
        raise SarfemError(f"{sheet.name} has no column of the analyte's concentrations; title one 'concentration'.")
    in_title = concentration_unit_in(sheet.titles[column])
    units = [in_title] * len(names) if in_title else sheet.texts("(conc.*)?unit")
    amounts = sheet.amounts([cell if name else "0" for name, cell in zip(names, sheet.cells(column))], units)
    samples = map(without_amount, sheet.texts(r"(sample|analyte)([ _]?(id|name))?$"), amounts)
    ligands = sheet.texts(r"ligand([ _]?(id|name))?$|loading sample id")
    curves = map(_Curve, amounts, samples, ligands, sheet.included(), sheet.texts(r"(?-i:KD) \(M\)$"), sheet.lines)
    listed: dict[tuple[str, str], _Curve] = {}
    for name, cycle, curve in zip(names, cycles, curves):
        earlier = listed.setdefault((plain(name), cycle), curve) if name else curve
        sheet.ledger.lines[curve.line] = _NO_CURVE if earlier is curve else "a repeat"
        if earlier != curve:
            first, second = (f"{each.amount} {each.sample}".strip() for each in (earlier, curve))
            raise SarfemError(f"{sheet.name} lists {name!r} twice, as {first} and as {second}; keep the right row.")
    return listed


def _in_turn(names: list[str], traces: list[Trace]) -> list[str]:
    """The cycle of each row, where a sensor has a row for each of its cycles, in their order."""
    rows, cycles = Counter(map(plain, names)), dict[str, list[str]]()
    for trace in traces:
        cycles.setdefault(plain(trace.sensor), []).append(str(trace.cycle))
    turns = {sensor: iter(own) for sensor, own in cycles.items() if len(own) == rows[sensor] > 1}
    return [next(turns[plain(name)]) if plain(name) in turns else "" for name in names]


def _by_curve(traces: list[Trace], sheet: Sheet) -> list[Trace]:
    key = next(filter(_NAMES_CURVE.match, sheet.titles))
    names, is_by_cycle = sheet.cells(sheet.titles.index(key)), key.lower().startswith("cycle")
    if key.lower().startswith("file"):
        # What follows a dot is an extension, unless it is part of a file's name.
        files, paths = {plain(trace.file) for trace in traces}, map(PureWindowsPath, names)
        names = [path.name if plain(path.name) in files else path.stem for path in paths]
    has_cycles = len({trace.cycle for trace in traces}) > 1 and not is_by_cycle
    cycles = sheet.cells(sheet.find("cycle") if has_cycles else None)
    listed = _curves(sheet, names, _in_turn(names, traces) if has_cycles and not any(cycles) else cycles)

    rows = {}
    for trace in traces:
        own = [str(trace.cycle)] if is_by_cycle else [trace.label, trace.sensor, trace.file]
        keys = ((plain(text), cycle) for text in own if text for cycle in (str(trace.cycle), ""))
        if row := next((listed[each] for each in keys if each in listed), None):
            rows[trace], sheet.ledger.lines[row.line] = row, USED
    if not rows:
        raise SarfemError(
            f"{sheet.name} names none of the curves in its column {key!r}; use the labels that sarfem inspect shows."
        )
    spots = _fitted_apart(rows)

    def described(trace: Trace, row: _Curve) -> Trace:
        is_out = row.included is False or (row.included is None and row.amount.value)
        return replace(
            trace,
            amounts=(row.amount,),
            sample=row.sample or trace.sample,
            ligand=f"{row.ligand or trace.ligand} {spots.get(trace, '')}".strip(),
            sensors=spots.get(trace, ""),
            unread=() if row.sample else trace.unread,
            left_out=_EXCLUDED if is_out else trace.left_out,
        )

    return [described(trace, rows[trace]) if trace in rows else _unlisted(trace) for trace in traces]


def _fitted_apart(rows: dict[Trace, _Curve]) -> dict[Trace, str]:
    """Sets of sensors that share their names, but that the vendor's software fitted as a series each.

    Whoever made that table knew what was on the sensors, so these are not pooled as replicates.
    """
    fits: dict[tuple[str, str], dict[str, list[Trace]]] = {}
    for trace, row in rows.items():
        if row.amount.value and row.included and row.fitted_as:
            names = row.sample or trace.sample, row.ligand or trace.ligand
            fits.setdefault(names, {}).setdefault(row.fitted_as, []).append(trace)
    return {
        trace: f"sensors {own[0].sensor or own[0].label} to {own[-1].sensor or own[-1].label}"
        for sets in fits.values()
        if len(sets) > 1 and all(len({rows[trace].amount for trace in own}) > 2 for own in sets.values())
        for own in sets.values()
        for trace in own
    }
