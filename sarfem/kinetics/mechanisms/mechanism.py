"""What a mechanism has to say about itself."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ...arrays import Array


class Constants(NamedTuple):
    """kd, ka and rmax have a row for each site. Both constants of a second step are in 1/s."""

    kd: Array
    ka: Array
    rmax: Array
    kd2: Array | float = 0.0
    ka2: Array | float = 0.0


class Mechanism(ABC):
    name: str
    words: str
    has_second_step = True  # then there is one site, with two states
    arms = 1  # the ways in which an analyte can take its first step
    second_step_takes_a_site = False  # then ka2 is reported per response unit, and held here as ka2·Rmax

    @abstractmethod
    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        """`on` and `off` in bound′ = A·on + off. The states run along the first axis, and add up to the response."""

    def tightening(self, kd2: float, ka2: float) -> float | None:
        """kd/ka over the KD of the whole equilibrium; None if the isotherm has no single KD."""
        return None
