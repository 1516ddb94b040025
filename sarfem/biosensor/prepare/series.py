"""Injections without regeneration that were exported as separate curves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sarfem._base.errors import SarfemError

from ..data.notes import Note
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .account import Account
from .subtraction import baseline

_NO_GAPS = Note.step(
    "gaps-unknown",
    "The surface was not regenerated, and the gaps between the records are unknown: each was assumed to follow at once "
    "on the one before.",
    "Longer gaps show up as offsets.",
)


def carries_over(traces: list[Trace], options: ReadOptions) -> bool:
    """Whether each curve starts on what the one before left bound. If it looks so, the user has to say."""
    if options.regenerated is not None:
        return not options.regenerated
    traces = [trace for trace in traces if not trace.is_blank]
    if any(trace.regenerated is not None for trace in traces):
        return any(trace.regenerated is False for trace in traces)
    if any(map(_looks_continued, _by_sensor(traces))):
        raise SarfemError(
            "Each curve starts where the one before ended, as in a single-cycle series, so they cannot be read as "
            "regenerated. Set --no-regenerated (regenerated=False in Python), or --regenerated if the surface was."
        )
    return False


def chained(traces: list[Trace], account: Account) -> list[Trace]:
    """Each curve keeps its clock, and gets the injections before it as its history."""
    result = []
    account.add(Note.step("chained", "Each curve was taken to start on what the one before left bound."))
    for run in _by_sensor(traces):
        zero = baseline(run[0])
        result.append(replace(run[0], response=run[0].response - zero))
        for trace in run[1:]:
            before, shift = result[-1], 0.0
            if trace.time[0] < before.time[-1]:
                shift = trace.time[0] - before.time[-1] - float(np.median(np.diff(trace.time)))
                account.add(_NO_GAPS)
            history = tuple((start + shift, stop + shift) for start, stop in before.contacts)
            contacts, amounts = history + trace.contacts, before.amounts + trace.amounts
            result.append(replace(trace, response=trace.response - zero, contacts=contacts, amounts=amounts))
    return result


def _by_sensor(traces: list[Trace]) -> list[list[Trace]]:
    runs: dict[str, list[Trace]] = {}
    for trace in traces:
        runs.setdefault(trace.sensor, []).append(trace)
    return list(runs.values())


def _looks_continued(run: list[Trace]) -> bool:
    if len(run) > 1 and all(0 <= later.time[0] - earlier.time[-1] < 5 for earlier, later in pairwise(run)):
        return True
    if len(run) < 3:
        return False
    zero = baseline(run[0])
    starts = np.array([baseline(trace) for trace in run[1:]]) - zero
    ends = np.array([np.median(trace.response[-9:]) for trace in run[:-1]]) - zero
    height = max(np.quantile(trace.response, 0.98) for trace in run) - zero
    if starts.max() < 0.05 * height or not ends.any():
        return False
    kept = starts @ ends / (ends @ ends)
    return bool(0.3 < kept < 1.2 and np.linalg.norm(starts - kept * ends) < 0.35 * np.linalg.norm(starts))
