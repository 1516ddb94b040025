"""Where the baseline begins, after a loading of the ligand."""

from itertools import pairwise

import numpy as np

from ..data.noise import running_median, white_noise
from ..readers.trace import Trace
from .segments import Bins

_BINS = 200
_NOTABLE = 0.05  # of the binding; a smaller step before it is the fit's to explain
_LEVEL = 0.005  # of the binding
_SHORTEST_BASELINE = 10.0  # s
_DOSE_RANGE, _ALIKE = 4.0, 2.0  # over this range of doses binding differs more than loading does between sensors


def after_loading(traces: list[Trace]) -> float:
    """Of curves whose injection is yet to be found: the end of the last rise that is the same at every dose, if one
    that follows the dose comes later. Otherwise −∞."""
    dosed = sorted((trace for trace in traces if trace.amounts), key=lambda trace: trace.amounts[0].value)
    if len(dosed) < 2 or dosed[-1].amounts[0].value < _DOSE_RANGE * dosed[0].amounts[0].value:
        return -np.inf
    time, end = dosed[-1].time, -np.inf
    if min(len(dosed[0].time), len(time)) < 20:
        return end
    bins = Bins.of(time, np.array([np.interp(time, t.time, t.response) for t in (dosed[0], dosed[-1])]), _BINS)
    cuts = bins.cuts if not (known := dosed[0].step_edges) else [0, *np.searchsorted(bins.edges[:-2], known), -1]
    least = _NOTABLE * np.ptp(bins.curves[1]) / 3 + 10 * bins.noise
    for first, last in pairwise(np.arange(len(bins.edges))[cuts]):
        # A change of buffer is over at once, so the first bin does not count.
        inner = np.linspace(min(first + 1, last - 1), max(last - 2, first), 6).astype(int)
        early, whole = bins.curves[:, inner[[1, -1]]].T - bins.curves[:, inner[0]]
        if whole.max() > least:
            if whole.max() > _ALIKE * whole.min() or early.max() > _ALIKE * early.min() + 5 * bins.noise:
                # A loading that levels off makes one step with the baseline after it.
                start = bins.edges[first] - 2 * bins.width
                kept = np.clip(start - end, _SHORTEST_BASELINE, 3 * _SHORTEST_BASELINE)
                return float(start - kept) if end > -np.inf else end
            end = bins.edges[last] + bins.width
    return -np.inf


def baseline_length(traces: list[Trace], height: float) -> float:
    """Of curves whose injection is known: for how long before it they are level, if they rose notably before that.
    Otherwise ∞. `height` is the binding's."""
    ages = traces[0].begins - traces[0].time[::-1]
    ages = ages[ages > _SHORTEST_BASELINE / 2]
    if len(ages) < 20:
        return np.inf
    mean = np.mean([np.interp(trace.begins - ages, trace.time, trace.response) for trace in traces], axis=0)
    smooth, noise = running_median(mean, 9), white_noise([mean])
    away = np.median(smooth[:9]) - smooth
    # A loading is over for some time. What rises up to the injection is a drift, which the fit allows for.
    if np.median(away[-5:]) < _NOTABLE * height + 5 * noise + 8 * abs(away[len(away) // 4]):
        return np.inf
    return max(float(ages[np.argmax(away > _LEVEL * height + 2 * noise)]), _SHORTEST_BASELINE)
