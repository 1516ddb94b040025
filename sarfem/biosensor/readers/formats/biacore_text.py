"""Biacore text: a pair of columns `label_X`, `label_Y` for each curve.

T200:    Cycle: 5  Fc=2-1  CD16  2 nM         perhaps cut off anywhere
Insight: Run 1; Ch 1; Fc 2-1; Cy 4; sample_1; Conc 18 µM; Excluded      or      Cy 6; RefSub; name; conc=0.117
2000:    Sensorgram Fc=1      or      Fc2 - Fc1
BIAevaluation: run name Fc=2-1 - 5           the last number counts the curves
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.units import Amount, parse_amount, time_unit_in

from ..flow_cells import prefer_subtracted
from ..ledger import VENDOR_FIT
from ..source import Source, Unrecognised
from ..table import Row
from ..titles import find_amount
from ..trace import Contact, Recording, Trace

NAME = "Biacore text"
RANK = 20
IS_PLAIN = False

_AXIS = re.compile(r"(.*)[_ ]([xy])\s*([(\[].*[)\]])?", re.IGNORECASE | re.DOTALL)
_FIELD = re.compile(
    r"(?<![^\s;,])(cycle|cy|fc|ch|run)\s*[:=]?\s*(\d{1,6}(?:\s*-\s*\d)?)(?: corr)?(?![^\s;,])", re.IGNORECASE
)
_VENDOR_MODEL = re.compile(r"^(fitted|fit|residuals?)\b|[;_ ](fit|fitted|residuals?)(?: curve)?\s*(;|$)", re.IGNORECASE)
_EXCLUDED = re.compile(r"(?i);\s*excluded\s*(?=;|$)")
_DIFFERENCE = re.compile(r"(?i)fc\s*=?\s*(\d)\s*-\s*fc\s*=?\s*(\d)")
_COUNTED = re.compile(r"(?is)(.*fc=\d(?:-\d)?)(?:\s+-\s+(\d{1,4})|(?<=-\d)-(\d{1,4}))\s*")
_START_UP = re.compile(r"(?i)start-? ?up.*|conditioning")
_LONGEST_GAP = 10.0  # s
_SERIES = re.compile(r"(?<!\S)((?:[\d.]+(?:,\s+|\s*/\s*|;\s*|\s))+[\d.]+)\s*([^\d\s;]+)\s*$")


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: _pairs(_rejoined(row)))
    if header is None:
        return None
    columns = _rejoined(table.rows[header])
    if any(re.search(r"\bvs\.? conc", column, re.IGNORECASE) for column in columns):
        raise Unrecognised(f"{source.name} is a steady-state table, not a sensorgram; export the sensorgrams.")
    body, pairs, traces = table.below(header), _pairs(columns), []
    body.ledger.titles = columns
    for x, y in pairs:
        label, _, unit = _axis(columns[x])
        if _VENDOR_MODEL.search(label):
            body.ledger.enter([x, y], VENDOR_FIT)
        else:
            samples, time_unit = (body.numbers(x), body.numbers(y)), time_unit_in(unit) or "s"
            trace = Trace(
                " ".join(label.split()),
                *samples,
                time_unit=time_unit,
                unit="RU",
                **_described(label, body.decimal_comma),
            )
            traces.append(replace(trace, contacts=_contacts_by_gaps(*samples, len(trace.amounts))))
    paired = {column for pair in pairs for column in pair}
    for column, title in enumerate(columns):
        if column not in paired and _AXIS.fullmatch(title):
            raise SarfemError(f"{source.name}: the column {title!r} has lost its X or Y partner. Export it again.")
    return Recording(prefer_subtracted(traces))


def _axis(title: str) -> tuple[str, str, str]:
    """Label, "x" or "y", and the unit in brackets."""
    match = _AXIS.fullmatch(title)
    return (match[1], match[2].lower(), match[3] or "") if match else ("", "", "")


def _pairs(titles: Row) -> list[tuple[int, int]]:
    """The X and Y columns of each label, wherever they stand. Labels that were cut off may repeat."""
    columns: dict[tuple[str, str], list[int]] = {}
    for column, (label, axis, _) in enumerate(map(_axis, titles)):
        columns.setdefault((" ".join(label.lower().split()), axis), []).append(column)
    return sorted(
        pair for (label, axis), xs in columns.items() if axis == "x" for pair in zip(xs, columns.get((label, "y"), []))
    )


def _rejoined(cells: Row) -> Row:
    """Insight's labels hold semicolons, which split them if that is the separator and they are not quoted."""
    columns, pending = [], list[str]()
    for cell in cells:
        pending.append(cell)
        if _AXIS.fullmatch(cell) or not re.match(r"(run|ch|fc|cy)\b", pending[0], re.IGNORECASE):
            columns.append("; ".join(pending))
            pending = []
    return columns + pending


