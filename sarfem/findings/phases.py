"""Whether the curves contradict their injection times.

Whatever the sites, an injection rises ever more slowly, a wash falls ever more slowly, and since ka c + kd exceeds
kd, the wash never falls faster than the injection rose. Drift can break each rule, but then the fit takes it up.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..fitting.likelihood import Fit
from ..noise import running_median, wobble
from ..sensorgrams import Curve

_MISFIT = 0.03  # relative residual; empirical, as wrong times left more than this in every simulated run
_PLAIN = 0.25  # of a curve's height: a breach that anyone sees
_CLEAR = 4.0  # standard deviations
_STRONG = 0.3  # of the highest curve; drift may dominate a weaker one


def contradiction(fit: Fit) -> str:
    """What most of the strong curves do that they cannot; empty if nothing."""
    observations = fit.observations
    if fit.squares - observations.rows.remainder < (_MISFIT * observations.norm) ** 2:
        return ""
    curves = {curve: running_median(curve.response, 9) for curve in observations.data.curves}
    highest = max(map(np.ptp, curves.values()))
    strong = {curve: smooth for curve, smooth in curves.items() if np.ptp(smooth) > _STRONG * highest}
    breaches = Counter(breach for curve, smooth in strong.items() for breach in _breaches(curve, smooth))
    return next((breach for breach, count in breaches.most_common(1) if count > len(strong) / 2), "")


def _breaches(curve: Curve, smooth: Array) -> Iterator[str]:
    last = curve.injections[-1]
    plain = _PLAIN * float(np.ptp(smooth)) + _CLEAR * wobble(curve.time, smooth, (last.stop - last.start) / 20)

    def steps(first: float, end: float) -> Array:
        """Eight, clear of the edges where sensors jump."""
        return np.diff(np.interp(first + (end - first) * np.linspace(0.05, 0.95, 9), curve.time, smooth))

    on, off = steps(last.start, last.stop), -steps(last.stop, max(curve.time[-1], last.stop))
    if len(curve.injections) == 1 and steps(min(curve.time[0], last.start), last.start).sum() > plain:
        yield "rise before the injection"
    for phase, wrong, right, own in (("during", "fall", "rise", on), ("after", "rise", "fall", off)):
        if np.max(np.maximum.accumulate(np.cumsum([0, *own])) - np.cumsum([0, *own])) > plain:
            yield f"{wrong} {phase} the injection"
        elif np.max(own - np.minimum.accumulate(own.clip(0))) > plain:
            yield f"{right} suddenly, well {'into' if own is on else 'after'} the injection"
    if len(curve.injections) == 1:
        lag = (last.stop - last.start) / 20
        times = [last.start - lag, last.start + 2 * lag, last.stop - lag, last.stop + lag]
        zero, risen, top, fallen = np.interp(times, curve.time, smooth)
        if (top - fallen) - (risen - zero) > 2 * plain:
            yield "rise slowly but vanish at once"
