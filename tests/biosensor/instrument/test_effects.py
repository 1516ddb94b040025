"""Each instrument effect is found, measured and taken into the map; and hides nothing."""

import numpy as np
import pytest
from scipy.signal import lsim
from truth import (
    CONCENTRATIONS,
    CONTACT,
    ONE_SITE,
    TIME,
    TWO_SITES,
    as_data,
    assert_sites,
    closed_form,
    cycles,
    holds,
    noisy,
    quick,
    warned,
)

from sarfem.biosensor.fitting.covariance import Covariance, flat
from sarfem.biosensor.instrument import EFFECTS

INJECTED = (TIME > 0) & (TIME <= CONTACT)
SIZES = np.array([1.0, -2.0, 0.5, 1.5, -1.0, 2.0, -2.0])
CLEAN = closed_form(TWO_SITES)
DOSES = CONCENTRATIONS / CONCENTRATIONS[-1]
FINE = np.arange(20 * TIME[0], 20 * TIME[-1] + 1) / 20


def lagging(response, lag):
    return lsim(([1], [lag, 1]), response, FINE - FINE[0])[1][::20]


CASES = {
    "delay": (closed_form(TWO_SITES, TIME - 2.3), [2.3]),
    "overrun": (closed_form(TWO_SITES, contact=CONTACT + 4.4), [4.4]),
    "rounding": (cycles(TWO_SITES, rise=3.0), [3.0]),
    "lag": ([lagging(row, 4.0) for row in closed_form(TWO_SITES, FINE)], [4.0]),
    "offset": (CLEAN + SIZES[:, None], SIZES),
    "bulk": (CLEAN + np.outer(SIZES, INJECTED), SIZES),
    "refraction": (CLEAN + 8 * np.outer(DOSES, INJECTED), [8]),
    "step": (CLEAN + np.outer(SIZES, TIME > CONTACT), SIZES),
    "drift": (CLEAN + np.outer(SIZES / 300, TIME), SIZES / 300),
    "settling": (CLEAN + np.outer(2 * SIZES, 1 - np.exp(-TIME.clip(0) / 240)), 2 * SIZES),
    "sticking": (CLEAN + 6 * np.outer(DOSES, TIME.clip(0, CONTACT) / CONTACT), [6]),
    "decay": (CLEAN * np.exp(-3e-4 * TIME), [3e-4]),
    "scale": (CLEAN * (1 + SIZES[:, None] / 30), 1 + SIZES / 30),
    "dilution": (closed_form(TWO_SITES, concentrations=CONCENTRATIONS * (1 + SIZES / 40)), 1 + SIZES / 40),
}


def test_every_effect_has_a_case():
    assert {*CASES, "spikes", "quick-settling"} == set(EFFECTS)


def test_a_quick_settling_is_measured():
    response = CLEAN + np.outer(2 * SIZES, 1 - np.exp(-TIME.clip(0) / 80))
    (correction,) = quick(as_data(noisy(response, 0.2)), corrections=["quick-settling"]).corrections
    np.testing.assert_allclose(correction.values, 2 * SIZES, atol=0.4)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("by_name", [False, True])
def test_each_effect_is_found_and_measured(name, by_name):
    response, values = CASES[name]
    result = quick(as_data(noisy(response, 0.2)), corrections=[name] if by_name else "auto", max_nodes=800)
    (correction,) = result.corrections
    assert correction.name == name
    is_factor = name in ("scale", "dilution")
    np.testing.assert_allclose(correction.values, values, atol=0.02 if is_factor else 0.1 * np.abs(values).max())
    assert_sites(result, TWO_SITES)
    assert result.rmse < 0.22  # the map has the correction too


def test_spikes_are_left_out():
    response = noisy(CLEAN)
    response[:, np.isin(TIME, [1, 181])] += 15 * SIZES[:, None]
    result = quick(as_data(response))
    assert [correction.name for correction in result.corrections] == ["spikes"]
    assert TIME[np.isnan(result.fit[0])].tolist() == [1, 181]
    assert not quick(as_data(response), corrections=()).corrections


@pytest.mark.parametrize("response", [cycles([(1e6, 0.3, 100)], rise=4.0), cycles([(3e6, 0.1, 100)], transport=2e7)])
def test_no_sample_is_left_out_to_suit_a_wrong_model(response):
    result = quick(as_data(noisy(response, 0.05)), corrections=["spikes"], transport=False, mechanism="independent")
    assert result.rmse > 0.1 and not np.isnan(result.fit).any()


