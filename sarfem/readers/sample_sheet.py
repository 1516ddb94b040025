"""Sample sheets, which say what the export does not.

By series, as TitrationAnalysis and htrSPRanalysis use them: a row for each ligand, with "All Concentrations" in M.
By curve: a column that names the curve, sensor or file, and a column of concentrations.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import PurePath

from ..errors import SarfemError, option
from ..units import Amount, concentration_unit_in, parse_amount
from .headers import analyte_column, is_concentration, is_time
from .table import Row, Table
from .titles import read_amounts, without_amount
from .trace import Trace

_NAMES_CURVE = re.compile(r"(?i)(curve|label|sensor|well|tip|file|channel|position|cycle)\b")
_DURATION = re.compile(r"(?i)contact|assoc|dissoc|inject|baseline|load|wait|start|stop")
_UNLISTED = "not in the sample sheet"


@dataclass(frozen=True)
class _Series:
    included: bool
    position: str
    sample: str
    ligand: str
    amounts: tuple[Amount, ...]
    contacts: tuple[tuple[float, float], ...]
    regenerated: bool | None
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
            aside=trace.aside if self.included else "excluded by the sample sheet",
        )


def is_sample_sheet(table: Table) -> bool:
    return table.find(_is_header) is not None


def _is_header(row: Row) -> bool:
    plain = any(map(is_concentration, row)) and any(map(_NAMES_CURVE.match, row))
    plain = plain and not any(is_time(title) and not _DURATION.search(title) for title in row)
    return plain or "all concentrations" in map(str.lower, row)


def annotate(traces: list[Trace], table: Table) -> list[Trace]:
    header = table.find(_is_header)
    if header is None:
        raise SarfemError(f"{table.name} is no sample sheet; it needs the columns 'curve' and 'concentration'.")
    titles = table.rows[header]
    rows = [dict(zip(titles, row + [""] * len(titles))) for row in table.rows[header + 1 :]]
    if "all concentrations" in map(str.lower, titles):
        return _by_series(traces, [series for row in rows for series in _series(row, table.name)], table.name)
    return _by_curve(traces, rows, titles, table.name)


def _cell(row: dict[str, str], pattern: str) -> str:
    return next((cell for title, cell in row.items() if re.match(pattern, title, re.IGNORECASE)), "")


def _amounts(cells: list[str], units: list[str], name: str) -> list[Amount]:
    amounts = []
    for cell, unit, amount in zip(cells, units, read_amounts(cells)):
        if amount is None:
            raise SarfemError(f"{name}: {cell[:40]!r} is not a concentration. Write it like 25 nM.")
        amounts.append(replace(amount, unit=amount.unit or unit))
    return amounts


def _series(row: dict[str, str], name: str) -> list[_Series]:
    """A row stands for a spot in each of its blocks, such as 1;2;3;4."""
    cells = re.split("[,;]", _cell(row, "all conc").strip(",; "))
    amounts = tuple(_amounts(cells, ["M"] * len(cells), name))
    origin, baseline, contact = (parse_amount(_cell(row, title)) for title in ("bsl start", "baseline", "association"))
    contacts: tuple[tuple[float, float], ...] = ()
    if baseline and contact:
        start = baseline.value + (origin.value if origin else 0)
        contacts = ((start, start + contact.value),)
    included = _cell(row, r"incl\.?$").upper()[:1] != "N"
    regenerated = {"Y": True, "N": False}.get(_cell(row, "regen").upper()[:1])
    names = _cell(row, "position"), _cell(row, "analyte"), _cell(row, "ligand")
    blocks = re.findall(r"[^\s,;]+", _cell(row, "block")) or [""]
    return [_Series(included, *names, amounts, contacts, regenerated, block) for block in blocks]


def _by_series(traces: list[Trace], rows: list[_Series], name: str) -> list[Trace]:
    usable = [trace for trace in traces if not trace.aside]
    if sum(len(row.amounts) for row in rows) != len(usable):
        rows = list(dict.fromkeys(rows))  # the same series, listed once for each way to fit it
    ligands = Counter((row.sample, row.ligand) for row in rows)
    places = Counter((row.sample, row.ligand, row.position) for row in rows)
    rows = [
        replace(row, spot=row.position + f" block {row.block}" * (places[row.sample, row.ligand, row.position] > 1))
        if ligands[row.sample, row.ligand] > 1
        else row
        for row in rows
    ]

    entries = [(row, amount) for row in rows for amount in row.amounts]
    sensors = [sensor.strip().lower() for row in rows for sensor in row.position.split(",")]
    if len(sensors) == len(entries) and any(trace.sensor.lower() in sensors for trace in traces):
        listed = {trace: entries[sensors.index(key)] for trace in usable if (key := trace.sensor.lower()) in sensors}
    elif len(entries) == len(usable):
        listed = dict(zip(usable, entries))
    else:
        raise SarfemError(
            f"{name} lists {len(entries)} concentrations, but the data have {len(usable)} curves. "
            f"Correct the sheet, or leave it out and pass {option('concentrations')}."
        )
    return [
        listed[t][0].describe(t, listed[t][1]) if t in listed else replace(t, aside=t.aside or _UNLISTED)
        for t in traces
    ]


def _by_curve(traces: list[Trace], rows: list[dict[str, str]], titles: Row, name: str) -> list[Trace]:
    key, column = next(filter(_NAMES_CURVE.match, titles)), analyte_column(titles, name)
    if column is None:
        raise SarfemError(f"{name} has no column of the analyte's concentrations; title one 'concentration'.")
    title, rows = titles[column], [row for row in rows if row[key]]
    units = [concentration_unit_in(title) or _cell(row, "(conc.*)?unit") for row in rows]
    marks = [_cell(row, r"incl(ude|\.)?$").lower() for row in rows]
    by_cycle = len({trace.cycle for trace in traces}) > 1 and not key.lower().startswith("cycle")
    listed: dict[tuple[str, str], tuple[Amount, str, str, bool]] = {}
    for row, amount, mark in zip(rows, _amounts([row[title] for row in rows], units, name), marks):
        curve = PurePath(row[key]).stem if key.lower().startswith("file") else row[key]
        sample = without_amount(_cell(row, r"(sample|analyte)([ _]?(id|name))?$"), amount)
        excluded = any(marks) and mark in ("", "n", "no", "false", "0")
        entry = amount, sample, _cell(row, r"ligand([ _]?(id|name))?$|loading sample id"), excluded
        earlier = listed.setdefault((curve.lower(), _cell(row, "cycle") * by_cycle), entry)
        if earlier != entry:
            first, second = (f"{each[0]} {each[1]}".strip() for each in (earlier, entry))
            raise SarfemError(f"{name} lists {curve!r} twice, as {first} and as {second}; keep the right row.")

    def described(trace: Trace) -> Trace:
        names = [str(trace.cycle)] if key.lower().startswith("cycle") else [trace.label, trace.sensor, trace.file]
        keys = [(text.lower(), cycle) for text in names if text for cycle in (str(trace.cycle), "")]
        entry = next((listed[each] for each in keys if each in listed), None)
        if entry is None:
            return replace(trace, aside=trace.aside or _UNLISTED)
        amount, sample, ligand, excluded = entry
        trace = replace(trace, amounts=(amount,), sample=sample or trace.sample, ligand=ligand or trace.ligand)
        return replace(trace, aside="excluded by the sample sheet") if excluded and amount.value else trace

    traces = list(map(described, traces))
    if all(trace.aside for trace in traces):
        raise SarfemError(
            f"{name} names none of the curves in its column {key!r}; use the labels that sarfem inspect shows."
        )
    return traces
