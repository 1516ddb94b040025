"""A curve as a file gives it, before anything is assumed."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array

from ..data.units import Amount
from .rounding import roundest

SAMPLES = "samples"  # the time's unit, if the file has no clock

Contact = tuple[float, float]  # an injection's start and stop


def plain(name: str) -> str:
    """For comparing names: letter case, spaces and the Unicode form of a character do not count."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("=", "").split())


class Unread(NamedTuple):
    """Something about a curve that was not understood. parting: what to do if it tells molecules apart."""

    title: str
    value: str
    parting: str


@dataclass(frozen=True, eq=False)
class Trace:
    """What the file does not say stays empty. `time` and `contacts` are in `time_unit`, `origin` in seconds.

    amounts: the concentration of each injection. origin: the first injection's start, on a clock that runs on.
    sensor: the tip or flow cell. regenerated: whether the surface was empty at the start.
    left_out: why the trace is left out unless it is asked for, such as "a start-up cycle".
    """

    label: str
    time: Array = field(repr=False)
    response: Array = field(repr=False)
    amounts: tuple[Amount, ...] = ()
    contacts: tuple[Contact, ...] = ()
    origin: float | None = None
    time_unit: str = "s"
    unit: str = ""
    sample: str = ""
    ligand: str = ""
    sensor: str = ""
    cycle: int | None = None
    regenerated: bool | None = None
    left_out: str = ""
    file: str = ""  # without its extension
    loads: tuple[str, ...] = ()  # what a dipped sensor was loaded with, step by step
    spot: str = ""  # the end of `ligand` that tells spots of one ligand apart
    sensors: str = ""  # the end of `ligand` that tells sets of sensors apart, which may carry different ligands
    step_edges: tuple[float, ...] = ()  # where the file's steps change, if it numbers them but does not name them
    unread: tuple[Unread, ...] = ()
    is_reference: bool = False
    number: int = 0  # its place in the input, from 1

    @property
    def is_blank(self) -> bool:
        return bool(self.amounts) and not any(amount.value for amount in self.amounts)

    @property
    def begins(self) -> float:
        """When the first injection starts."""
        return self.contacts[0][0]

    def shift_from(self, other: "Trace") -> float:
        """How much later than `other` this trace was recorded, if they are successive cycles on one clock."""
        if self.origin is None or other.origin is None or self.cycle == other.cycle:
            return 0.0
        return self.origin - other.origin

    def edge_before(self, index: int) -> float:
        """A step changes between two samples, and conventions differ on which of them marks it."""
        known = np.flatnonzero(np.isfinite(self.time))
        if len(known) < 2:
            return np.nan
        time, place = self.time[known], int(np.searchsorted(known, index))
        return roundest([time[min(place, len(time) - 1)], time[place - 1] if place else 2 * time[0] - time[1]])

    def between(self, first: float, last: float) -> "Trace":
        return self.where((self.time >= first) & (self.time <= last))

    def where(self, keep: Array) -> "Trace":
        return replace(self, time=self.time[keep], response=self.response[keep])

    def level(self, first: float, last: float) -> float:
        """The median response between two times; NaN if there is no sample."""
        values = self.between(first, last).response
        return float(np.median(values)) if len(values) else np.nan


@dataclass(frozen=True, eq=False)
class Recording:
    """What a format's reader returns. `companions` are the name and checksum of other files that it used."""

    traces: list[Trace]
    notices: tuple[str, ...] = ()
    companions: tuple[tuple[str, str], ...] = ()
