"""The main job on clean data, and on input at the edges."""

import numpy as np
import pytest
from truth import (
    CONCENTRATIONS,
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

import sarfem
from sarfem._base.mesh.geometry import lumped_mass


def test_two_sites(result, data):
    assert_sites(result, TWO_SITES, rtol=0.02)
    assert not result.warnings and not result.corrections
    shares = [closed_form([site]).sum() / closed_form(TWO_SITES).sum() for site in TWO_SITES]
    for interaction, (_, kd, rmax), share in zip(result.interactions, TWO_SITES, shares):
        assert interaction.share == pytest.approx(share, abs=0.01)
        assert interaction.peak.mass == pytest.approx(rmax, rel=0.05)
        assert interaction.peak.log_kd == pytest.approx(np.log10(kd), abs=0.05)
        assert interaction.support > 0.9 and not interaction.flags
    assert result.mean.min() >= 0 and lumped_mass(result.mesh) @ result.mean == pytest.approx(100, rel=0.03)


def test_fit_statistics_follow_their_definitions(result, data):
    y = np.array([curve.response for curve in data.curves])
    residual = y - np.array(result.fit)
    assert result.rmse == pytest.approx(np.sqrt(np.mean(residual**2))) == pytest.approx(0.5, rel=0.03)
    assert result.relative_residual == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(y))
    assert result.overlap == pytest.approx(1 - np.abs(residual).sum() / np.abs(y).sum())
    assert result.white_noise == pytest.approx(0.5, rel=0.05)


