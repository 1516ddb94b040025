"""A complex X that turns into a tighter one, Y:

X′ = ka·A·B − kd·X − Y′,    Y′ = ka2·X − kd2·Y,    B = Rmax − X − Y.
"""

import numpy as np

from ...arrays import Array
from .mechanism import Constants, Mechanism


class TwoState(Mechanism):
    name = "two-state"
    words = "two-state binding"

    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        loose, tight = bound
        on, turning = k.ka[0] * (k.rmax[0] - loose - tight), k.ka2 * loose - k.kd2 * tight
        return np.array([on, np.zeros_like(on)]), np.array([-k.kd[0] * loose - turning, turning])

    def tightening(self, kd2: float, ka2: float) -> float:
        return 1 + ka2 / kd2
