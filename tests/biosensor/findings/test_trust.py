"""Intervals, flags and warnings."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.signal import lfilter
from truth import CONCENTRATIONS, ONE_SITE, TIME, TWO_SITES, as_data, closed_form, holds, noisy, quick, warned


def test_intervals_hold_the_truth_under_correlated_noise():
    held = []
    for seed in range(40):
        noise = lfilter([1], [1, -0.7], noisy(np.zeros((7, len(TIME))), seed=seed))
        (found,) = quick(as_data(closed_form(ONE_SITE) + noise), max_nodes=100).interactions
        intervals = found.ka_interval, found.kd_interval, found.KD_interval, found.rmax_interval
        held += [low < value < high for (low, high), value in zip(intervals, (1e5, 5e-3, 5e-8, 100))]
    assert 0.88 < np.mean(held) < 0.995


@pytest.mark.parametrize(
    "site, words, quantity, side",
    [
        ((1e5, 1e-6, 100), "dissociation time", "kd", 0),
        ((50, 1e-2, 5000), "Far from saturation", "rmax", 1),
        ((5e6, 2.0, 100), "Faster than the sampling", "kd", 1),
    ],
)
def test_what_cannot_be_measured_is_flagged_and_left_open(site, words, quantity, side):
    (found,) = quick(as_data(noisy(closed_form([site])))).interactions
    assert any(words in flag for flag in found.flags)
    assert getattr(found, f"{quantity}_interval")[side] == (0, np.inf)[side]
    for (low, high), value in zip((found.ka_interval, found.kd_interval, found.rmax_interval), site):
        assert 0.98 * low <= value <= 1.02 * high


def test_a_site_on_the_edge_is_flagged():
    found = quick(as_data(noisy(closed_form(ONE_SITE))), domain=((-4, 0), (3, 4.9))).interactions[0]
    assert any("edge in ka" in flag for flag in found.flags) and found.ka_interval[1] == np.inf


@pytest.mark.parametrize("shape, seed", [("gaussian", 0), ("gaussian", 2), ("gaussian", 5), ("ridge", 0)])
def test_a_broad_distribution_is_one_broad_interaction(shape, seed, request):
    rng = np.random.default_rng(seed)
    spread = rng.normal(0, 0.4, (1000, 2)) if shape == "gaussian" else np.linspace((0, -1), (0, 1), 1000)
    sites = [(1e5 * a, 5e-3 * d, 0.1) for a, d in 10**spread]
    (found,) = (result := quick(as_data(noisy(closed_form(sites), 0.2, seed)))).interactions
    assert found.broad and "broad" in found.flags[0] and holds(found.kd_interval, 5e-3)
    assert holds(found.kd_range, 5e-3) and holds(found.KD_range, 5e-8)
    assert result.model_residual <= 1.15 * result.standard.relative_residual
    if seed == 2 or (seed, shape) == (0, "ridge"):
        reason = "The one site that best stands for a cloud lies 16 to 31% off its centre."
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    assert found.kd == pytest.approx(5e-3, rel=0.15)


def test_clean_runs_get_no_warning_and_no_correction():
    rng = np.random.default_rng(0)
    for seed in range(24):
        sites = [
            (10 ** rng.uniform(4.3, 6), kd * rng.uniform(0.6, 1.6), 40) for kd in (1e-2, 1e-3, 7e-2)[: 1 + seed % 3]
        ]
        result = quick(as_data(noisy(closed_form(sites), 0.8, seed)))
        assert (len(result.interactions), result.warnings, result.corrections) == (len(sites), (), ())


def test_a_wandering_baseline_widens_the_intervals_and_gives_no_extra_site():
    held, counts = [], []
    for seed in range(20):
        walk = np.cumsum(noisy(np.zeros((7, len(TIME))), 0.03, seed), axis=1)
        result = quick(as_data(noisy(closed_form(ONE_SITE) + walk, 0.1, 99)), max_nodes=100)
        found = result.interactions[0]
        counts.append(len(result.interactions))
        assert result.fit_quality in ("good", "fair")
        held += [holds(found.ka_interval, 1e5), holds(found.kd_interval, 5e-3)]
    assert np.mean(held) >= 0.85 and counts.count(1) >= 19


def test_a_lasting_part_of_falling_curves_is_not_blamed_on_the_dissociation_time():
    rows = quick(as_data(noisy(closed_form([(1e5, 1e-6, 60), (3e5, 2e-2, 40)])))).interactions
    assert "may stay for good" in rows[0].flags[0] and rows[0].kd_interval[0] == 0 and not rows[1].flags


def test_a_row_that_the_map_does_not_show_says_so():
    result = quick(as_data(noisy(closed_form(TWO_SITES))), stop_time=0)
    assert all("map does not show" in row.flags[-1] for row in result.interactions) and len(result.interactions) == 2


def test_a_site_with_no_share_is_no_row():
    result = quick(as_data(noisy(closed_form([*ONE_SITE, (1e6, 0.2, 0.8)]), 0.02)))
    assert [round(row.share, 2) for row in result.interactions] == [1]


def test_a_poor_fit_is_called_poor():
    response = closed_form(ONE_SITE) * (1 + 0.2 * np.sin(TIME / 25 + np.arange(len(CONCENTRATIONS))[:, None]))
    result = quick(as_data(noisy(response)))
    assert result.fit_quality == "poor" and warned(result, "fit is poor") and len(result.interactions) == 1


def test_an_outlier_is_pointed_out():
    response = noisy(closed_form(ONE_SITE))
    response[3, TIME == 400] = 900
    assert warned(quick(as_data(response)), "'curve 4' has an outlier at 400 s")


def test_a_broad_row_beside_a_sharp_one_has_the_least_squares_constants_under_a_wander():
    broad = [(1e5 * (kd / 5e-3) ** 0.7, kd, 12) for kd in np.geomspace(3e-4, 8e-3, 7)]
    best = least_squares(lambda logs: (closed_form([10**logs]) - closed_form(broad)).ravel(), [4.5, -3, 2]).x
    response = closed_form([*broad, (1e5, 0.15, 50)])
    walk = 0.05 * np.random.default_rng(0).standard_normal(response.shape).cumsum(axis=1)
    row, _ = quick(as_data(noisy(response + walk, 0.1), unit="RU")).interactions
    assert row.broad and [row.ka, row.kd, row.rmax] == pytest.approx(list(10**best), rel=0.15)
