"""What the experiment cannot tell about a site, and what to change so that it can."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..fitting.model import KA, KD, Site
from ..fitting.observations import Observations
from ..kinetics.window import LEAST_OCCUPANCY

_EDGE = 0.05  # decades

Bound = tuple[str, int]  # a quantity, and −1 for its lower or +1 for its upper bound


@dataclass(frozen=True)
class Flag:
    text: str
    opens: tuple[Bound, ...] = ()


COULD_BE_BROAD = Flag(
    "May be part of one broad population: that fits nearly as well as this site and its neighbour. "
    "Lower the noise or add concentrations to tell them apart."
)
_SLOW = Flag(
    "kd is below what the dissociation time can show, so only an upper bound is known. "
    "Record the dissociation for longer.",
    (("kd", -1), ("KD", -1)),
)
_UNSATURATED = Flag(
    "Far from saturation: only the product ka·Rmax is known. Use higher concentrations or a longer contact time.",
    (("ka", -1), ("KD", 1), ("rmax", 1)),
)
_FAST = (
    "Faster than the sampling, so only lower bounds on the rates are known. Sample faster or use the steady-state KD."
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


def flags_of(site: Site, observations: Observations, open_bounds: set[Bound]) -> Iterator[Flag]:
    """`open_bounds` are those that the profile found open."""
    window = observations.window
    kd, ka = 10.0**site.position
    if site.broad:
        widths = np.linalg.norm(site.factor, axis=1)
        yield Flag(
            f"A broad distribution, not a sharp site: its standard deviation is {widths[KD]:.2f} decades in kd and "
            f"{widths[KA]:.2f} in ka, and the values are its centre. Check ligand and analyte for heterogeneity."
        )
    slow, fast = kd * window.dissociation < 1, kd > window.fastest_rate / 10
    if kd < window.slowest_kd or (slow and ("kd", -1) in open_bounds):
        yield _SLOW
    if window.peak_occupancy(site.position[:, None])[0] < LEAST_OCCUPANCY or ("rmax", 1) in open_bounds:
        yield _UNSATURATED
    if kd > window.fastest_rate or (fast and ("kd", 1) in open_bounds):
        yield Flag(_FAST, (("kd", 1), ("ka", 1)))
    elif ka * window.concentrations[0] > window.fastest_rate:
        yield Flag(
            "Binding is faster than the sampling. Sample faster or use lower concentrations.", (("ka", 1), ("KD", -1))
        )
    for name, axis in (("kd", KD), ("ka", KA)):
        for side, limit in zip((-1, 1), observations.domain[axis]):
            if side * (site.position[axis] - limit) > -_EDGE:
                opens = (name, side), ("KD", side if axis == KD else -side)
                yield Flag(_ON_EDGE.format(name=name), opens)
    count = len(window.concentrations)
    if count < 3:
        # One concentration gives an observed rate, which nothing ties to ka.
        unknown = tuple((name, side) for name in ("ka", "KD", "rmax") for side in (-1, 1)) if count == 1 else ()
        yield Flag(_FEW.format(count=count), unknown)
