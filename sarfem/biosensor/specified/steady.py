"""The isotherm through the measured responses in a window of each injection."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ..data.cells import Interval, is_closed, joined
from ..data.noise import white_noise
from ..data.notes import Note, doubts_of
from ..data.sensorgrams import Sensorgrams, checked_spans, recorded, require_association
from ..data.units import molar_text
from ..findings.classical import isotherms

_USUAL = 0.12, 0.02  # of the injection, before its stop; the valve may switch early
_EARLIER = 0.25  # of the injection: the stretch before the window over which a rise is looked for
_LEVEL = 0.05  # of the response; a smaller rise over that stretch leaves KD within about 20%
_CLEAR = 4.0  # standard deviations, which noise hardly reaches
_BEYOND, _STEP = 3.0, 1e-4  # decades: how far beyond the concentrations KD is sought, and how finely


@dataclass(frozen=True, eq=False, repr=False)
class SteadyRecord:
    """`SteadyStateFit` describes the fields."""

    KD: float
    KD_interval: Interval
    rmax: float
    rmax_interval: Interval
    offset: float | None
    concentrations: tuple[float, ...]
    responses: tuple[float, ...]
    labels: tuple[str, ...]
    levelled: tuple[bool, ...]
    relative_residual: float
    warnings: tuple[str, ...]
    settings: dict[str, Any]
    data: Sensorgrams
    version: str


class _Point(NamedTuple):
    concentration: float
    response: float
    label: str
    levelled: bool
    variance: float


def steady_fields(data: Sensorgrams, window: ArrayLike | None, offset: bool) -> dict[str, Any]:
    """The fields of a `SteadyRecord`, but for the version."""
    require_association(data)
    if not isinstance(offset, bool | np.bool_):
        raise SarfemError(f"offset is {offset!r}; pass True to fit one, or False.")
    span = None if window is None else checked_spans(window, "window")[0]
    points = sorted(_points(data, span), key=lambda point: point.concentration)
    molar, responses = (np.array([point[axis] for point in points]) for axis in range(2))
    if len(set(molar)) < 2 + offset:
        raise SarfemError(
            f"This isotherm needs {2 + offset} concentrations or more, and the data have {len(set(molar))}."
        )
    logs = np.arange(np.log10(molar[molar > 0][0]) - _BEYOND, np.log10(molar[-1]) + _BEYOND, _STEP)
    squares, rmax, offsets, information = isotherms(molar, responses, logs, offset)
    best, freedom = int(squares.argmin()), len(points) - 2 - offset
    if rmax[best] <= 0:
        raise SarfemError(
            f"The responses do not rise with the concentration. If binding lowers them, set {option('invert')}."
        )
    # The profile of the squares. The scatter of a few points may be less than their noise, by chance.
    variance = max(squares[best] / max(freedom, 1), float(np.mean([point.variance for point in points])))
    room = squares[best] + stdtrit(freedom, 0.975) ** 2 * variance - squares if freedom else np.full(len(logs), np.inf)
    inside = room >= 0
    play = np.sqrt(room[inside] / information[inside])
    affinity = 0.0 if inside[0] else 10 ** logs[inside][0], math.inf if inside[-1] else 10 ** logs[inside][-1]
    capacity = max(np.min(rmax[inside] - play), 0.0), math.inf if inside[-1] else np.max(rmax[inside] + play)
    return {
        "KD": float(10 ** logs[best]),
        "KD_interval": tuple(map(float, affinity)),
        "rmax": float(rmax[best]),
        "rmax_interval": tuple(map(float, capacity)),
        "offset": float(offsets[best]) if offset else None,
        **dict(zip(("concentrations", "responses", "labels", "levelled"), zip(*points))),
        "relative_residual": float(squares[best] ** 0.5 / np.linalg.norm(responses)),
        "warnings": (*_warnings(points, 10 ** logs[best], affinity), *doubts_of(data.notices)),
        "settings": {"window": span and list(span), "offset": bool(offset)},
        "data": data,
    }


def _points(data: Sensorgrams, window: tuple[float, float] | None) -> Iterator[_Point]:
    """A window lies in an injection of the first curve. Every injection has it at the same time before its stop."""
    before = None
    if window:
        own = [each for each in recorded(data.curves[0]) if each.start <= window[0] and window[1] <= each.stop]
        if not own:
            spans = joined([f"{each.start:g} to {each.stop:g}" for each in recorded(data.curves[0])])
            raise SarfemError(
                f"The window from {window[0]:g} to {window[1]:g} s is in no injection; keep it within {spans} s."
            )
        before = own[0].stop - np.array(window)
    for curve in data.curves:
        noise = white_noise([curve.response])
        for injection in recorded(curve):
            contact = injection.stop - injection.start
            first, last = injection.stop - (contact * np.array(_USUAL) if before is None else before)
            late, early = (_between(curve.time, first - lag, last - lag) for lag in (0, _EARLIER * contact))
            if not late.any() or first < injection.start:
                raise SarfemError(
                    f"Curve {curve.label!r} has no sample of its injection from {first:g} to {last:g} s; choose "
                    "another window, or leave that curve out."
                )
            level, variance = float(curve.response[late].mean()), noise**2 / int(late.sum())
            rise = abs(level - curve.response[early].mean()) if early.any() else 0.0
            levelled = bool(rise <= max(_LEVEL * abs(level), _CLEAR * (2 * variance) ** 0.5))
            yield _Point(injection.concentration, level, curve.label, levelled, variance)


def _between(time: Array, first: float, last: float) -> Array:
    return (time >= first - 1e-9) & (time <= last + 1e-9)


def _warnings(points: list[_Point], affinity: float, interval: Interval) -> Iterator[str]:
    molar = [point.concentration for point in points if point.concentration]
    if rising := [point.concentration for point in points if point.concentration and not point.levelled]:
        yield Note.of(
            "not-levelled",
            f"The curves at {joined([molar_text(each) for each in dict.fromkeys(rising)])} have not levelled off "
            "in the window, so this KD is no equilibrium constant.",
            "Inject for longer, or fit the kinetics.",
        )
    if affinity > molar[-1] or affinity < molar[0]:
        side, limit = ("above the highest", molar[-1]) if affinity > molar[-1] else ("below the lowest", molar[0])
        yield Note.of(
            "beyond-concentrations",
            f"KD lies beyond the concentrations, {side} ({molar_text(limit)}), so it rests on the assumed isotherm.",
            "Measure concentrations on both sides of it.",
        )
    elif not is_closed(interval):
        yield Note.of("open-bound", "The points leave KD open.", "Measure more concentrations, or lower the noise.")
