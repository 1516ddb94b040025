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

_AXIS = re.compile(r"(.*)_([xy])\s*([(\[].*[)\]])?", re.IGNORECASE | re.DOTALL)
_FIELD = re.compile(
    r"(?<![^\s;,])(cycle|cy|fc|ch|run)\s*[:=]?\s*(\d{1,6}(?:\s*-\s*\d)?)(?: corr)?(?![^\s;,])", re.IGNORECASE
)
_VENDOR_MODEL = re.compile(r"^(fitted|fit|residuals?)\b|[;_ ](fit|fitted|residuals?)(?: curve)?\s*(;|$)", re.IGNORECASE)
_SERIES = re.compile(r"(?<!\S)((?:[\d.]+(?:,\s+|\s*/\s*|;\s*|\s))+[\d.]+)\s*([^\d\s;]+)\s*$")


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: sum(bool(_AXIS.fullmatch(cell)) for cell in row) > 1)
    if header is None:
        return None
    columns = _rejoined(table.rows[header])
    if any(re.search(r"\bvs\.? conc", column, re.IGNORECASE) for column in columns):
        raise Unrecognised(f"{source.name} is a steady-state table, not a sensorgram; export the sensorgrams.")
    body, traces = table.below(header), []
    axes = [_AXIS.fullmatch(column) for column in columns]
    for column, (x, y) in enumerate(zip(axes, [*axes[1:], None])):
        if x and x[2].lower() == "x" and not _VENDOR_MODEL.search(x[1]):
            if not y or y[2].lower() != "y":
                raise SarfemError(f"{source.name}: the column {x[0]!r} has no _Y column after it. Export it again.")
            time_unit = time_unit_in(x[3] or "") or "s"
            samples = body.numbers(column), body.numbers(column + 1)
            traces.append(Trace(" ".join(x[1].split()), *samples, time_unit=time_unit, unit="RU", **_described(x[1])))
    return Recording(prefer_subtracted(traces))


def _rejoined(cells: Row) -> Row:
    """Insight's labels hold semicolons, which split them if that is the separator and they are not quoted."""
    columns, pending = [], list[str]()
    for cell in cells:
        pending.append(cell)
        if _AXIS.fullmatch(cell) or not re.match(r"(run|ch|fc|cy)\b", pending[0], re.IGNORECASE):
            columns.append("; ".join(pending))
            pending = []
    return columns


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
