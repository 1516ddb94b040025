"""`sarfem.fit` against SciPy's least squares on curves from an ODE solver or a closed form."""

import csv

import exports
import numpy as np
import pytest
from scipy.optimize import curve_fit, least_squares
from scipy.signal import lfilter
from truth import ONE_SITE, TWO_SITES, as_data, closed_form, cycles, holds, integrated, noisy, study, warned

import sarfem
from sarfem.cli import main

TIME, DOSES = np.arange(-12.0, 480, 4), np.array([2e-8, 1e-7, 6e-7])
CLEAN = closed_form(ONE_SITE, TIME, DOSES)


def series(response):
    return as_data(response, TIME, DOSES)


def reference(curves_of, start, measured):
    misfit = lambda logs: (curves_of(np.exp(logs)) - measured).ravel()  # noqa: E731
    return np.exp(least_squares(misfit, np.log(start), diff_step=1e-6, xtol=1e-6).x)


def constants(fit):
    sites = [[site.ka, site.kd, site.rmax, *(each.value for each in site.parameters)] for site in fit.sites]
    return [*np.ravel(sites), *([fit.kt.value] if fit.kt else [])]


def second_step(mechanism):
    return lambda p: cycles([p[:3]], DOSES, TIME, mechanism=mechanism, second=p[3:])


