"""Whether the curves contradict their injection times.

Whatever the sites, an injection rises ever more slowly, a wash falls ever more slowly, and since ka c + kd exceeds
kd, the wash never falls faster than the injection rose. A drift can turn a slope, but it makes no bend.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array

from ..data.noise import running_median, wobble
from ..data.sensorgrams import Curve
from ..fitting.likelihood import Fit

_MISFIT = 0.03  # relative residual, above which a wrong slope is no drift that the fit has taken up; empirical
_PLAIN = 0.25  # of a curve's height: a breach that anyone sees
_EDGE = 0.05  # of the injection: the time near an edge in which sensors jump and the sample arrives
_LATE = 2.0  # s, by which a sample may arrive late
_VANISHED = 1.3  # times a plain breach, since dipped sensors step at the stop; empirical
_CLEAR = 4.0  # standard deviations, which noise hardly reaches
_ENOUGH_SAMPLES = 3000  # more show no other shape
_SMOOTHED = 9  # samples in a median, which is more than a spike lasts
_STEPS = 8  # in a phase: enough for a bend, and long enough to stand out from noise
_SPANS = np.array([0.1, 0.25, 0.5, 1])  # of the time near an edge, so that a fall of any pace shows in one
_STRONG = 0.3  # of the highest curve; drift may dominate a weaker one


def contradiction(fit: Fit) -> str:
    """What most of the strong curves do that they cannot; empty if nothing."""
    observations, model = fit.observations, fit.model
    if model.binding.count and not (model.effects or model.disturbances or model.binding.own):
        return ""  # sites alone draw them, down to the noise
    misfits = fit.squares - observations.rows.remainder > (_MISFIT * observations.norm) ** 2
    curves = {curve: running_median(curve.response, _SMOOTHED) for curve in map(_thinned, observations.data.curves)}
    highest = max(map(np.ptp, curves.values()))
    strong = {curve: smooth for curve, smooth in curves.items() if np.ptp(smooth) > _STRONG * highest}
    slopes_count = misfits and bool(fit.model.binding.count)
    breaches = Counter(each for curve, smooth in strong.items() for each in _breaches(curve, smooth, slopes_count))
    return next((breach for breach, count in breaches.most_common(1) if count > len(strong) / 2), "")


def _thinned(curve: Curve) -> Curve:
    stride = len(curve.time) // _ENOUGH_SAMPLES + 1
    keep = np.append(np.arange(0, len(curve.time) - 1, stride), -1)
    return replace(curve, time=curve.time[keep], response=curve.response[keep])


def _breaches(curve: Curve, smooth: Array, slopes_count: bool) -> Iterator[str]:
    last, is_alone = curve.injections[-1], len(curve.injections) == 1
    lag = _EDGE * (last.stop - last.start)
    plain = _PLAIN * float(np.ptp(smooth)) + _CLEAR * wobble(curve.time, smooth, lag)

    def steps(first: float, end: float) -> Array:
        """Clear of the edges where sensors jump."""
        return np.diff(np.interp(np.linspace(first + lag, max(end - lag, first + lag), _STEPS + 1), curve.time, smooth))

    if slopes_count and is_alone and steps(curve.time[0] - lag, last.start).sum() > plain:
        yield "rise before the injection"
    on, off = steps(last.start, last.stop), -steps(last.stop, curve.time[-1])
    for phase, wrong, own in (("during", "fall", on), ("after", "rise", off)):
        if np.max(own - np.minimum.accumulate(own)) > plain:
            yield f"turn or speed up {phase} the injection"
        elif slopes_count and -own.clip(max=0).sum() > plain:
            yield f"{wrong} {phase} the injection"
    spans = lag * _SPANS
    zero, top = np.interp([last.start - lag / 4, last.stop - lag / 4], curve.time, smooth)
    # The rise gets more time, since the sample may arrive late.
    risen = np.interp(last.start + 2 * spans + _LATE, curve.time, smooth) - zero
    fallen = top - np.interp(last.stop + spans, curve.time, smooth)
    if is_alone and top - zero > 2 * plain and np.max(fallen - risen) > _VANISHED * plain:
        yield "rise slowly but vanish at once"
