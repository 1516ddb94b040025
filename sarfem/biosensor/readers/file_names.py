"""What the names of files and worksheets add to their curves."""

import re
from dataclasses import replace
from typing import Any

from ..data.notes import Note
from ..data.units import Amount
from .titles import Reading, find_amount, name_in, read_titles
from .trace import Trace

_COUNTER = re.compile(r"(?i)[\s_-]+[a-p]?\d{1,3}$")  # of a well, or of the file
_ENDS_IN_NUMBER = re.compile(r"(.*?)[\s_-]*(?<![^\s_-])(\d+(?:[.p]\d+)?(?:[eE]-?\d+)?)")


def with_names(parts: list[tuple[str, list[Trace]]], has_unit: bool, notices: list[str]) -> list[Trace]:
    """`parts` are each file's or worksheet's name and curves. `has_unit`: the user gave one for bare numbers."""
    parts = [(name, _with_bare_titles(traces, notices) if has_unit else traces) for name, traces in parts]
    single = [index for index, (_, traces) in enumerate(parts) if _is_one_injection(traces)]
    readings = read_titles([parts[index][0] for index in single])
    if has_unit and not any(reading.amount and reading.amount.value for reading in readings):
        bare = _bare_numbers([parts[index][0] for index in single])
        notices += [_bare_notice("that ends each file's name")] if bare else []
        readings = bare or readings
    described, samples = dict(zip(single, readings)), _samples(parts)
    found = []
    for index, (name, traces) in enumerate(parts):
        reading = described.get(index)
        for trace in traces:
            if reading:
                label = (trace.sensor or name) if len(traces) == 1 else f"{name} {trace.sensor}"
                label = trace.label if trace.unit == "Hz" and len(parts) == 1 < len(traces) else label
                trace = replace(trace, label=label)
                if reading.amount:
                    trace = replace(trace, amounts=(reading.amount,), sample=trace.sample or reading.name)
            found.append(replace(trace, sample=trace.sample or samples.get(index, "")))
    return _told_apart(found, [name for name, traces in parts for _ in traces])


def _bare_notice(where: str) -> Note:
    return Note.of("bare-concentrations", f"The number {where} was taken for its concentration.")


def _told_apart(traces: list[Trace], files: list[str]) -> list[Trace]:
    """Curves that state their concentration but not both partners take the missing one from their files' names.

    That is, where these names sort them into several series; a name for each well or concentration tells nothing.
    """
    partners = {(trace.sample, trace.ligand) for trace in traces if not trace.is_blank}
    if len(partners) != 1 or all(*partners) or len(set(files)) < 2:
        return traces
    names = [name_in(find_amount(_COUNTER.sub("", file))[1]) for file in files]
    amounts: dict[str, set[tuple[Amount, ...]]] = {}
    for trace, name in zip(traces, names):
        if trace.amounts and not trace.is_blank:
            amounts.setdefault(name, set()).add(trace.amounts)
    series = {name for name, own in amounts.items() if len(own) > 1}
    if len(series) < 2 or len(set(files)) <= len(amounts):
        return traces
    field = "ligand" if next(iter(partners))[0] else "sample"
    named: list[dict[str, Any]] = [{field: name} if name in amounts else {} for name in names]
    return [replace(trace, **own) for trace, own in zip(traces, named)]


def _is_one_injection(traces: list[Trace]) -> bool:
    """One curve, or one of each flow cell or overtone; with no concentration."""
    views = {trace.sensor for trace in traces if "Fc" in trace.sensor or trace.unit == "Hz"} - {""}
    return not any(trace.amounts for trace in traces) and len(traces) in (1, len(views))


def _bare_numbers(names: list[str]) -> list[Reading]:
    """Numbers that only count the files, such as 1, 2, 3, are no concentrations."""
    matches = [match for match in map(_ENDS_IN_NUMBER.fullmatch, names) if match]
    values = [float(match[2].replace("p", ".")) for match in matches]
    counts = (
        all(value.is_integer() for value in values)
        and max(values, default=0) - min(values, default=0) < len(set(values)) + 1
    )
    if len(matches) < max(len(names), 2) or counts:
        return []
    return [Reading(Amount(value), name_in(match[1])) for match, value in zip(matches, values)]


def _with_bare_titles(traces: list[Trace], notices: list[str]) -> list[Trace]:
    """Titles such as "1.5 rep2" or "wild 12.5", whose one number the user has given a unit."""
    if any(amount.unit for trace in traces for amount in trace.amounts if amount.value):
        return traces
    open_ones = [trace for trace in traces if not trace.sensor and trace.cycle is None and len(trace.amounts) < 2]
    names = [re.sub(r"^([\d.,]+) (.*)", r"\2 \1", name_in(re.sub(r"(?<=\d),(?=\d)", ".", t.label))) for t in open_ones]
    is_told = all(t.amounts for t in traces) and len({t.sample for t in traces}) < len(traces)
    readings = {} if is_told else dict(zip(open_ones, _bare_numbers(names)))
    notices += [_bare_notice("in each curve's title")] if readings else []
    return [
        replace(t, amounts=(r.amount,), sample=r.name) if (r := readings.get(t)) and r.amount else t for t in traces
    ]


def _samples(parts: list[tuple[str, list[Trace]]]) -> dict[int, str]:
    """Plain tables that repeat each other's concentrations are series of their own, named like their files."""
    tables = {
        index: {trace.amounts for trace in traces if not trace.is_blank}
        for index, (_, traces) in enumerate(parts)
        if len(traces) > 1 and not any(trace.sample or trace.sensor for trace in traces)
    }
    if sum(map(len, tables.values())) == len(set().union(*tables.values())):
        return {}
    return {index: name_in(parts[index][0]) for index in tables}
