"""Where a regeneration begins.

A dissociation is a sum of decaying exponentials, so its fall only ever slows. A fall that speeds up is something else.
"""

import numpy as np

from sarfem._base.arrays import Array

from ..data.noise import running_median, wobble

_SPANS = (5.0, 20.0, 60.0)  # s; from a pulse of acid to a slow strip
_SUDDEN = 0.1  # of the height; smaller steps are common at a change of pump or well
_CLEAR = 6.5  # standard deviations of a sample; three samples enter, and at every time
_SHORTEST_PULSE, _LONGEST_PULSE = 15.0, 120.0  # s of regeneration


def sudden_falls(
    time: Array, response: Array, after: float, height: float, is_series: bool
) -> list[tuple[float, float]]:
    """From `after` on: a time just before each fall that speeds up, or the spike that leads it; and its size.

    In a curve that is not one of a series, a pulse upwards may be the next injection.
    """
    smooth, least = running_median(response, 5), _SUDDEN * height + _CLEAR * wobble(time, response, _SPANS[0])
    falls, leaps = list[tuple[float, float]](), list[tuple[float, float]]()
    for span in np.maximum(_SPANS, 3 * np.median(np.diff(time))):
        own = time[(time - span >= after) & (time + span <= time[-1])]
        before, now, later = (np.interp(own + shift, time, smooth) for shift in (-span, 0, span))
        falls += _onsets(own, span, now - later - (before - now).clip(0) > least)
        leaps += _onsets(own, span, (later - now > least) & (np.abs(now - before) < least / 2))
    found = list[tuple[float, float]]()
    while falls:
        seen = min(falls)[0]
        spikes = [each for each in leaps if seen - _LONGEST_PULSE < each[0] < seen]
        onset = _latest_onset(spikes or falls)
        # A bubble or a pump's stroke is over at once and leaves nothing; a regeneration lasts, or takes something away.
        pulse = min(spikes or falls)[0] + np.linspace(0, _SHORTEST_PULSE, 9)
        before, after_it, *during = np.interp([onset, seen + _SPANS[-1], *pulse], time, smooth)
        found.append(
            (onset, float(max(before - after_it, before - np.median(during), is_series * (np.median(during) - before))))
        )
        falls = [each for each in falls if each[1] > seen]
    return [(onset, size) for onset, size in found if size > least]


def _latest_onset(changes: list[tuple[float, float]]) -> float:
    """Of the change that was seen first. The shortest span that shows it says best where it is."""
    return max(onset for _, onset in changes if onset < min(changes)[0])


def _onsets(time: Array, span: float, flagged: Array) -> list[tuple[float, float]]:
    """For each stretch of flagged times, when the change was seen and when the curve was last undisturbed."""
    firsts = time[flagged & ~np.append(False, flagged)[:-1]].tolist()
    return [(first + span, first) for first in firsts]


def undoes_first_step(time: Array, response: Array, start: float, size: float) -> bool:
    """Whether the curve leapt up by about `size` at the start: a bulk shift or fast binding, which ends with a fall."""
    before, after = np.interp([start - _SPANS[0], start + 2 * _SPANS[0]], time, running_median(response, 5))
    return bool(after - before > 0.7 * size)


def is_steeper_than_binding(time: Array, response: Array, onset: float) -> bool:
    """Whether the curve changes faster after `onset` than it ever rose before. No dissociation does: kd < ka c + kd."""
    smooth = running_median(response, 5)
    changes = np.interp(time + _SPANS[0], time, smooth) - smooth
    return bool(np.abs(changes[time >= onset]).max(initial=0) > changes[time < onset - _SPANS[0]].max(initial=0))
