"""Independent 1:1 sites: X′ = ka·A·(Rmax − X) − kd·X for each."""

from ...arrays import Array
from .mechanism import Constants, Mechanism


class Independent(Mechanism):
    name = "independent"
    words = "independent sites"
    has_second_step = False

    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        return k.ka * (k.rmax - bound), -k.kd * bound
