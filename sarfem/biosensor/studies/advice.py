"""The next experiment: the one that closes what this one left open."""

import math
from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import positive, whole
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.text import Table

from ..data.cells import is_closed
from ..data.units import molar_text
from ..findings.interactions import Interaction
from ..findings.quality import AT_NOISE
from ..kinetics.mechanisms import MECHANISMS
from ..kinetics.window import Window
from ..record import Record

_LIFETIMES = 3.0  # after which 95% has gone, or come
_BELOW, _ABOVE = 5.0, 20.0  # a series runs from a fifth of the half-saturating concentration to twenty times it
_USUAL_CONTACT = 120.0, 600.0  # s; shorter is hard to time, and longer invites drift
_MINOR = 0.05  # of the signal; no experiment is planned around less
_LOOSE = 1.5  # a KD whose interval spans more is worth another run


@dataclass(frozen=True, repr=False)
class Advice(Readable):
    """Concentrations in M, a curve for each; times in s.

    second_contact: if set, run the two highest concentrations once more with this contact time.
    """

    concentrations: tuple[float, ...]
    contact: float
    dissociation: float
    reason: str
    second_contact: float | None = None
    needed: bool = True

    def _card(self) -> Card:
        lines = advice_lines(self)
        titles = [title.lower() for title in lines]
        return Table("Next experiment", titles, [plain_cells(*lines.values())]), (self.reason,)


def advice_lines(advice: Advice) -> dict[str, str]:
    if not advice.needed:
        return {}
    again = f"; the two highest once more for {advice.second_contact:g} s" if advice.second_contact else ""
    return {
        "Concentrations": ", ".join(map(molar_text, advice.concentrations)),
        "Contact": f"{advice.contact:g} s{again}",
        "Dissociation": f"{advice.dissociation:g} s",
    }


@dataclass(frozen=True)
class Limits:
    curves: int = 8
    concentration: float = 1e-4
    contact: float = 1800.0
    dissociation: float = 7200.0

    @classmethod
    def checked(cls, curves: int, concentration: float, contact: float, dissociation: float) -> "Limits":
        times = positive(contact, "max_contact"), positive(dissociation, "max_dissociation")
        return cls(whole(curves, "max_curves", 1), positive(concentration, "max_concentration"), *times)


def advice_for(result: Record, limits: Limits) -> Advice:
    window = Window.of(result.data)
    rows = [row for row in result.interactions if row.share >= _MINOR]
    tied = [MECHANISMS[each.mechanism].words for each in result.alternatives or () if each.plausible]
    reasons = list(_gaps(result, rows, window))
    if len(tied) > 1 and result.overall:
        reasons.append(
            f"{' and '.join(tied)} fit alike; after a saturating injection independent sites come off the same way "
            "however long it lasted, and a second step does not"
        )
    if not reasons:
        kept = np.unique(window.concentrations.clip(max=limits.concentration))[-limits.curves :].tolist()
        times = min(window.contact, limits.contact), min(window.dissociation, limits.dissociation)
        reason = (
            "The design needs no change, but the set-up may: see the warnings. Then repeat it."
            if result.warnings
            else "Nothing is open. Only replicates of this design can add to it, by showing the error between runs."
        )
        return Advice(tuple(kept), *times, reason, needed=False)

    is_tie = len(tied) > 1 and result.overall is not None and limits.curves > 3
    dissociation, contact = _times(rows, window, limits, is_tie)
    low, high = _span(rows, window, contact, limits)
    high = min(high * (3 if is_tie else 1), limits.concentration)
    ladder = np.geomspace(high, min(low, high / 30), limits.curves - 2 * is_tie)[::-1]
    concentrations = tuple(min(_rounded(value), limits.concentration) for value in ladder)
    if rows and not all(row.kd_interval[0] for row in rows) and dissociation < 2 * window.dissociation:
        reasons.append("the limit on the dissociation time leaves little to gain there")
    if high < 2 * window.concentrations[-1] and high == limits.concentration:
        reasons.append("the limit on the concentration leaves little to gain there")
    reason = "; ".join(reasons)
    second = _rounded(min(max(contact / 20, 10 * window.interval), contact / 3)) if is_tie else None
    return Advice(concentrations, contact, dissociation, f"{reason[0].upper()}{reason[1:]}.", second)


def _gaps(result: Record, rows: list[Interaction], window: Window) -> list[str]:
    if not rows or result.verdict == "inconclusive":
        return ["no clear binding was seen, so go higher until the response saturates, with a blank and a reference"]
    gaps = {
        "the interval of kd is open below, so dissociate for longer": any(not row.kd_interval[0] for row in rows),
        "the response does not saturate, so go higher": any(math.isinf(row.rmax_interval[1]) for row in rows),
        "there are too few concentrations": len(window.concentrations) < 3,
    }
    if any(math.isinf(row.ka_interval[1]) for row in rows):
        remedy = "load less ligand or raise the flow" if result.transport else "sample faster"
        gaps[f"the rates are open above, so {remedy}"] = True
    found = [gap for gap, is_open in gaps.items() if is_open]
    # What the model's misfit leaves open no design will close.
    low, high = rows[0].KD_interval
    loose = not is_closed((low, high)) or (high > _LOOSE * low and result.fit_quality == AT_NOISE)
    return found or ["KD is loosely known, so bracket it more widely"] * loose


def _times(rows: list[Interaction], window: Window, limits: Limits, is_tie: bool) -> tuple[float, float]:
    if not rows:
        return min(max(window.dissociation, 300.0), limits.dissociation), min(
            max(window.contact, 300.0), limits.contact
        )
    slowest = min((row.second_step.kd2 if row.second_step else row.kd) * bool(row.kd_interval[0]) for row in rows)
    lifetime = 1 / slowest if slowest else math.inf
    dissociation = max(_LIFETIMES * lifetime, min(60.0, 15 * lifetime))
    contact = float(np.clip(2 * lifetime, _USUAL_CONTACT[0], math.inf if is_tie else _USUAL_CONTACT[1]))
    # Even the slowest binder has to bend at the highest concentration allowed.
    needed = max(_LIFETIMES / (row.ka * limits.concentration + row.kd) for row in rows)
    return min(_rounded(min(dissociation, 1e9)), limits.dissociation), min(
        _rounded(min(max(contact, needed), 1e9)), limits.contact
    )


def _span(rows: list[Interaction], window: Window, contact: float, limits: Limits) -> tuple[float, float]:
    """The concentrations at which sites fill by half within the contact time, and a margin."""
    lows, highs = [], []
    for row in rows:
        (ka_low, ka_high), (affinity_low, affinity_high) = row.ka_interval, row.KD_interval
        lows.append(max(affinity_low, 1 / (min(ka_high, 10 * row.ka) * contact)) / _BELOW)
        highs.append(_ABOVE * max(affinity_high, 1 / (ka_low * contact) if ka_low else math.inf))
    highest = min(max(highs, default=math.inf), limits.concentration)
    return min(lows, default=float(window.concentrations[-1]) / 3), highest


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
