"""Sensors that saw the same injections are replicates, unless their responses say otherwise."""

import numpy as np

from ..data.noise import white_noise
from ..data.notes import Note
from ..readers.ledger import listing
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .account import Account
from .subtraction import height_of

# Of the highest response at the same concentration. These are empirical: dipped sensors of one loading differ by
# tens of percent, and an unloaded one picks up a little analyte all the same.
_FLAT, _LOW, _APART = 0.15, 1 / 3, 2 / 3
_TELLING = 0.05  # of the highest response of all; below it the drift of a sensor decides its height

Heights = dict[Trace, float]


def without_idle_sensors(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    """Sensors that stay low carry no ligand, or another. Curves that the user picked stay, and are only named."""
    by_dose: dict[tuple[float, ...], Heights] = {}
    for trace in sorted(traces, key=lambda trace: trace.amounts[-1].value):
        by_dose.setdefault(tuple(amount.value for amount in trace.amounts), {})[trace] = height_of(trace)
    groups = list(by_dose.values())
    floor = max(_TELLING * max(map(height_of, traces)), 5 * white_noise([trace.response for trace in traces]))
    idle = set() if options.curves else _with_their_sets(_idle(groups, floor), groups)
    if idle:
        account.enter(idle, "far below other sensors at the same concentration")
        advice = "If they are references, name them with --reference; to keep them in, with --curves."
        account.add(Note.of("low-sensors", "Some sensors stay low.", advice))
    kept = [{trace: height for trace, height in group.items() if trace not in idle} for group in groups]
    if any(len(group) > 1 for group in kept):
        account.add(Note.step("replicates", "Curves at the same concentration were fitted together, as replicates."))
    apart = [
        f"{max(group, key=group.__getitem__).label} and {min(group, key=group.__getitem__).label}"
        for group in kept
        if group and min(group.values()) < _APART * max(group.values()) and np.ptp(list(group.values())) > floor
    ]
    if apart:
        fact = f"Far apart for replicates: {listing(apart, 6)}."
        account.add(Note.of("replicates-apart", fact, "If one is a control, leave it out with --curves."))
    return [trace for trace in traces if trace not in idle]


def _idle(groups: list[Heights], floor: float) -> set[Trace]:
    """Flat; or low, and lower than a sensor that got less analyte, so that it is not the high one that is odd."""
    idle, with_less = set(), 0.0
    for group in groups:
        highest = max(group.values())
        if len({trace.sensor for trace in group}) > 1 and highest > floor:
            limit = max(_FLAT * highest, min(_LOW * highest, with_less))
            idle |= {trace for trace, height in group.items() if height < limit}
        with_less = max(with_less, highest)
    return idle


def _with_their_sets(idle: set[Trace], groups: list[Heights]) -> set[Trace]:
    """Where the whole series was run on several sets of sensors, a set that is mostly idle has another ligand."""
    if len(groups) < 3 or len({len(group) for group in groups}) > 1:
        return idle
    for sensors in zip(*groups):
        if len(idle.intersection(sensors)) >= max(len(sensors) / 2, 2):
            idle = idle.union(sensors)
    return idle if len(idle) < sum(map(len, groups)) else set()
