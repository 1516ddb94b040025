"""The verdict and the overall constants."""

import csv
import json

import numpy as np
import pytest
from scipy.optimize import least_squares
from truth import (
    CONCENTRATIONS,
    CONTACT,
    ONE_SITE,
    TIME,
    TWO_SITES,
    as_data,
    closed_form,
    holds,
    integrated,
    noisy,
    quick,
    warned,
)

import sarfem

INJECTED = (TIME > 0) & (TIME <= CONTACT)
DOSES = CONCENTRATIONS / CONCENTRATIONS[-1]
STICKING = 10 * np.outer(DOSES, TIME.clip(0, CONTACT) / CONTACT)


def artefacts(seed, settling_time=150, common_rise=0):
    first, second, drift, settling = np.random.default_rng(seed).standard_normal((4, 7, 1))
    baseline = drift * TIME / 700 + (settling - common_rise) * np.expm1(-TIME.clip(0) / settling_time)
    return first * INJECTED + second * (TIME > CONTACT) + baseline


def test_one_site_is_measured_and_is_the_whole_response():
    result = quick(as_data(noisy(closed_form(ONE_SITE))))
    assert (result.verdict, result.fit_quality) == ("measured", "down to the noise")
    assert result.overall.KD_interval == result.interactions[0].KD_interval and holds(result.overall.KD_interval, 5e-8)


def test_overall_constants_are_those_of_the_best_single_site(result):
    best = 10 ** least_squares(lambda p: (closed_form([10**p]) - closed_form(TWO_SITES)).ravel(), [5, -2.5, 2]).x
    overall = result.overall
    np.testing.assert_allclose([overall.ka, overall.kd, overall.rmax], best, rtol=0.03)
    low, high = overall.KD_interval
    assert high / low > 1.3  # far beyond the noise, since one site is a matter of choice here


@pytest.mark.parametrize(
    "site, open_side, words", [((1e5, 1e-6, 100), 0, "below"), ((50, 1e-2, 5000), 1, "above")], ids=["slow", "weak"]
)
def test_a_one_sided_kd_is_bounded(site, open_side, words):
    result = quick(as_data(noisy(closed_form([site]))))
    assert result.verdict == "bounded" and str(result).startswith(f"Bounded: KD {words}")
    assert result.overall.KD_interval[open_side] == (0, np.inf)[open_side]
    assert holds(result.overall.KD_interval, site[1] / site[0])


def test_a_saturable_response_faster_than_the_sampling_has_a_steady_state_kd():
    result = quick(as_data(noisy(closed_form([(1e8, 30.0, 50)]) + artefacts(0) / 3, 0.3)))
    assert result.verdict == "measured" and "steady state" in result.verdict_reason
    assert pytest.approx(3e-7, rel=0.1) == result.overall.KD and result.overall.kd_interval[1] == np.inf


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("corrections", ["auto", ()])
def test_sticking_is_inconclusive_whatever_its_size(size, corrections, tmp_path):
    result = quick(as_data(noisy(size * STICKING, 0.2)), corrections=corrections)
    assert (result.verdict, result.overall) == ("inconclusive", None)
    assert str(result).startswith("Inconclusive: no KD") and "1:1 fit" not in str(result)
    result.export(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_bytes())["overall"] is None


@pytest.mark.parametrize("seed", range(12))
def test_steps_and_drift_are_not_claimed(seed):
    result = quick(as_data(noisy(artefacts(seed) + STICKING * (seed % 2), 0.1, seed), unit="nm"))
    assert result.verdict in ("no binding", "inconclusive") and not result.interactions


@pytest.mark.parametrize("seed, settling_time, common_rise", [(0, 30, 0), (1, 30, 2), (4, 80, 0), (5, 10, 2)])
def test_a_baseline_that_settles_quickly_is_not_claimed(seed, settling_time, common_rise):
    result = quick(as_data(noisy(artefacts(seed, settling_time, common_rise), 0.1, seed), unit="nm"), max_nodes=100)
    assert result.verdict in ("no binding", "inconclusive")


@pytest.mark.parametrize("seed", range(12))
def test_a_baseline_that_settles_and_wanders_is_not_claimed(seed):
    """No model fits it, and a site that never lets go looks much like its common rise."""
    rng = np.random.default_rng(seed)
    wander = 0.015 * rng.standard_normal((7, len(TIME))).cumsum(axis=1)
    response = 0.3 * artefacts(seed, rng.uniform(8, 20), common_rise=10) + wander + STICKING / 4 * (seed % 2)
    assert quick(as_data(noisy(response, 0.05, seed), unit="nm"), max_nodes=100).overall is None


