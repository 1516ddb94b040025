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
from .headers import is_concentration, is_time
from .table import Row, Table
from .trace import Trace

_NAMES_CURVE = re.compile(r"(?i)(curve|label|sensor|well|tip|file|channel|position|cycle)\b")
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

    def describe(self, trace: Trace, amount: Amount) -> Trace:
        return replace(
            trace,
            amounts=(amount,),
            contacts=trace.contacts or self.contacts,
            sample=self.sample,
            ligand=self.ligand,
            sensor=trace.sensor or self.position,
            regenerated=self.regenerated,
            aside="" if self.included else "excluded by the sample sheet",
        )


def is_sample_sheet(table: Table) -> bool:
    return table.find(_is_header) is not None


def _is_header(row: Row) -> bool:
    plain = any(map(is_concentration, row)) and any(map(_NAMES_CURVE.match, row)) and not any(map(is_time, row))
    return plain or "all concentrations" in map(str.lower, row)


def annotate(traces: list[Trace], table: Table) -> list[Trace]:
    header = table.find(_is_header)
    if header is None:
        raise SarfemError(f"{table.name} is no sample sheet; it needs the columns 'curve' and 'concentration'.")
    titles = table.rows[header]
    rows = [dict(zip(titles, row + [""] * len(titles))) for row in table.rows[header + 1 :]]
    if "all concentrations" in map(str.lower, titles):
        return _by_series(traces, [_series(row, table.name) for row in rows], table.name)
    return _by_curve(traces, rows, titles, table.name)


def _cell(row: dict[str, str], pattern: str) -> str:
    return next((cell for title, cell in row.items() if re.match(pattern, title, re.IGNORECASE)), "")


def _amount(text: str, unit: str, name: str) -> Amount:
    amount = parse_amount(text)
    if amount is None:
        raise SarfemError(f"{name}: {text[:40]!r} is not a concentration. Write it like 25 nM.")
    return replace(amount, unit=amount.unit or unit)


def _series(row: dict[str, str], name: str) -> _Series:
    amounts = tuple(_amount(text, "M", name) for text in re.split("[,;]", _cell(row, "all conc").strip(",; ")))
    origin, baseline, contact = (parse_amount(_cell(row, title)) for title in ("bsl start", "baseline", "association"))
    contacts: tuple[tuple[float, float], ...] = ()
    if baseline and contact:
        start = baseline.value + (origin.value if origin else 0)
        contacts = ((start, start + contact.value),)
    included = _cell(row, r"incl\.?$").upper()[:1] != "N"
    regenerated = {"Y": True, "N": False}.get(_cell(row, "regen").upper()[:1])
    names = _cell(row, "position"), _cell(row, "analyte"), _cell(row, "ligand")
    return _Series(included, *names, amounts, contacts, regenerated)


def _by_series(traces: list[Trace], rows: list[_Series], name: str) -> list[Trace]:
    usable = [trace for trace in traces if not trace.aside]
    if sum(len(row.amounts) for row in rows) != len(usable):
        rows = list(dict.fromkeys(rows))  # the same series, listed once for each way to fit it
    spots = Counter((row.sample, row.ligand) for row in rows)
    rows = [
        replace(row, ligand=f"{row.ligand} {row.position}") if spots[row.sample, row.ligand] > 1 else row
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
    key, title = next(filter(_NAMES_CURVE.match, titles)), next(filter(is_concentration, titles))
    listed = {(PurePath(row[key]).stem if key.lower().startswith("file") else row[key]).lower(): row for row in rows}

    def described(trace: Trace) -> Trace:
        names = [str(trace.cycle)] if key.lower().startswith("cycle") else [trace.label, trace.sensor, trace.file]
        row = next((listed[text.lower()] for text in names if text and text.lower() in listed), None)
        if row is None:
            return replace(trace, aside=trace.aside or _UNLISTED)
        amount = _amount(row[title], concentration_unit_in(title) or _cell(row, "unit"), name)
        sample, ligand = _cell(row, "sample|analyte$") or trace.sample, _cell(row, "ligand") or trace.ligand
        return replace(trace, amounts=(amount,), sample=sample, ligand=ligand)

    traces = list(map(described, traces))
    if all(trace.aside for trace in traces):
        raise SarfemError(
            f"{name} names none of the curves in its column {key!r}; use the labels that sarfem inspect shows."
        )
    return traces
