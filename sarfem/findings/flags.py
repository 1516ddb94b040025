"""What the experiment cannot tell about a site, and what to change so that it can."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..fitting.likelihood import Fit
from ..kinetics.binding import KA, KD, Site
from ..kinetics.window import LEAST_OCCUPANCY

LIMITING_DAMKOHLER = 1.0  # from here on transport, and not the chemistry, sets the pace

_EDGE = 0.05  # decades
_VISIBLE_FALL = 0.1  # of a curve's height; anyone can see that it dissociates

Bound = tuple[str, int]  # a quantity, and −1 for its lower or +1 for its upper bound


@dataclass(frozen=True)
class Flag:
    text: str
    opens: tuple[Bound, ...] = ()


COULD_BE_BROAD = Flag(
    "May be part of one broad population: that fits nearly as well as this site and its neighbour. "
    "Lower the noise or add concentrations to tell them apart."
)
NOT_IN_MAP = Flag(
    "The map does not show this row: it puts that signal elsewhere, so the row is one of several ways to describe it. "
    "Trust the overall constants, and shares of regions."
)
_NO_LOWER_KD = ("kd", -1), ("KD", -1)
_SLOW = Flag(
    "kd is below what the dissociation time can show, so only an upper bound is known. "
    "Record the dissociation for longer.",
    _NO_LOWER_KD,
)
_LASTING = Flag(
    "The curves fall, but this part of them may stay for good, so its kd has only an upper bound. "
    "A blank, or a reference, shows whether it is drift or sticking.",
    _NO_LOWER_KD,
)
_UNSATURATED = Flag(
    "Far from saturation: only the product ka·Rmax is known. Use higher concentrations or a longer contact time.",
    (("ka", -1), ("KD", 1), ("rmax", 1)),
)
_FAST = Flag(
    "Faster than the sampling or the injection's edges, so only lower bounds on the rates are known. "
    "KD comes from the steady state.",
    (("kd", 1), ("ka", 1)),
)
_FAST_ON = Flag(
    "Binding is faster than the sampling. Sample faster or use lower concentrations.", (("ka", 1), ("KD", -1))
)
_TRANSPORT = Flag(
    "Mass transport sets the pace, so KD is known but ka and kd have only lower bounds. "
    "Load less ligand, or raise the flow rate or shaking speed.",
    (("kd", 1), ("ka", 1)),
)
_ON_EDGE = (
    "On or beyond the domain's edge in {name}, so the map cannot show all of it. "
    "Widen the domain; if it stays there it may be drift or bulk shift, so check the referencing."
)
_FEW = "Too few concentrations ({count}) to check how the rate depends on them. Measure five or more that bracket KD."


def vague(bounds: set[Bound]) -> Flag:
    """For open bounds that no other flag explains."""
    names = " and ".join(sorted({name for name, _ in bounds})).replace("rmax", "Rmax")
    return Flag(f"The data leave {names} open on one side or both. Lower the noise, or widen the concentration range.")


def undivided(count: int) -> Flag:
    return Flag(
        f"Not 1:1, but the data cannot tell {count} sites from one interaction with a second step, so this row is the "
        'whole response. A second contact time would tell; mechanism "independent" lists the sites.'
    )


def flags_of(site: Site, fit: Fit, open_bounds: set[Bound]) -> Iterator[Flag]:
    """`open_bounds` are those that the profile found open."""
    if site.broad:
        widths = np.linalg.norm(site.factor, axis=1)
        yield Flag(
            f"A broad distribution, not a sharp site: its standard deviation is {widths[KD]:.2f} decades in kd and "
            f"{widths[KA]:.2f} in ka, and the values are its centre. Check ligand and analyte for heterogeneity."
        )
    causes = list(_causes(site, fit, open_bounds))
    yield from causes
    explained = {bound for flag in causes for bound in flag.opens}
    for name, axis in (("kd", KD), ("ka", KA)):
        for side, limit in zip((-1, 1), fit.observations.domain[axis]):
            if side * (site.position[axis] - limit) > -_EDGE and (name, side) not in explained:
                yield Flag(_ON_EDGE.format(name=name), ((name, side), ("KD", side if axis == KD else -side)))
    count = len(fit.observations.window.concentrations)
    if count < 3:
        # One concentration gives an observed rate, which nothing ties to ka.
        unknown = tuple((name, side) for name in ("ka", "KD", "rmax") for side in (-1, 1)) if count == 1 else ()
        yield Flag(_FEW.format(count=count), unknown)


def _causes(site: Site, fit: Fit, open_bounds: set[Bound]) -> Iterator[Flag]:
    window, (kd, ka) = fit.observations.window, 10.0**site.position
    if kd < window.slowest_kd or (kd * window.dissociation < 1 and ("kd", -1) in open_bounds):
        yield _SLOW if _fall(fit) < _VISIBLE_FALL else _LASTING
    occupancy = window.peak_occupancy(site.position[:, None])[0]
    if occupancy < LEAST_OCCUPANCY or (occupancy < 0.5 and ("rmax", 1) in open_bounds):
        yield _UNSATURATED
    at_edge = (site.position > np.array(fit.observations.domain)[:, 1] - _EDGE).tolist()
    if fit.model.binding.damkohler > LIMITING_DAMKOHLER and (any(at_edge) or ("ka", 1) in open_bounds):
        yield _TRANSPORT
    elif kd > window.fastest_rate or (kd > window.instant_rate / 5 and (at_edge[KD] or ("kd", 1) in open_bounds)):
        yield _FAST
    elif ka * window.concentrations[0] > window.fastest_rate:
        yield _FAST_ON


def _fall(fit: Fit) -> float:
    """The share of the highest curve that goes in its last wash, with the effects left on it."""
    timeline = fit.observations.timeline
    curve, _, injection = np.unravel_index(timeline.heights.argmax(), timeline.heights.shape)
    last = np.flatnonzero(timeline.phases[1, curve].any(axis=0))
    rows = timeline.phases[1, curve, :, max(last, default=injection)] & (timeline.rows.weight[curve] > 0)
    levels = fit.fitted[curve, rows] / timeline.rows.weight[curve, rows]
    return float(1 - levels[-1] / levels[0]) if len(levels) and levels[0] > 0 else 0.0
