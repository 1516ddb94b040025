"""Independent 1:1 sites: X′ = ka·A·(Rmax − X) − kd·X for each."""

from sarfem._base.arrays import Array

from .mechanism import Constants, Mechanism


class Independent(Mechanism):
    name = "independent"
    words = "independent sites"
    rank = 0

    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        return k.ka * (k.rmax - bound), -k.kd * bound

    def start(self, slow: float, turning: float) -> tuple[float, ...]:
        return ()


MECHANISM = Independent()
