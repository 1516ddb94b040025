"""Blanks and zeroing."""

from dataclasses import replace

import numpy as np

from sarfem._base.errors import SarfemError

from ..data.noise import white_noise
from ..data.notes import Note
from ..readers.ledger import listing
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from .account import BLANK, Account, curves_words

_ZEROING = 15.0  # s of baseline
_MOVES = 0.1  # of the highest response; a drift of this size changes a slow kd noticeably
_CLEAR = 3.0  # standard deviations of one sample, and so many more of a median


def subtract_blanks(traces: list[Trace], options: ReadOptions, account: Account) -> list[Trace]:
    """Each curve gets the mean of the blanks closest to it."""
    blanks, result, used = [trace for trace in traces if trace.is_blank], [], dict[Trace, None]()
    account.enter(blanks, "a blank that no curve needs" if options.subtract_blank else "a blank that was not asked for")
    for trace in traces:
        if trace.is_blank:
            continue
        own = closest(blanks, trace) if options.subtract_blank else []
        if blanks and options.subtract_blank and not own:
            text = f"No blank has the injection times of {trace.label}, so none was subtracted from it."
            account.add(
                Note.step(
                    "no-blank", f"{curves_words([trace])} left without a blank, as none has its times.", text=text
                )
            )
        moved = [replace(blank, time=blank.time + trace.begins - blank.begins) for blank in own]
        used.update(dict.fromkeys(own))
        result.append(minus(trace, moved) if own else trace)
    if used:
        account.enter(used, BLANK)
        fact = (
            f"From each curve the mean of its nearest blanks ({len(used)} in all) was subtracted."
            if len(used) > 1
            else "A blank was subtracted."
        )
        account.add(
            Note.step("blank-subtracted", fact, text=f"Blank subtracted: {listing(each.label for each in used)}.")
        )
        height = max(abs(height_of(trace) - baseline(trace)) for trace in result)
        _name_moving(list(used), height, account)
    return result


def closest(blanks: list[Trace], trace: Trace) -> list[Trace]:
    """With its protocol, as far as that is known; and of its own cycle, else its sensor, its sample or its file."""
    own = [blank for blank in blanks if not (blank.contacts and trace.contacts) or _same_protocol(blank, trace)]
    for field in ("cycle", "sensor", "sample", "file"):
        own = [blank for blank in own if getattr(blank, field) == getattr(trace, field)] or own
    return own


def idle_blanks(blanks: list[Trace], traces: list[Trace]) -> set[Trace]:
    """Those that are closest to none of these curves."""
    return set(blanks).difference(*(closest(blanks, trace) for trace in traces))


def _name_moving(blanks: list[Trace], height: float, account: Account) -> None:
    """Steps at the injection's edges are what a blank is for; a slope within a phase may be the blank's own."""
    moving: dict[str, dict[str, float]] = {}
    for blank in blanks:
        start, stop = blank.contacts[-1]
        for phase, span in (("injection", (start, stop)), ("dissociation", (stop, float(blank.time[-1])))):
            size = _change(blank, *span)
            if abs(size) > max(_MOVES * height, _CLEAR * white_noise([blank.response])):
                moving.setdefault(f"{'rises' if size > 0 else 'falls'} during the {phase}", {})[blank.label] = abs(size)
    for how, sizes in moving.items():
        moves = f"{how}, by {max(sizes.values()) / max(height, 1e-300):.0%} of the highest response."
        advice = "If the other curves do not share that drift, it distorts them; compare with --no-subtract-blank."
        account.add(Note.of("blank-moves", f"The blank {listing(sizes, 6)} {moves}", advice))


def _change(trace: Trace, first: float, last: float) -> float:
    """From early to late in a span, clear of its edges. 0 without samples."""
    step = (last - first) / 20
    return float(np.nan_to_num(trace.level(last - 3 * step, last - step) - trace.level(first + step, first + 3 * step)))


def height_of(trace: Trace) -> float:
    """The level in the second half of the last injection."""
    start, stop = trace.contacts[-1]
    return float(np.nan_to_num(trace.level((start + stop) / 2, stop)))


def zeroed(traces: list[Trace], account: Account) -> list[Trace]:
    levels = [baseline(trace) for trace in traces]
    if any(levels):
        has_baseline = any(np.count_nonzero(trace.time < trace.begins) > 2 for trace in traces)
        where = "the baseline just before the injection" if has_baseline else "their first sample"
        account.add(Note.step("zeroed", f"Curves were zeroed on {where}."))
    return [replace(trace, response=trace.response - level) for trace, level in zip(traces, levels)]


def baseline(trace: Trace) -> float:
    """0 if there is no baseline, or if it is zero within its noise: subtracting that would only add an error."""
    before = trace.between(trace.begins - _ZEROING, trace.begins - 1).response
    if len(before) < 3:
        before = trace.between(-np.inf, trace.begins).response[-3:]
    if not len(before):
        return 0.0
    level = float(np.median(before))
    return level if abs(level) > 4 * white_noise([trace.response]) / np.sqrt(len(before)) else 0.0


def _same_protocol(blank: Trace, trace: Trace) -> bool:
    own, other = (np.array(t.contacts) - t.begins for t in (trace, blank))
    return own.shape == other.shape and np.allclose(own, other, rtol=0.02, atol=2)


def minus(trace: Trace, others: list[Trace]) -> Trace:
    """The curve less the mean of `others`, where all of them were recorded."""
    slack = 2 * float(np.median(np.diff(trace.time)))
    first, last = max(other.time[0] for other in others), min(other.time[-1] for other in others)
    trace = trace.between(first - slack, last + slack)
    if len(trace.time) < 5:
        raise SarfemError(
            f"{others[0].label!r} does not cover the time of {trace.label!r}, so it cannot be subtracted."
        )
    values = [np.interp(trace.time, other.time, other.response) for other in others]
    return replace(trace, response=trace.response - np.mean(values, axis=0))