def test_bulk_shift_in_proportion_to_concentration_is_no_interaction():
    result = quick(as_data(noisy(closed_form(ONE_SITE) + np.outer(CONCENTRATIONS * 1e7, INJECTED))))
    assert_sites(result, ONE_SITE)
    assert warned(result, "implausible size (refraction")


def test_scales_that_follow_the_concentration_suit_dipped_sensors_and_not_one_flow_cell():
    response = noisy(closed_form(ONE_SITE) * np.geomspace(0.5, 1.5, 7)[:, None], 0.1)
    dipped, flowing = (quick(as_data(response, shared_sensor=shared)) for shared in (False, True))
    assert holds(dipped.overall.KD_interval, 5e-8) and pytest.approx(5e-8, rel=0.03) == dipped.overall.KD
    assert not dipped.warnings
    low, high = flowing.overall.KD_interval
    assert warned(flowing, "implausible size (scale") and high / low > 1.5


def test_rounded_edges_are_not_taken_for_scales():
    concentrations, time = np.geomspace(2e-7, 2e-5, 6), np.arange(-10, 150, 0.5)
    response = cycles([(4e4, 0.12, 300)], concentrations, time, 60, rise=2.5)
    result = quick(as_data(noisy(response), time, concentrations, 60, unit="RU"))
    assert [correction.name for correction in result.corrections] == ["rounding"]
    assert_sites(result, [(4e4, 0.12, 300)], rtol=0.02)


def test_a_late_and_rounded_injection_is_not_taken_for_a_lag_that_fits_nearly_as_well():
    result = quick(as_data(noisy(cycles([(1e5, 5e-3, 60)], time=TIME - 0.5, rise=1), 0.8), unit="RU"))
    assert [correction.name for correction in result.corrections] == ["delay", "rounding"]


def test_slow_binding_that_no_model_fits_is_not_taken_for_a_settling_baseline():
    concentrations, time = 2e-9 / 1.5 ** np.arange(6)[::-1], np.arange(-40.0, 750)
    response = closed_form([(1e6, 2e-4, 15), (3e6, 3e-2, 6)], time, concentrations, 350)
    response += np.outer(concentrations / 2e-9, -4 * np.expm1(-time.clip(0, 350) / 120))  # follows no rate law
    response *= 1 + 0.08 * np.random.default_rng(1).standard_normal((6, 1))
    result = quick(as_data(noisy(response, 0.005, 1), time, concentrations, 350, unit="RU"))
    settling = [np.abs(each.values).max() for each in result.corrections if each.name == "settling"]
    assert max(settling, default=0) < 0.15 * response.max()
    assert holds(result.overall.kd_interval, 2e-4)


def test_the_covariance_and_its_root_match_the_dense_matrices():
    rng = np.random.default_rng(0)
    deviation, own, shared, x = rng.uniform(0.5, 2, (3, 8, 1)), *rng.standard_normal((3, 3, 8, 2))
    covariance = Covariance(deviation, {EFFECTS["drift"]: own, EFFECTS["sticking"]: shared})
    dense = np.diag(deviation.ravel() ** 2) + flat(shared) @ flat(shared).T
    for curve, terms in enumerate(own):
        dense[8 * curve : 8 * curve + 8, 8 * curve : 8 * curve + 8] += terms @ terms.T
    np.testing.assert_allclose(flat(covariance.transposed(covariance.whitened(x))), np.linalg.solve(dense, flat(x)))
    assert np.vdot(covariance.whitened(x), own) == pytest.approx(np.vdot(x, covariance.transposed(flat(own))))
    assert covariance.log_determinant + 2 * np.log(deviation).sum() == pytest.approx(np.linalg.slogdet(dense)[1])


def test_an_instant_response_whose_edge_samples_lie_after_the_edge():
    molar = np.geomspace(2e-6, 2e-4, 6)
    plateaus = 50 * molar / (molar + 2e-5)
    result = quick(
        as_data(noisy(np.outer(plateaus, (TIME >= 0) & (TIME < 180)), 0.2), concentrations=molar), max_nodes=1500
    )
    assert result.relative_residual < 0.03 and holds(result.overall.KD_interval, 2e-5)