def test_a_falling_signal_names_invert():
    result = quick(as_data(noisy(-closed_form(ONE_SITE))))
    assert result.verdict == "no binding" and warned(result, "--invert")


def test_one_concentration_gives_constants_and_says_what_they_assume():
    result = quick(as_data(noisy(closed_form(ONE_SITE))[4:5], concentrations=CONCENTRATIONS[4:5]))
    assert result.verdict == "measured" and "one concentration" in result.verdict_reason and not result.corrections
    assert holds(result.overall.KD_interval, 5e-8) and "assumes a single site" in result.interactions[0].flags[0]


def test_pulses_of_one_concentration_give_constants():
    time, pulses = np.arange(0, 30, 1 / 64), [(1, 1.125), (3, 3.25), (5, 5.75), (8, 10), (12, 16)]
    response = integrated([(4e4, 0.3, 20)], time, [(*pulse, 2e-5) for pulse in pulses])
    result = quick(sarfem.Sensorgrams.from_single_cycle(time, noisy(response, 0.2), [2e-5] * 5, pulses))
    assert result.verdict == "measured" and (result.overall.ka, result.overall.kd) == pytest.approx(
        (4e4, 0.3), rel=0.05
    )


def test_a_rise_that_stays_at_one_concentration_is_inconclusive():
    result = quick(as_data(noisy(closed_form([(1e5, 1e-6, 100)]))[4:5], concentrations=CONCENTRATIONS[4:5]))
    assert result.verdict == "inconclusive"


@pytest.mark.parametrize("seed", range(8))
def test_a_rise_that_ignores_the_dose_is_not_binding(seed):
    rng = np.random.default_rng(seed)
    shape = -np.expm1(-TIME.clip(0, CONTACT) / rng.uniform(15, 90)) * np.exp(-(TIME - CONTACT).clip(0) * seed * 5e-4)
    result = quick(as_data(noisy(4 * shape * rng.normal(1, 0.1, (7, 1)), 0.1, seed), unit="RU"), max_nodes=100)
    assert result.verdict in ("inconclusive", "no binding")


def test_overall_constants_repeat_on_a_heterogeneous_surface():
    logs, held = [], []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        sites = [(1e5 * a, 4e-3 * d, 2.5) for a, d in 10 ** np.random.default_rng(0).normal(0, 0.6, (40, 2))]
        response = closed_form(sites) * rng.normal(1, 0.1, (7, 1)) + artefacts(seed)
        overall = quick(as_data(noisy(response, 0.3, seed), unit="nm"), max_nodes=100).overall
        logs.append(np.log10(overall.KD))
        held.append(overall.KD_interval)
    assert np.std(logs) < 0.1 and all(holds(interval, 10 ** np.mean(logs)) for interval in held)


def test_every_output_leads_with_the_verdict(result, tmp_path):
    result.export(tmp_path)
    assert next(iter(json.loads((tmp_path / "summary.json").read_bytes()).items())) == ("verdict", "measured")
    assert "<h1>Measured: 2 interactions" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<h2>Measured: 2 interactions" in result._repr_html_()
    row, _ = csv.DictReader((tmp_path / "interactions.csv").read_text(encoding="utf-8-sig").splitlines())
    assert list(row)[19:21] == ["flags", "verdict"]
    assert float(row["overall KD (M)"]) == pytest.approx(result.overall.KD, rel=1e-5)


def test_square_pulses_of_one_cycle_that_follow_an_isotherm_are_a_site():
    time, doses = np.arange(0, 700, 0.5), 2e-6 * 2.0 ** np.arange(6)
    pulses = [(40 + 110 * number, 100 + 110 * number) for number in range(6)]
    response = sum(
        dose / (dose + 1e-5) * ((time > start) & (time <= stop)) for dose, (start, stop) in zip(doses, pulses)
    )
    result = quick(sarfem.Sensorgrams.from_single_cycle(time, noisy(response, 0.004), doses, pulses, unit="nm"))
    assert result.verdict == "measured" and holds(result.overall.KD_interval, 1e-5)
