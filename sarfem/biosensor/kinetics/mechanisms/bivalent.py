"""An analyte with two like arms, held by one (X) or by both (Y). All constants are for one arm:

X′ = 2·ka·A·B − kd·X − Y′,    Y′ = ka2·X·B − 2·kd2·Y,    B = Rmax − X − 2Y.
"""

import numpy as np

from sarfem._base.arrays import Array

from .mechanism import Constants, Mechanism, Parameter


class Bivalent(Mechanism):
    name = "bivalent"
    words = "a bivalent analyte"
    rank = 2
    parameters = Parameter("ka2", "1/({response} s)", per_response=True), Parameter("kd2")
    states = arms = 2

    def rates(self, bound: Array, k: Constants) -> tuple[Array, Array]:
        single, double = bound
        free = k.rmax[0] - single - 2 * double
        # Two negative factors would give Newton's method a false root.
        pairs = np.where((single < 0) & (free < 0), -1, 1) * single * free
        on, bridging = 2 * k.ka[0] * free, k.ka2 * pairs / k.rmax[0] - 2 * k.kd2 * double
        return np.array([on, np.zeros_like(on)]), np.array([-k.kd[0] * single - bridging, bridging])

    def start(self, slow: float, turning: float) -> tuple[float, ...]:
        return 2 * turning, slow  # about half of the partners are free


MECHANISM = Bivalent()
