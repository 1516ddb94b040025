"""A complex X that turns into a tighter one, Y:

X′ = ka·A·B − kd·X − Y′,    Y′ = ka2·X − kd2·Y,    B = Rmax − X − Y.
"""

import numpy as np

from sarfem._base.arrays import Array

from .mechanism import Constants, Mechanism, Parameter


class TwoState(Mechanism):
    name = "two-state"
    words = "two-state binding"
    rank = 1
    parameters = Parameter("ka2"), Parameter("kd2")
    states = 2

    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        loose, tight = bound
        on, turning = k.ka[0] * (k.rmax[0] - loose - tight), k.ka2 * loose - k.kd2 * tight
        return np.array([on, np.zeros_like(on)]), np.array([-k.kd[0] * loose - turning, turning])

    def start(self, slow: float, turning: float) -> tuple[float, ...]:
        return turning, slow

    def tightening(self, k: Constants) -> float:
        return 1 + k.ka2 / k.kd2


MECHANISM = TwoState()