MODELS = {
    "1:1": ({}, ONE_SITE[0], lambda p: cycles([p], DOSES, TIME)),
    "two sites": ({"sites": 2}, np.ravel(TWO_SITES[::-1]), lambda p: cycles(p.reshape(2, 3), DOSES, TIME)),
    "transport": ({"transport": True}, [1e6, 1e-2, 100, 5e7], lambda p: cycles([p[:3]], DOSES, TIME, transport=p[3])),
    "two-state": ({"mechanism": "two-state"}, [1e5, 3e-2, 100, 8e-3, 2e-3], second_step("two-state")),
    "bivalent": ({"mechanism": "bivalent"}, [5e4, 3e-2, 100, 3e-4, 2e-3], second_step("bivalent")),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_mechanism_is_the_least_squares_of_its_equations(name):
    options, truth, curves_of = MODELS[name]
    measured = noisy(curves_of(np.array(truth)), 0.3)
    fit, expected = sarfem.fit(series(measured), **options), reference(curves_of, truth, measured)
    np.testing.assert_allclose(constants(fit), expected, rtol=5e-3)
    np.testing.assert_allclose(fit.model, curves_of(expected), atol=0.03)  # a tenth of the noise
    assert fit.relative_residual == pytest.approx(np.linalg.norm(measured - fit.model) / np.linalg.norm(measured))


def test_parameters_are_local_or_fixed_and_terms_are_free_as_told():
    def curves_of(p):
        return closed_form([(p[0], 5e-3, 1)], TIME, DOSES) * p[1:4, None] + p[4:, None]

    measured = noisy(CLEAN * np.c_[[0.7, 1, 1.2]] + np.c_[[2, 3, 4]], 0.3)
    expected = reference(curves_of, [1e5, 100, 100, 100, 1, 1, 1], measured)
    fit = sarfem.fit(series(measured), local=["rmax"], fixed={"kd": 5e-3}, terms=["offset"])
    found = [fit.ka, *(curve.sites[0].rmax for curve in fit.curves), *fit.terms[0].values]
    np.testing.assert_allclose(found, expected, rtol=2e-3)
    assert (fit.kd, *fit.kd_interval) == pytest.approx([5e-3] * 3)


def test_a_phase_is_fitted_without_the_other():
    falling = TIME > 180
    rise, fall = (series(noisy(np.where(spoilt, 7, CLEAN), 0.1)) for spoilt in (falling, ~falling))
    association, dissociation = sarfem.fit(rise, phase="association"), sarfem.fit(fall, phase="dissociation")
    assert (association.ka, association.kd, dissociation.kd) == pytest.approx((1e5, 5e-3, 5e-3), rel=0.02)
    assert np.isnan(dissociation.ka) and np.isnan(dissociation.model[0][~falling]).all()


def test_a_single_cycle():
    time, plan = np.arange(0.0, 900, 3), [(30 + 200 * n, 150 + 200 * n, dose) for n, dose in enumerate(DOSES)]
    curve = sarfem.Curve(time, noisy(integrated(ONE_SITE, time, plan), 0.1), [sarfem.Injection(*each) for each in plan])
    assert constants(sarfem.fit(sarfem.Sensorgrams([curve]))) == pytest.approx(ONE_SITE[0], rel=0.01)


def test_a_record_of_the_dissociation_alone_is_called_that_and_can_be_fitted(tmp_path, capsys):
    time = np.arange(0.0, 600, 2)
    rows = zip(time, *noisy(np.outer([20, 50, 90], np.exp(-4e-3 * time)), 0.1))
    path = exports.written(tmp_path / "a.csv", exports.lines([["time (s)", "1 nM", "3 nM", "9 nM"], *rows], ","))
    assert main(["solve", str(path)]) == 2 and "dissociation alone" in (told := capsys.readouterr().err)
    assert "sarfem fit" in told and sarfem.fit(sarfem.read(path), phase="dissociation").kd == pytest.approx(4e-3, 0.01)


@study(150)
def test_intervals_hold_under_correlated_noise(runs):
    noises = (lfilter([1], [1, -0.9], noisy(0 * CLEAN, 0.3, seed)) for seed in range(runs))
    fits = [sarfem.fit(series(CLEAN + noise)) for noise in noises]
    assert np.mean([(holds(fit.kd_interval, 5e-3), holds(fit.ka_interval, 1e5)) for fit in fits]) >= 0.85
    scatter = np.std(np.log([fit.kd for fit in fits]))
    assert np.median([np.ptp(np.log(fit.kd_interval)) for fit in fits]) < 3 * 3.92 * scatter


@pytest.mark.parametrize(
    "options, words",
    [
        ({"local": ["kd"], "fixed": {"kd": 1}}, "both local and fixed"),
        ({"fixed": {"kt": 1e8}}, "no parameter 'kt'"),
        ({"terms": ["scale"]}, "make rmax local"),
        ({"sites": 2, "mechanism": "bivalent"}, "one kind of site"),
    ],
)
def test_a_model_that_cannot_be_is_refused(options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.fit(series(CLEAN), **options)


def test_the_steady_state_is_the_isotherm_through_the_measured_means():
    doses = np.geomspace(5e-8, 5e-6, 6)
    measured = noisy(closed_form([(1e5, 0.05, 80)], TIME, doses) + 3, 0.3)
    means = measured[:, (TIME >= 150) & (TIME <= 175)].mean(axis=1)
    expected = curve_fit(lambda c, KD, rmax, offset: rmax * c / (c + KD) + offset, doses * 1e6, means, (1, 50, 0))[0]
    fit = sarfem.fit_steady_state(as_data(measured, TIME, doses), window=(150, 175), offset=True)
    np.testing.assert_allclose(fit.responses, means)
    np.testing.assert_allclose([fit.KD * 1e6, fit.rmax, fit.offset], expected, rtol=1e-3)
    assert holds(fit.KD_interval, 5e-7) and not fit.warnings


def test_the_steady_state_says_what_it_lacks():
    assert warned(sarfem.fit_steady_state(series(noisy(CLEAN, 0.1))), "levelled off")
    assert warned(sarfem.fit_steady_state(series(noisy(closed_form([(1e5, 0.5, 900)], TIME, DOSES), 0.1))), "beyond")


def test_a_stretch_is_left_out_of_all_curves_or_of_some(tmp_path):
    spoilt = exports.RESPONSE + 30 * np.outer([0, 1, 0, 0], abs(exports.TIME - 200) < 10)
    path, options = exports.wide(tmp_path, spoilt)
    whole = sarfem.read(path, **options)
    for data in (whole.without((188, 212)), sarfem.read(path, **options, exclude=[(188, 212)])):
        assert sarfem.fit(data).kd == pytest.approx(5e-3, rel=1e-4) != sarfem.fit(whole).kd
    lost = [len(exports.TIME) - len(curve.time) for curve in whole.without((188, 212), curves=[2]).curves]
    assert lost == [0, 13, 0, 0]
    with pytest.raises(sarfem.SarfemError, match="--exclude"):
        sarfem.read(path, **options, window=[(-20, 180), (220, 300)])


def test_a_saved_fit_shows_the_same(tmp_path):
    data = series(noisy(CLEAN))
    for fit in (sarfem.fit(data, local=["rmax"], terms=["bulk"]), sarfem.fit_steady_state(data)):
        fit.save(tmp_path / "fit.sarfem")
        again = sarfem.load(tmp_path / "fit.sarfem")
        assert (repr(again), again.methods, again.KD_interval) == (repr(fit), fit.methods, fit.KD_interval)


def test_a_panel_is_ranked_by_its_off_rates(tmp_path):
    rates = {"alpha": 1e-2, "beta": 1e-3, "gamma": 3e-3}
    curves = [closed_form([(1e5, kd, 100)], exports.TIME, [1e-7], 120)[0] for kd in rates.values()]
    (path := tmp_path / "panel.csv").write_bytes(exports.noisy_csv([f"{name} 100 nM" for name in rates], curves))
    flags = f"--phase dissociation --injection 0 120 --workers 1 --out {tmp_path / 'out'}"
    assert main(["batch", str(path), *flags.split()]) == 0
    rows = list(csv.DictReader((tmp_path / "out" / "ranking.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["sample"] + row["rank by kd"] for row in rows] == ["beta1", "gamma2", "alpha3"]
    assert {row["sample"]: float(row["kd (1/s)"]) for row in rows} == pytest.approx(rates, rel=0.03)
