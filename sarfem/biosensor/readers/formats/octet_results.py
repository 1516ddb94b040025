"""Octet processed results: lines of key and value (Conc1, Start1, Stop1), then columns Time1, Data1, Fit1.

The HT software leaves the numbers and the unit out, and its Start and Stop are the association's, counted from 0.
People paste several exports side by side, whole or only their Data columns; the keys then have a value for each.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.notes import Note
from sarfem.biosensor.data.units import Amount, concentration_unit_in, parse_amount, seconds_per, time_unit_in

from ..headers import numbered
from ..ledger import VENDOR_FIT
from ..rounding import roundest
from ..source import Source
from ..table import Row
from ..trace import Recording, Trace, Unread

NAME = "Octet results"
RANK = 20
IS_PLAIN = False

_KEY = re.compile(r"(?i)(conc|start|stop)(?:\s*(\d{1,4})\b|\.?\s*(?:$|[(\[]))")
_COLUMN = re.compile(r"(?i)(time|data|fit|sim|resid\w*?)(\d{1,4})(?:\.\d+)?\s*([(\[].*)?")
_SLACK = 0.05  # of the record: the software may cut a step's first seconds off

Facts = dict[tuple[str, int], list[Amount]]  # by key and step, 0 if it has none; a value for each pasted export


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: numbered(row, "time").keys() & numbered(row, "data").keys())
    if header is None:
        return None
    titles, body = table.rows[header], table.below(header)
    matches = {column: match for column, title in enumerate(titles) if (match := _COLUMN.fullmatch(title))}
    body.ledger.enter([c for c, match in matches.items() if match[1].lower() not in ("time", "data")], VENDOR_FIT)
    facts, curves = _facts(table.rows[:header]), list(_curves(matches))
    counts, places = Counter(step for step, _, _ in curves), Counter[int]()
    name = re.sub(r"(?i)[ _-]*results$", "", source.stem) or source.stem
    traces, notices = list[Trace](), list[str]()
    for step, clock, column in curves:
        sensor = name if counts[step] == 1 else f"{name} column {column + 1}"
        label = sensor if len(counts) == 1 else f"{sensor} step {step}"
        trace = Trace(label, body.numbers(clock), body.numbers(column), unit="nm", sensor=sensor, cycle=step)
        trace = replace(
            trace, unread=(Unread("their step", str(step), "name them in a sample sheet, or pick --cycles"),)
        )
        own = {
            (key, bool(number)): values[places[step] % len(values)]
            for (key, number), values in facts.items()
            # Pasted curves may share their times, but one concentration for several says nothing of the others.
            if number in (0, step) and (len(values) == counts[step] or (len(values) == 1 and key != "conc"))
        }
        # Steps side by side may have their values in the first one's row.
        for (key, number), values in facts.items():
            if len(values) == len(curves) > counts[step] and number in (0, curves[0][0]):
                own[key, bool(number)] = values[len(traces)]
        places[step] += 1
        traces.append(
            _described(replace(trace, time_unit=time_unit_in(titles[clock]) or "s"), own, source.name, notices)
        )
    return Recording(traces, tuple(notices))


def _curves(columns: dict[int, re.Match[str]]) -> Iterator[tuple[int, int, int]]:
    """The step, the time's column and the response's. A response goes with its step's last time before it."""
    for column, match in sorted(columns.items(), key=lambda item: int(item[1][2])):
        clocks = [c for c, other in columns.items() if other[1].lower() == "time" and other[2] == match[2]]
        if match[1].lower() == "data" and clocks:
            yield int(match[2]), max((clock for clock in clocks if clock < column), default=clocks[0]), column


def _facts(rows: list[Row]) -> Facts:
    facts: Facts = {}
    for row in rows:
        for column, title in enumerate(row):
            if key := _KEY.match(title):
                unit = concentration_unit_in(title) or "M" * bool(key[2])
                values = takewhile(bool, map(parse_amount, filter(None, row[column + 1 :])))
                for value in filter(None, values):
                    facts.setdefault((key[1].lower(), int(key[2] or 0)), []).append(
                        Amount(value.value, value.unit or unit)
                    )
    return facts


def _described(trace: Trace, facts: dict[tuple[str, bool], Amount], name: str, notices: list[str]) -> Trace:
    """`facts` go by their key and whether it is numbered."""
    amount = facts.get(("conc", True)) or facts.get(("conc", False))
    trace = replace(trace, amounts=(amount,) if amount and amount.value >= 0 else ())
    time = trace.time[np.isfinite(trace.time)]
    if len(time) < 2:
        return trace
    if ("start", False) in facts and ("stop", False) in facts:
        first, stop = (float(time[0]) + facts[key, False].value for key in ("start", "stop"))
        trace = replace(trace, contacts=((first, first + roundest([stop - first, stop - first + time[1] - time[0]])),))
    if ("start", True) not in facts:
        return trace
    # Stop1 is the end of the dissociation, not of the injection.
    start, end = facts["start", True].value, facts.get(("stop", True), Amount(np.nan)).value
    first, last = (float(each) * seconds_per(trace.time_unit) for each in (time.min(), time.max()))
    if first - _SLACK * (last - first) <= start < last:
        if last < end - 0.02 * (end - start):
            raise SarfemError(
                f"{name} is truncated: its samples end at {last:g} s, but Stop{trace.cycle} is {end:g} s. "
                "Export it again."
            )
        return replace(trace, origin=start)
    is_whole = abs((end - start) / (last - first) - 1) < _SLACK
    taken = "the first sample was taken for it: they last as long as stated" if is_whole else "it was not used"
    notices.append(
        Note.of("start-off-clock", f"The stated start, {start:g} s, is not on the clock of the samples, so {taken}.")
    )
    return replace(trace, origin=first if is_whole else None)