def test_paths_are_seeded(data):
    first, again, other = (quick(data, paths=8, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.samples, again.samples) and not np.array_equal(first.samples, other.samples)
    np.testing.assert_allclose(first.moment(2), first.mean**2 + first.std**2)


def test_spread_of_paths_matches_that_of_repeated_experiments():
    options = {"stop_time": 100.0, "max_nodes": 441, "tolerance": 10, "corrections": ()}
    options["mesh"] = sarfem._base.mesh.starting.starting_mesh(((-3.5, -1), (4, 6)), None, 100).refined()
    runs = [as_data(noisy(closed_form(ONE_SITE), 2, seed)) for seed in range(30)]
    repeated = np.std([quick(run, **options).mean for run in runs], axis=0)
    assert 0.5 < np.linalg.norm(quick(runs[0], paths=100, **options).std) / np.linalg.norm(repeated) < 2


def test_refinement_says_why_it_ended(result, data):
    assert "tolerance" in result.refinement_reason and result.levels[-1].estimate <= 0.1
    limited = quick(data, max_nodes=250, tolerance=0)
    assert "budget" in limited.refinement_reason and 230 < limited.mesh.nvertices <= 250


@pytest.mark.parametrize("factor", [1e-4, 1e5])
def test_the_unit_of_the_response_does_not_matter(result, data, factor):
    scaled = sarfem.solve(as_data([curve.response * factor for curve in data.curves]))
    assert_sites(scaled, [(i.ka, i.kd, i.rmax * factor) for i in result.interactions], rtol=1e-4)
    np.testing.assert_allclose(scaled.mean / factor, result.mean, atol=0.01 * result.mean.max())


def test_noise_free_data():
    result = sarfem.solve(as_data(closed_form(TWO_SITES)), paths=20)
    assert_sites(result, TWO_SITES, rtol=1e-3)
    assert result.relative_residual < 2e-3 and not result.warnings and not result.corrections


def test_a_single_curve():
    result = quick(as_data(noisy(closed_form(ONE_SITE))[4:5], concentrations=CONCENTRATIONS[4:5]))
    assert_sites(result, ONE_SITE)
    assert "Too few concentrations" in result.interactions[0].flags[0]


@pytest.mark.parametrize("corrections", ["auto", ()])
@pytest.mark.parametrize("level", [0.0, 5.0])
def test_flat_data(level, corrections):
    result = sarfem.solve(as_data(np.full((7, len(TIME)), level)), corrections=corrections)
    assert not result.interactions and not result.mean.any() and "No binding was found" in result.warnings[0]


def test_pure_noise_invents_almost_nothing():
    runs = [quick(as_data(noisy(np.zeros((7, len(TIME))), seed=seed))) for seed in range(50)]
    assert sum(len(run.interactions) for run in runs) <= 2


def test_single_cycle_gives_back_two_sites():
    time, concentrations = np.arange(-20.0, 1500), np.geomspace(1e-8, 1e-6, 5)
    windows = [(200 * index, 200 * index + 120) for index in range(5)]
    response = integrated(TWO_SITES, time, [(*window, value) for window, value in zip(windows, concentrations)])
    assert_sites(quick(sarfem.Sensorgrams.from_single_cycle(time, noisy(response), concentrations, windows)), TWO_SITES)


def test_own_times_contacts_holes_and_replicates():
    contacts, concentrations = [300, 200, 200, 60], [2e-8, 2e-7, 2e-7, 2e-6]
    times = [np.arange(-5, 500 + contact, 0.7 + index / 10) for index, contact in enumerate(contacts)]
    rows = [
        noisy(closed_form(TWO_SITES, t, [c], stop)[0], 0.3, len(t))
        for t, c, stop in zip(times, concentrations, contacts)
    ]
    rows[1][100:160] = np.nan
    data = sarfem.Sensorgrams.from_arrays(times, rows, concentrations, [(0, contact) for contact in contacts])
    assert_sites(quick(data), TWO_SITES)


def test_classical_analyses():
    site = (1e6, 0.1, 50.0)
    result = quick(as_data(noisy(closed_form([site]), 0.2)))
    np.testing.assert_allclose([result.one_to_one.ka, result.one_to_one.kd, result.one_to_one.rmax], site, rtol=0.02)
    assert pytest.approx(1e-7, rel=0.03) == result.steady_state.KD
    assert quick(as_data(noisy(closed_form([(1e3, 1e-3, 200)])))).steady_state is None


def test_the_library_is_silent_unless_asked(data, capfd):
    lines = []
    result = quick(data, progress=lines.append)
    assert capfd.readouterr() == ("", "")
    assert sum(line.startswith("level") for line in lines) == len(result.levels)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"domain": ((0, -4), (3, 7))}, "reversed"),
        ({"domain": ((1e-4, 1), (1e3, 1e7))}, "log10"),
        ({"corrections": ["wobble"]}, "Unknown correction"),
        ({"max_nodes": 10**7}, "over the limit"),
        ({"paths": 10**6}, "over the limit"),
        ({"paths": -1}, "whole number"),
        ({"stop_time": np.nan}, "finite"),
    ],
)
def test_bad_options(data, options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.solve(data, **options)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"time": TIME[::-1]}, "out of order"),
        ({"contact": 5000}, "outside the data"),
        ({"contact": -5}, "reversed"),
        ({"concentrations": [1e-9]}, "7 curves but 1"),
        ({"concentrations": np.zeros(7)}, "nothing to fit"),
        ({"concentrations": CONCENTRATIONS * 1e9}, "in molar"),
    ],
)
def test_bad_arrays(change, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        as_data(closed_form(ONE_SITE), **change)


@pytest.mark.parametrize("sigma", [0.5, 0.05])
def test_the_map_does_not_show_the_kernel_s_single_precision(sigma, monkeypatch):
    data, options = as_data(noisy(closed_form(TWO_SITES), sigma)), {"max_nodes": 100}
    single = quick(data, **options)
    monkeypatch.setattr("sarfem.biosensor.mapping.operator._NOISY", np.inf)
    double = quick(data, **options)
    assert 0 < np.linalg.norm(single.mean - double.mean) < 1e-3 * np.linalg.norm(double.mean)


def test_a_default_that_is_passed_changes_nothing(data):
    defaults = {"stop": sarfem.sar.LeastRisk(), "scheme": sarfem.sar.Exact(), "marker": sarfem.fem.Dorfler()}
    np.testing.assert_array_equal(quick(data, **defaults).mean, quick(data).mean)
