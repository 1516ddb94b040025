"""What the experiment cannot tell about a site, and what to change so that it can."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array

from ..data.notes import Note
from ..data.units import molar_text
from ..fitting.likelihood import Fit
from ..kinetics.binding import KA, KD, RMAX
from ..kinetics.window import LEAST_OCCUPANCY

ENOUGH_CONCENTRATIONS = 3  # two for two constants, and one more to check them
LIMITING_DAMKOHLER = 1.0  # from here on transport, and not the chemistry, sets the pace

_EDGE = 0.05  # decades; a fit that is held by the domain ends this near to it
_NEAR = 5.0  # a factor within which a limit of the experiment is the likely cause of an open bound
_VISIBLE_FALL = 0.1  # of a curve's height; anyone can see that it dissociates

Bound = tuple[str, int]  # a quantity, and −1 for its lower or +1 for its upper bound


@dataclass(frozen=True)
class Flag:
    text: str
    opens: tuple[Bound, ...] = ()

    @classmethod
    def of(cls, code: str, fact: str, advice: str, opens: tuple[Bound, ...] = ()) -> "Flag":
        return cls(Note.of(code, fact, advice), opens)


NOT_IN_MAP = Note.of(
    "not-in-map",
    "The map does not show this row: it puts that signal elsewhere, so the row is one of several ways to describe it.",
    "Trust shares of regions.",
)
CLOSE_CALL = Note.of(
    "close-call",
    "A close call between one broad population and separate rows; a repeat may show it the other way.",
    "Lower the noise, or fit replicates together.",
)
OUTSIDE_MESH = Note.of(
    "outside-mesh", "This site lies outside the mesh, so the map cannot show it.", "Extend the mesh, or leave it out."
)
_NO_LOWER_KD, _NO_UPPER_RATES = (("kd", -1), ("KD", -1)), (("kd", 1), ("ka", 1))
_SLOW = Flag.of(
    "slow-dissociation",
    "kd is below what the dissociation time can show, so only an upper bound is known.",
    "Record the dissociation for longer.",
    _NO_LOWER_KD,
)
_LASTING = Flag.of(
    "lasting-part",
    "The curves fall, but this part of them may stay for good, so its kd has only an upper bound.",
    "A blank, or a reference, shows whether it is drift or sticking.",
    _NO_LOWER_KD,
)
_UNSATURATED = Flag.of(
    "unsaturated",
    "Far from saturation: only the product ka·Rmax is known.",
    "Use higher concentrations or a longer contact time.",
    (("ka", -1), ("KD", 1), ("rmax", 1)),
)
_FAST = Flag.of(
    "fast-rates",
    "Faster than the sampling or the injection's edges, so only lower bounds on the rates are known.",
    "KD comes from the steady state.",
    _NO_UPPER_RATES,
)
_FAST_ON = Flag.of(
    "fast-association",
    "Binding is faster than the sampling.",
    "Sample faster or use lower concentrations.",
    (("ka", 1), ("KD", -1)),
)
_TRANSPORT = Flag.of(
    "transport-sets-pace",
    "Mass transport sets the pace, so KD is known but ka and kd have only lower bounds.",
    "Load less ligand, or raise the flow rate or shaking speed.",
    _NO_UPPER_RATES,
)
_WIDEN = "Widen the domain; if it stays there it may be drift or bulk shift, so check the referencing."
_ONE = " kd comes from the fall, and ka, KD and Rmax from the bend of the rise, which assumes a single site."


def broad_flag(ranges: dict[str, tuple[float, float]]) -> str:
    where = ""
    if ranges:
        where = ", with 80% of their signal between kd {:.2g} and {:.2g} 1/s, ".format(*ranges["kd"])
        where += "and between KD {} and {}".format(*map(molar_text, ranges["KD"]))
    return Note.of(
        "broad",
        f"A broad population, not a sharp site: its sites differ{where}. The constants are those of the one site that "
        "best stands for them.",
        "Check ligand and analyte for heterogeneity.",
    )


def flags_of(site: Array, fit: Fit, open_bounds: set[Bound]) -> list[Flag]:
    """Of a row of log10 kd, ka and Rmax. `open_bounds` are those that the profile found open."""
    flags = list(causes_of(site[:RMAX], fit, open_bounds))
    explained = {bound for flag in flags for bound in flag.opens}
    for name, axis in (("kd", KD), ("ka", KA)):
        for side, limit in zip((-1, 1), fit.observations.domain[axis]):
            if side * (site[axis] - limit) > -_EDGE and (name, side) not in explained:
                fact = f"On or beyond the domain's edge in {name}, so the map cannot show all of it."
                flags.append(Flag.of("on-edge", fact, _WIDEN, ((name, side), ("KD", side if axis == KD else -side))))
    if (count := len(fit.observations.window.concentrations)) < ENOUGH_CONCENTRATIONS:
        fact = f"Too few concentrations ({count}) to check how the rate depends on them.{_ONE if count == 1 else ''}"
        flags.append(Flag.of("few-concentrations", fact, "Measure five or more that bracket KD."))
    if unexplained := {name for name, _ in open_bounds.difference(*(flag.opens for flag in flags))}:
        fact = f"The data leave {' and '.join(sorted(unexplained)).replace('rmax', 'Rmax')} open on one side or both."
        flags.append(Flag.of("open-bound", fact, "Lower the noise, or widen the concentration range."))
    return flags


def causes_of(position: Array, fit: Fit, open_bounds: set[Bound]) -> Iterator[Flag]:
    """A site that is plainly out of the experiment's sight; or one that is near it, and has that bound open."""
    window, (kd, ka) = fit.observations.window, 10.0**position
    if kd < window.slowest_kd or (kd * window.dissociation < 1 and ("kd", -1) in open_bounds):
        yield _LASTING if falls_visibly(fit) else _SLOW
    occupancy = window.peak_occupancy(position[:, None])[0]
    if occupancy < LEAST_OCCUPANCY or (occupancy < _NEAR * LEAST_OCCUPANCY and ("rmax", 1) in open_bounds):
        yield _UNSATURATED
    at_edge = (position > np.array(fit.observations.domain)[:, 1] - _EDGE).tolist()
    if fit.model.binding.damkohler > LIMITING_DAMKOHLER and (any(at_edge) or ("ka", 1) in open_bounds):
        yield _TRANSPORT
    elif kd > window.fastest_rate or (kd > window.instant_rate / _NEAR and (at_edge[KD] or ("kd", 1) in open_bounds)):
        yield _FAST
    elif ka * window.concentrations[0] > window.fastest_rate:
        yield _FAST_ON


def falls_visibly(fit: Fit) -> bool:
    """Of the highest curve in its last wash, with the effects left on it."""
    timeline = fit.observations.timeline
    curve, _, injection = np.unravel_index(timeline.heights.argmax(), timeline.heights.shape)
    last = np.flatnonzero(timeline.phases[1, curve].any(axis=0))
    rows = timeline.phases[1, curve, :, max(last, default=injection)] & (timeline.rows.weight[curve] > 0)
    levels = fit.fitted[curve, rows] / timeline.rows.weight[curve, rows]
    return bool(len(levels) and levels[0] > 0 and levels[-1] < (1 - _VISIBLE_FALL) * levels[0])
