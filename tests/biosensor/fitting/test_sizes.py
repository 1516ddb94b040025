"""The fit itself: which noise it takes, the sizes that it learns, and what it does with a near tie."""

import numpy as np
import pytest
from scipy.signal import lfilter
from truth import CONCENTRATIONS, CONTACT, ONE_SITE, TIME, TWO_SITES, as_data, closed_form, holds, noisy, quick, warned

import sarfem
from sarfem.biosensor.fitting.observations import Observations
from sarfem.biosensor.fitting.request import Request
from sarfem.biosensor.fitting.selection import select
from sarfem.biosensor.instrument import EFFECTS
from sarfem.biosensor.instrument.disturbances import MEMORY, WANDER

INJECTED = (TIME > 0) & (TIME <= CONTACT)
CLEAN = closed_form(TWO_SITES)


def fitted(response, sigma=0.1, seed=0):
    return select(Observations.of(as_data(noisy(response, sigma, seed)), ((-5, 0), (2, 8))), Request()).fit


def walk(seed, size):
    steps = np.random.default_rng(seed + 100).standard_normal(CLEAN.shape) * (TIME > 0)
    return size * steps.cumsum(axis=1) / len(TIME) ** 0.5


def wobble(size, phase=0.0):
    return 1 + size * np.sin(5 * np.log1p(TIME.clip(0) / 10) + np.c_[:7] / 2 + phase)


def test_each_kind_of_residual_gets_its_own_noise():
    smoothed = lfilter([1], [1, -0.6], noisy(0 * CLEAN, 0.3, 1))
    ideal, correlated, wandering, wrong = map(
        fitted, (CLEAN, CLEAN + smoothed, CLEAN + walk(0, 1.0), CLEAN * wobble(0.02))
    )
    assert not (ideal.model.effects or ideal.model.disturbances)
    assert correlated.model.disturbances[MEMORY] > 0.3 and not correlated.wanders
    assert wandering.wanders and not wandering.has_misfit
    assert wrong.has_misfit and [fit.model.binding.count for fit in (ideal, correlated, wandering, wrong)] == [2] * 4


def test_the_size_of_a_walk_is_learned():
    sizes = [fitted(CLEAN + walk(seed, 1.0)).model.disturbances[WANDER] for seed in range(4)]
    assert np.mean(sizes) == pytest.approx(1.0, rel=0.25)


def test_the_walk_of_the_compressed_rows_is_that_of_the_samples():
    observations = Observations.of(as_data(noisy(CLEAN)), ((-5, 0), (2, 8)))
    clock, basis = TIME / np.ptp(TIME), observations.rows.bases[0].toarray()
    exact = basis.T @ ((abs(clock[:, None]) + abs(clock) - abs(clock[:, None] - clock)) / 2) @ basis
    assert np.linalg.norm(observations.disturbed(WANDER)[0] - exact) < 0.02 * np.linalg.norm(exact)


def test_a_learned_size_follows_the_true_one_smoothly():
    pattern, sizes = np.array([1.0, -1.2, 0.6, 1.4, -0.9, -0.3, 1.1])[:, None], np.array([0.3, 0.6, 1.2, 2.4, 4.8])
    learned = [fitted(CLEAN + size * pattern * INJECTED).model.standard_deviations[EFFECTS["bulk"]] for size in sizes]
    np.testing.assert_allclose(learned, sizes * np.sqrt(np.mean(pattern**2)), rtol=0.12)


@pytest.mark.parametrize("misfit", [0, 0.02])
def test_sticking_is_never_negative(misfit):
    loss = 12 * np.outer(CONCENTRATIONS / CONCENTRATIONS[-1], TIME.clip(0, CONTACT) / CONTACT)
    fit = fitted(closed_form(ONE_SITE) * wobble(misfit) - loss)
    assert fit.amounts(EFFECTS["sticking"]).item() > -0.01


@pytest.mark.parametrize("seed", range(4))
def test_close_sites_stay_two_under_a_wandering_baseline(seed):
    sites = [(1e5, 3e-3, 50), (3e5, 1.5e-2, 50)]
    rows = quick(as_data(noisy(closed_form(sites) + walk(seed, 0.5), 0.1, seed))).interactions
    np.testing.assert_allclose(sorted(row.kd for row in rows), [3e-3, 1.5e-2], rtol=0.15)


def test_replicates_with_other_misfits_and_effects_give_one_map():
    cloud = [(1e5 * a, 4e-3 * d, 2.5) for a, d in 10 ** np.random.default_rng(0).normal(0, 0.35, (40, 2))]
    centres = []
    for seed in range(4):
        bulk, scale = np.random.default_rng(seed).standard_normal((2, 7, 1))
        response = closed_form(cloud) * wobble(0.015, seed) * (1 + 0.02 * scale) + bulk * INJECTED + walk(seed, 0.5)
        result = sarfem.solve(as_data(noisy(response, 0.1, seed), unit="RU"), paths=0)
        (row,) = result.interactions
        centres.append([row.peak.log_kd, row.peak.log_ka, row.peak.width_kd, row.peak.width_ka])
    assert np.ptp(centres, axis=0).max() < 0.15


def test_the_map_keeps_its_height_beside_wide_scales():
    response = closed_form(ONE_SITE) * np.array([0.7, 1.3, 1.1, 0.6, 1.4, 0.8, 1.1])[:, None]
    (row,) = quick(as_data(noisy(response, 0.3), unit="nm")).interactions
    assert row.peak.mass == pytest.approx(100, rel=0.1)


def test_a_growing_site_is_a_close_call_before_it_changes_the_answer():
    sizes = np.arange(0.5, 2.6, 0.1)
    results = [quick(as_data(noisy(closed_form([*ONE_SITE, (1e5, 1e-3, size)]), 1.0))) for size in sizes]
    changed = [bool(each.corrections) or each.interactions[0].broad for each in results].index(True)
    split = [len(each.interactions) for each in results].index(2)
    assert warned(results[changed - 1], "a model with 2 sites fits nearly as well")
    assert any("close call" in flag for each in results[split - 1 : split + 1] for flag in each.interactions[0].flags)
    assert holds(results[changed - 1].overall.KD_interval, results[changed].overall.KD)
    assert "close call" not in str(results[0]) + str(results[-1])


def test_two_doses_of_a_binder_are_claimed_and_a_known_kd_is_given():
    molar, time = np.array([1e-8, 2e-8]), np.arange(0, 240, 0.5)
    response = closed_form([(2e3, 1e-2, 300)], time, molar, 120) * [[1.3], [0.7]]
    result = quick(as_data(noisy(response, 0.002), time, molar, 120, unit="nm"))
    assert result.verdict == "bounded" and holds(result.overall.kd_interval, 1e-2) and "kd is" in result.verdict_reason
