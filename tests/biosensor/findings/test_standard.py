"""The automatic answer is held to the standard fit, and to the curves."""

import numpy as np
import pytest
from scipy.signal import lfilter
from truth import CONTACT, ONE_SITE, TIME, as_data, closed_form, noisy, quick

import sarfem


def dipped(seed, doses=(3e-8, 3e-7)):
    """Each sensor has its own capacity, and a baseline that wanders."""
    rng = np.random.default_rng(seed)
    clean = closed_form(ONE_SITE, TIME[::2], doses) * rng.uniform(0.8, 1.2, (len(doses), 1))
    return noisy(clean + np.cumsum(rng.normal(0, 0.12, clean.shape), axis=1), 0.3, seed), TIME[::2], doses


def test_a_departure_from_the_standard_fit_is_told_with_both_values_and_its_cause():
    jumps = np.outer(np.full(7, 25.0), (TIME > 0) & (TIME <= CONTACT))
    data = as_data(noisy(closed_form([(1e4, 5e-3, 40)]) + jumps, 0.2))
    result = quick(data)
    assert result.standard.KD == sarfem.fit(data).KD and pytest.approx(5e-7, rel=0.05) == result.overall.KD
    (warning,) = (each for each in result.warnings if each.code == "departs-from-standard")
    values = [sarfem.biosensor.data.units.molar_text(each.KD) for each in (result.standard, result.overall)]
    assert all(words in warning for words in ["standard fit", "bulk", *values])
    assert sum("1:1" in line for line in str(result).splitlines()) == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_drawn_curves_fit_and_a_thin_series_keeps_its_simple_answer(seed):
    for stop in (CONTACT, CONTACT - 3):
        data = as_data(*dipped(seed), stop)
        result = quick(data)
        assert (len(result.interactions), result.mechanism) == (1, "independent")
        measured = np.array([curve.response for curve in data.curves])
        residual = np.sqrt(np.nansum((measured - result.model) ** 2) / np.sum(measured**2))
        assert residual == pytest.approx(result.model_residual, rel=0.02)
        assert residual <= 1.15 * sarfem.fit(data).relative_residual


def test_no_correction_bends_the_isotherm_of_a_fast_binder():
    time, doses = np.arange(-20, 120, 0.5), np.geomspace(1e-6, 1e-4, 7)
    lagged = lfilter([0.4], [1, -0.6], closed_form([(1e6, 10, 30)], time, doses, 60))
    result = quick(as_data(noisy(lagged, 0.1), time, doses, 60))
    assert pytest.approx(1e-5, rel=0.1) == result.overall.KD
    assert not {"scale", "dilution"} & {each.name for each in result.corrections}
