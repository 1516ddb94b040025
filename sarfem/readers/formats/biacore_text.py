"""Biacore T200 and Insight text: a pair of columns `label_X`, `label_Y` for each curve.

T200:    Cycle: 5  Fc=2-1  CD16  2 nM         perhaps cut off anywhere
Insight: Run 1; Ch 1; Fc 2-1; Cy 4; sample_1; Conc 18 µM
"""

import re
from typing import Any

from ...errors import SarfemError
from ...units import Amount, find_amount, parse_amount, time_unit_in
from ..flow_cells import prefer_subtracted
from ..source import Source, Unrecognised
from ..table import Row
from ..trace import Recording, Trace

NAME = "Biacore text"
RANK = 20

_AXIS = re.compile(r"(.*)[_ ]([xy])\s*([(\[].*[)\]])?", re.IGNORECASE | re.DOTALL)
_FIELD = re.compile(
    r"(?<![^\s;,])(cycle|cy|fc|ch|run)\s*[:=]?\s*(\d{1,6}(?:\s*-\s*\d)?)(?: corr)?(?![^\s;,])", re.IGNORECASE
)
_VENDOR_MODEL = re.compile(r"^(fitted|fit|residuals?)\b|[;_ ](fit|fitted|residuals?)(?: curve)?\s*(;|$)", re.IGNORECASE)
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
    for x, y in pairs:
        label, _, unit = _axis(columns[x])
        if not _VENDOR_MODEL.search(label):
            samples, time_unit = (body.numbers(x), body.numbers(y)), time_unit_in(unit) or "s"
            traces.append(Trace(" ".join(label.split()), *samples, time_unit=time_unit, unit="RU", **_described(label)))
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


def _described(label: str) -> dict[str, Any]:
    fields = {name.lower(): value.replace(" ", "") for name, value in _FIELD.findall(label)}
    amounts, rest = _concentrations(_FIELD.sub("", label).strip(" ;"))
    sensor = " ".join(f"{name.title()} {fields[name]}" for name in ("ch", "fc") if name in fields)
    cycle = fields.get("cycle") or fields.get("cy")
    sample = " ".join(re.sub(r"\bconc\w*\.?[:=]?\s*$|;", " ", rest, flags=re.IGNORECASE).split())
    return {
        "amounts": amounts,
        "sample": sample,
        "ligand": sensor,
        "sensor": sensor,
        "cycle": int(cycle.split("-")[0]) if cycle else None,
        "aside": "a start-up cycle" if re.fullmatch(r"start-? ?up.*|conditioning", sample, re.IGNORECASE) else "",
    }


def _concentrations(text: str) -> tuple[tuple[Amount, ...], str]:
    """The concentrations in a label, several for a single cycle, and the rest of it."""
    before, word, after = re.split(r"(?i)\b(conc\w*\.?[:=]?\s)|$", text, maxsplit=1)
    series = _SERIES.fullmatch(after.strip()) if word else None
    if series:
        amounts = [parse_amount(value + series[2]) for value in re.findall(r"[\d.]+", series[1])]
        if all(amounts):
            return tuple(filter(None, amounts)), before
    amount, rest = find_amount(text)
    if amount:
        return (amount,), rest
    cut = re.fullmatch(r"(.*?)(?<![^\s;])([\d.,]+(?:[eE][-+]?\d+)?(?:\s+[^\d\s;]*)?)", text, re.DOTALL)
    amount = parse_amount(cut[2]) if cut else None
    return ((amount,), cut[1]) if cut and amount else ((), text)
