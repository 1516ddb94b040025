"""What a mechanism has to say about itself. The fit, the rows and the outputs take everything from here."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import SimpleNamespace

from sarfem._base.arrays import Array

# kd, ka and rmax with a row for each site, and the mechanism's own parameters by their names.
Constants = SimpleNamespace


@dataclass(frozen=True)
class Parameter:
    """A positive constant, fitted in its logarithm.

    per_response: it is held as its product with Rmax, and reported per response unit.
    limits: the values that it may take; by default the rates that the experiment can see.
    """

    name: str
    unit: str = "1/s"
    per_response: bool = False
    limits: tuple[float, float] | None = None


class Mechanism(ABC):
    """One kind of site, unless it is the default mechanism. Its first step has the constants ka and kd."""

    name: str
    words: str  # its name within a sentence
    rank: int  # its place in lists
    parameters: tuple[Parameter, ...] = ()
    states = 1  # of a site
    arms = 1  # the ways in which an analyte can take its first step

    @abstractmethod
    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        """`on` and `off` in bound′ = A·on + off. The states run along the first axis, and add up to the response."""

    @abstractmethod
    def start(self, slow: float, turning: float) -> tuple[float, ...]:
        """First values of `parameters`, for a response that turns at one rate into a part that leaves at a slow one."""

    def tightening(self, k: Constants) -> float | None:
        """kd/ka over the KD of the whole equilibrium; None if the isotherm has no single KD."""
        return None
