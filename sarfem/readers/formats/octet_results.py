"""Octet processed results: lines of key and value (Conc1, Start1, Stop1), then columns Time1, Data1, Fit1.

The HT software leaves the numbers and the unit out, and its Start and Stop are the association's, counted from 0.
"""

import re
from itertools import pairwise

import numpy as np

from ...errors import SarfemError
from ...units import Amount, concentration_unit_in, parse_amount, seconds_per, time_unit_in
from ..headers import numbered
from ..rounding import roundest
from ..source import Source
from ..trace import Contact, Recording, Trace

NAME = "Octet results"
RANK = 20
IS_PLAIN = False


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: numbered(row, "time").keys() & numbered(row, "data").keys())
    if header is None:
        return None
    titles, body = table.rows[header], table.below(header)
    facts = {
        (key[1].lower(), int(key[2] or 0)): (value, title)
        for row in table.rows[:header]
        for title, cell in pairwise(row)
        if (key := re.match(r"(?i)(conc|start|stop)(?:\s*(\d{1,4})\b|\.?\s*(?:$|[(\[]))", title))
        and (value := parse_amount(cell))
    }
    sensor = re.sub(r"(?i)[ _-]*results$", "", source.stem) or source.stem
    times, responses, traces = numbered(titles, "time"), numbered(titles, "data"), []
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
        if stated := facts.get(("conc", step)) or facts.get(("conc", 0)):
            amount, title = stated
            molar = amount.unit or concentration_unit_in(title) or "M" * (("conc", step) in facts)
            amounts = (Amount(amount.value, molar),) * (amount.value >= 0)
        contacts: tuple[Contact, ...] = ()
        if ("start", 0) in facts and ("stop", 0) in facts and len(time) > 1:
            first, stop = (float(time[0]) + facts[key, 0][0].value for key in ("start", "stop"))
            contacts = ((first, first + roundest([stop - first, stop - first + time[1] - time[0]])),)
        label = sensor if len(times) == 1 else f"{sensor} step {step}"
        response = body.numbers(responses[step])
        traces.append(Trace(label, time, response, amounts, contacts, start, unit, "nm", sensor=sensor, cycle=step))
    return Recording(traces)
