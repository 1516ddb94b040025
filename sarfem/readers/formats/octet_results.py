"""Octet processed results: lines of key and value (Conc1, Start1, Stop1), then columns Time1, Data1, Fit1."""

import re
from itertools import pairwise

import numpy as np

from ...errors import SarfemError
from ...units import Amount, concentration_unit_in, parse_amount, seconds_per, time_unit_in
from ..source import Source
from ..table import Row
from ..trace import Recording, Trace

NAME = "Octet results"
RANK = 20


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: _numbered(row, "time").keys() & _numbered(row, "data").keys())
    if header is None:
        return None
    titles, body = table.rows[header], table.below(header)
    facts = {
        (key[1].lower(), int(key[2])): (value, title)
        for row in table.rows[:header]
        for title, cell in pairwise(row)
        if (key := re.match(r"(?i)(conc|start|stop)\s*(\d{1,4})\b", title)) and (value := parse_amount(cell))
    }
    sensor = re.sub(r"(?i)[ _-]*results$", "", source.stem) or source.stem
    times, responses, traces = _numbered(titles, "time"), _numbered(titles, "data"), []
    for step in sorted(times.keys() & responses.keys()):
        time, unit = body.numbers(times[step]), time_unit_in(titles[times[step]]) or "s"
        start, end = (facts[key, step][0].value if (key, step) in facts else None for key in ("start", "stop"))
        # Stop1 is the end of the dissociation, not of the injection.
        last = np.nanmax(time, initial=-np.inf) * seconds_per(unit)
        if start is not None and end is not None and last < end - 0.02 * (end - start):
            raise SarfemError(
                f"{source.name} is truncated: its samples end at {last:g} s, but Stop{step} is {end:g} s. "
                "Export it again."
            )
        amounts: tuple[Amount, ...] = ()
        if ("conc", step) in facts:
            amount, title = facts["conc", step]
            amounts = (Amount(amount.value, amount.unit or concentration_unit_in(title) or "M"),) * (amount.value >= 0)
        label = sensor if len(times) == 1 else f"{sensor} step {step}"
        response = body.numbers(responses[step])
        traces.append(Trace(label, time, response, amounts, (), start, unit, "nm", sensor=sensor, cycle=step))
    return Recording(traces)


def _numbered(row: Row, word: str) -> dict[int, int]:
    """From the number in titles such as Time1 to their column."""
    matches = (re.fullmatch(rf"(?i){word}(\d{{1,4}})\s*([(\[].*)?", cell) for cell in row)
    return {int(match[1]): column for column, match in enumerate(matches) if match}
