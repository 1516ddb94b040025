"""The steps that cannot be binding.

A loading is the same at every dose. A dissociation only ever slows, so a fall that speeds up is a regeneration, unless
it is the end of an injection.
"""

from itertools import pairwise

import numpy as np

from sarfem._base.arrays import Array

from ...data.noise import running_median
from .record import CLEAR, Record
from .steps import Steps

DOSE_RANGE = 4.0  # over this range of doses binding differs more than loading does between sensors
_ALIKE = 2.0  # a factor between the loadings of two sensors
_NOTABLE = 0.05  # of the binding; a smaller step before it is the fit's to explain
_LEVEL = 0.005  # of the binding
_SHORTEST_BASELINE = 10.0  # s
_SUDDEN = 0.07  # of a curve's height; smaller steps are common at a change of pump or well
_STRONG = 0.25  # of the highest curve
_SHORTEST_PULSE, _LONGEST_PULSE = 15.0, 120.0  # s of regeneration; a bubble or a pump's stroke is over sooner


def after_loading(record: Record, steps: Steps) -> float:
    """The end of the last rise that is the same at every dose, if one that follows the dose comes later; or −∞."""
    known, curves, end = record.traces[0].step_edges, steps.curves[[0, -1]], -np.inf
    cuts = [0, *np.searchsorted(steps.edges[:-2], known), steps.count] if known else steps.cuts
    least = _NOTABLE * steps.height / 3 + 10 * steps.noise
    for first, last in pairwise(cuts if record.dose_range >= DOSE_RANGE else []):
        # A change of buffer is over at once, so the first bin does not count.
        inner = np.linspace(min(first + 1, last - 1), max(last - 2, first), 6).astype(int)
        early, whole = curves[:, inner[[1, -1]]].T - curves[:, inner[0]]
        low, high = curves[:, inner[-1]] - curves[:, max(first - 1, 0)]
        has_risen = whole.max() > least
        differs = whole.max() > _ALIKE * whole.min() or early.max() > _ALIKE * early.min() + 5 * steps.noise
        if has_risen and differs:
            # A loading that levels off makes one step with the baseline after it.
            start = steps.edges[first] - 2 * steps.width
            kept = np.clip(start - end, _SHORTEST_BASELINE, 3 * _SHORTEST_BASELINE)
            return float(start - kept) if end > -np.inf and _stays(steps, first) else -np.inf
        if high > _ALIKE * max(low, 0) + (5 * steps.noise if has_risen else _STRONG * steps.height):
            break  # a binding that began within a bin
        if has_risen:
            end = steps.edges[last] + steps.width
    return -np.inf


def _stays(steps: Steps, until: int) -> bool:
    """A loading leaves something on the sensor. A rise that is more than undone was a drift."""
    total = steps.curves[:, : max(until, 1)].sum(axis=0)
    return bool(total[-1] > total[: total.argmax() + 1].min())


def baseline_length(record: Record, height: float) -> float:
    """For how long the curves are level before an injection at time 0, if they rose notably before that; or ∞."""
    before = record.between(-np.inf, -_SHORTEST_BASELINE / 2)
    if len(before.time) < 20:
        return np.inf
    smooth, noise = running_median(before.curves.mean(axis=0)[::-1], 9), before.noise / len(before.curves)
    away = np.median(smooth[:9]) - smooth
    # A loading is over for some time. What rises up to the injection is a drift, which the fit allows for.
    if np.median(away[-5:]) < _NOTABLE * height + 5 * noise + 8 * abs(away[len(away) // 4]):
        return np.inf
    return max(-float(before.time[::-1][np.argmax(away > _LEVEL * height + 2 * noise)]), _SHORTEST_BASELINE)


def onsets(steps: Steps, may_leap: bool) -> list[int]:
    """The cuts at which a regeneration may begin: where most curves, or most of the strong ones, leave their course.

    A leap upwards counts if it `may_leap`, since no injection can follow, or if the curves end up lower for it.
    """
    shortest, longest = (max(round(span / steps.width), 2) for span in (_SHORTEST_PULSE, _LONGEST_PULSE))
    if steps.count < 2 * shortest:
        return []
    curves, found = steps.curves, []

    def level(first: int, last: int) -> Array:
        return np.median(curves[:, np.clip(first, 0, steps.count - 1) : max(last, 1)], axis=1)

    drops = curves[:, :-shortest] - curves[:, shortest:]
    for previous, cut in pairwise(steps.cuts[:-1]):
        until = min(cut + int(np.clip(cut - previous, shortest, 3 * shortest)), steps.count)
        course, scatter = steps.course(min(previous, max(cut - shortest, 0)), max(cut - 1, 1), until)
        heights, now = np.ptp(curves[:, :cut], axis=1), level(cut - 3, cut - 1)
        least = _SUDDEN * np.maximum(heights, _STRONG * heights.max()) + CLEAR / 2 * np.maximum(scatter, steps.noise)
        lost = np.minimum(course, now[:, None])[:, cut - until :] - curves[:, cut:until]
        falls = np.median(lost[:, :shortest], axis=1), np.median(lost[:, -shortest:], axis=1)
        leaps = np.minimum(level(cut, cut + shortest), level(cut + 1, cut + 3)) - now
        ends_lower = now - level(cut + longest, cut + longest + 2) > least
        # Measured washes may begin level, and then fall steadily. A regeneration is steeper than all around it.
        usual = np.median(drops[:, max(cut - longest, 0) : cut + longest], axis=1)
        before = level(cut - shortest - 3, cut - shortest - 1) - now
        speeds_up = now - level(cut + shortest - 1, cut + shortest + 1) > np.maximum(before, 2 * usual)
        leaves = ((np.max(falls, axis=0) > least) & speeds_up) | ((leaps > least) & (may_leap | ends_lower))
        if leaves.mean() >= 0.5 or leaves[heights >= _STRONG * heights.max()].mean() >= 0.5:
            found.append(cut)
    return found
