"""Intervals, corrections, flags and warnings."""

import numpy as np
import pytest
from scipy.signal import lfilter
from truth import (
    CONCENTRATIONS,
    CONTACT,
    ONE_SITE,
    TIME,
    TWO_SITES,
    as_data,
    assert_sites,
    closed_form,
    integrated,
    noisy,
    quick,
)

INJECTED = (TIME > 0) & (TIME <= CONTACT)
SIZES = np.array([1.0, -2.0, 0.5, 1.5, -1.0, 2.0, -2.0])


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_intervals_hold_the_truth_under_correlated_noise():
    held = []
    for seed in range(40):
        noise = lfilter([1], [1, -0.7], noisy(np.zeros((7, len(TIME))), seed=seed))
        (found,) = quick(as_data(closed_form(ONE_SITE) + noise), max_nodes=100).interactions
        intervals = found.ka_interval, found.kd_interval, found.KD_interval, found.rmax_interval
        held += [low < value < high for (low, high), value in zip(intervals, (1e5, 5e-3, 5e-8, 100))]
    assert 0.88 < np.mean(held) < 0.995


@pytest.mark.parametrize(
    "name, response, values",
    [
        ("delay", closed_form(TWO_SITES, TIME - 2.3), [2.3]),
        ("offset", closed_form(TWO_SITES) + SIZES[:, None], SIZES),
        ("bulk", closed_form(TWO_SITES) + np.outer(SIZES, INJECTED), SIZES),
        ("drift", closed_form(TWO_SITES) + np.outer(SIZES / 300, TIME), SIZES / 300),
        ("scale", closed_form(TWO_SITES) * (1 + SIZES[:, None] / 30), 1 + SIZES / 30),
    ],
)
@pytest.mark.parametrize("by_name", [False, True])
def test_each_artefact_is_found_and_measured(name, response, values, by_name):
    result = quick(as_data(noisy(response, 0.2)), corrections=[name] if by_name else "auto", max_nodes=800)
    (correction,) = result.corrections
    assert correction.name == name
    np.testing.assert_allclose(correction.values, values, atol=0.02 if name == "scale" else 0.1 * np.abs(values).max())
    assert_sites(result, TWO_SITES)
    assert result.rmse < 0.22  # the map has the correction too


def test_spikes_are_left_out():
    response = noisy(closed_form(TWO_SITES))
    response[:, np.isin(TIME, [1, 181])] += 15 * SIZES[:, None]
    result = quick(as_data(response))
    assert [correction.name for correction in result.corrections] == ["spikes"]
    assert TIME[np.isnan(result.fit[0])].tolist() == [1, 181]
    assert not quick(as_data(response), corrections=()).corrections


def test_bulk_shift_in_proportion_to_concentration_is_no_interaction():
    result = quick(as_data(noisy(closed_form(ONE_SITE) + np.outer(CONCENTRATIONS * 1e7, INJECTED))))
    assert_sites(result, ONE_SITE)
    assert warned(result, "implausible size (bulk")


def test_scales_that_redraw_the_isotherm_are_refused_unless_named():
    data = as_data(noisy(closed_form(ONE_SITE) * np.geomspace(0.15, 1.6, 7)[:, None], 0.1))
    assert warned(quick(data), "not applied")
    assert warned(quick(data, corrections=["scale"]), "implausible size (scale")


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


@pytest.mark.parametrize("shape", ["gaussian", "ridge"])
def test_a_broad_distribution_is_one_broad_interaction(shape):
    rng = np.random.default_rng(0)
    spread = rng.normal(0, 0.4, (1000, 2)) if shape == "gaussian" else np.linspace((0, -1), (0, 1), 1000)
    sites = [(1e5 * a, 5e-3 * d, 0.1) for a, d in 10**spread]
    (found,) = quick(as_data(noisy(closed_form(sites), 0.2))).interactions
    assert found.broad and "broad" in found.flags[0] and found.kd == pytest.approx(5e-3, rel=0.15)


@pytest.mark.parametrize("damkohler", [0.5, 3, 15])
@pytest.mark.parametrize("sites", [[(1e6, 1e-2, 100)], [(1e6, 1e-3, 100)], [(1e6, 1e-2, 60), (3e4, 1e-3, 40)]])
def test_mass_transport_is_reported(sites, damkohler):
    concentrations, transport = np.geomspace(2e-9, 5e-7, 6), 1e6 * sites[0][2] / damkohler
    response = [integrated(sites, TIME, [(0, CONTACT, value)], transport) for value in concentrations]
    assert warned(quick(as_data(noisy(response), concentrations=concentrations)), "Mass transport")


def test_clean_runs_get_no_warning_and_no_correction():
    rng = np.random.default_rng(0)
    for seed in range(24):
        sites = [
            (10 ** rng.uniform(4.3, 6), kd * rng.uniform(0.6, 1.6), 40) for kd in (1e-2, 1e-3, 7e-2)[: 1 + seed % 3]
        ]
        result = quick(as_data(noisy(closed_form(sites), 0.8, seed)))
        assert (len(result.interactions), result.warnings, result.corrections) == (len(sites), (), ())


def test_a_wandering_baseline_gives_a_warning_and_no_extra_site():
    for seed in range(5):
        walk = np.cumsum(noisy(np.zeros((7, len(TIME))), 0.03, seed), axis=1)
        result = quick(as_data(noisy(closed_form(ONE_SITE) + walk, 0.1, 99)))
        assert len(result.interactions) == 1 and warned(result, "structured")


def test_an_outlier_is_pointed_out():
    response = noisy(closed_form(ONE_SITE))
    response[3, TIME == 400] = 900
    assert warned(quick(as_data(response)), "'curve 4' has an outlier at 400 s")
