import math

import pytest

from sarfem._base.secant import crossing


@pytest.mark.parametrize("first", [0.01, 1, 50])
@pytest.mark.parametrize("power", [0.7, 1, 2])
def test_the_crossing_is_found_from_either_side(first, power):
    assert crossing(lambda d: (d / 3) ** power, first, 100, 0.01, 6, 30) == pytest.approx(3, rel=0.02)


def test_a_ratio_that_stays_low_or_gives_up_has_no_crossing():
    assert crossing(lambda d: d / (1 + 2 * d), 1, 100, 0.01, 6, 30) == math.inf
    assert crossing(lambda d: math.nan, 1, 100, 0.01, 6, 30) == math.inf