def _contacts_by_gaps(time: Array, response: Array, injections: int) -> tuple[Contact, ...]:
    """Insight cuts the same few seconds out around every edge, and the first edge is at 0."""
    time = time[np.isfinite(time + response)]
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > 2.5 * np.median(steps)) if len(steps) else np.empty(0, int)
    if not len(gaps) or len(gaps) != 2 * max(injections, 1) or not time[gaps[0]] < 0 < time[gaps[0] + 1]:
        return ()
    if np.ptp(steps[gaps]) > 3 * np.median(steps) or steps[gaps].max() > _LONGEST_GAP:
        return ()
    edges = (time[gaps] - time[gaps[0]]).round(2)
    edges = np.where(np.abs(edges - edges.round()) < 1.5 * np.median(steps), edges.round(), edges).tolist()
    return tuple(zip(edges[::2], edges[1::2]))


def _described(label: str, decimal_comma: bool) -> dict[str, Any]:
    label, excluded = _EXCLUDED.subn("", _DIFFERENCE.sub(r"Fc=\1-\2", label))
    label = re.sub(r"(?i)(^|;)\s*(refsub|sensorgram)\b", r"\1", label)
    counted = _COUNTED.fullmatch(label)
    label = f"{counted[1]} cycle {counted[2] or counted[3]}" if counted else label
    fields = {name.lower(): value.replace(" ", "") for name, value in _FIELD.findall(label)}
    # A bare number is a concentration that was cut off only at the very end of a label.
    amounts, rest = _concentrations(_FIELD.sub("", label).strip(" ;"), decimal_comma, may_be_cut=not counted)
    sensor = " ".join(f"{name.title()} {fields[name]}" for name in ("ch", "fc") if name in fields)
    cycle = fields.get("cycle") or fields.get("cy")
    sample = " ".join(re.sub(r"\bconc\w*\.?[:=]?\s*$|;", " ", rest, flags=re.IGNORECASE).split())
    return {
        "amounts": amounts,
        "sample": sample,
        "ligand": sensor,
        "sensor": sensor,
        "cycle": int(cycle.split("-")[0]) if cycle else None,
        "left_out": "excluded in the export" if excluded else "a start-up cycle" * bool(_START_UP.fullmatch(sample)),
    }


def _concentrations(text: str, decimal_comma: bool, may_be_cut: bool) -> tuple[tuple[Amount, ...], str]:
    """The concentrations in a label, several for a single cycle, and the rest of it."""
    before, word, after = re.split(r"(?i)\b(conc\w*\.?[:=]?\s)|$", text, maxsplit=1)
    series = _SERIES.fullmatch(after.strip()) if word else None
    if series:
        amounts = [parse_amount(value + series[2]) for value in re.findall(r"[\d.]+", series[1])]
        if all(amounts):
            return tuple(filter(None, amounts)), before
    amount, rest = find_amount(text, decimal_comma)
    if amount and (amount.value or amount.unit):
        return (amount,), rest
    if stated := re.fullmatch(r"(?is)(.*?)\bconc\w*\s*=\s*([\d.,]+(?:e[-+]?\d+)?)(?![^\s;])(.*)", text):
        amount = parse_amount(stated[2])
        return (amount,) if amount else (), stated[1] + stated[3]
    cut = re.fullmatch(r"(.*?)(?<![^\s;])([\d.,]+(?:[eE][-+]?\d+)?(?:\s+[^\d\s;]*)?)", text, re.DOTALL)
    amount = parse_amount(cut[2]) if cut and may_be_cut else None
    return ((amount,), cut[1]) if cut and amount else ((), text)
