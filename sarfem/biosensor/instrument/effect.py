"""The ways in which an effect can enter the model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sarfem._base.arrays import Array

from ..kinetics.inflow import AS_STATED, Timing
from ..kinetics.response import Response
from .timeline import Timeline

_USUAL = 0.03  # of the plausible size; empirical


@dataclass(frozen=True, eq=False)
class Conditions:
    """What the sites meet, with a factor on each curve's concentrations; and the gain and lag of their response."""

    timing: Timing = AS_STATED
    doses: Array | float = 1.0
    gain: Array | float = 1.0
    lag: float = 0.0


class Effect:
    name: str
    words: str  # for "the fit allowed for ..."
    meaning: str
    unit: str = "{response}"
    remedy: str = ""  # for a size that is not plausible
    is_kinetic = False  # whether it reads like a rate constant, and so has to be as sure as a site
    is_usual = True  # whether a search starts with it
    shared = False  # by all curves

    def plausible(self, timeline: Timeline) -> float:
        """The size beyond which the effect may be hiding chemistry."""
        return float("inf")

    def in_plain_fit(self, timeline: Timeline) -> bool:
        """Whether a routine 1:1 analysis allows for it."""
        return False


class FixedEffect(Effect, ABC):
    """One number for the whole run, fitted with the sites. At 0 it does nothing."""

    shared = True

    @abstractmethod
    def applied(self, conditions: Conditions, value: float, timeline: Timeline) -> Conditions: ...

    @abstractmethod
    def bounds(self, timeline: Timeline) -> tuple[float, float]: ...

    @abstractmethod
    def start(self, timeline: Timeline) -> float:
        """A small value that shows what the effect does."""


class RandomEffect(Effect, ABC):
    """Terms with normal amounts, whose standard deviation comes from the marginal likelihood.

    Each curve has its own amounts, unless they are `shared`.
    """

    only_adds = False
    per_injection = False
    neutral = 0.0  # added to the amounts when they are reported

    @abstractmethod
    def start(self, timeline: Timeline) -> float:
        """A standard deviation with room to spare."""

    @abstractmethod
    def largest(self, timeline: Timeline) -> float:
        """The standard deviation that physics allows."""

    def usual(self, timeline: Timeline) -> float:
        """The standard deviation on a good instrument."""
        return self.start(timeline)


class Additive(RandomEffect):
    follows_edges = False  # whether a small change of the delay or the rounding shows in its shape

    @abstractmethod
    def shape(self, timeline: Timeline) -> Array:
        """At unit amounts, as curves x rows x terms."""

    def largest(self, timeline: Timeline) -> float:
        """Effects that are larger than the response would have to cancel each other."""
        return timeline.top

    def usual(self, timeline: Timeline) -> float:
        return _USUAL * self.plausible(timeline) * (1 + self.shared)


class Gain(RandomEffect):
    """A factor for each curve, fitted to first order in its difference from 1."""

    unit = ""
    neutral = 1.0

    @abstractmethod
    def shape(self, response: Response) -> Array:
        """The response's slope in the factor, as curves x rows."""

    @abstractmethod
    def applied(self, conditions: Conditions, amounts: Array) -> Conditions: ...
