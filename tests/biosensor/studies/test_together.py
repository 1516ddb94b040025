"""Several simulated runs in one fit, and curves predicted from a result."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sarfem

TIME = np.arange(-20.0, 500.0, 2)
SITES = {"ka": np.array([2e5, 5e4]), "kd": np.array([1e-3, 3e-2]), "rmax": np.array([60.0, 40.0])}


def run(seed, capacity=1.0, doses=(10, 40, 160, 640), noise=0.3, **truth):
    truth = {"ka": 1e5, "kd": 4e-3, "rmax": 80.0} | truth
    truth["rmax"] = truth["rmax"] * capacity
    injections = [[sarfem.Injection(0, 180, dose * 1e-9)] for dose in doses]
    return sarfem.simulate(TIME, injections, **truth, noise=noise, seed=seed)


def holds(interval, value):
    return interval[0] <= value <= interval[1]


@pytest.fixture(scope="module")
def joint():
    cycle = [[sarfem.Injection(200 * n, 200 * n + 120, dose * 1e-9) for n, dose in enumerate((20, 80, 320, 1280))]]
    runs = {
        "a": run(0, 0.5, **SITES),
        "b": run(1, 2, (25, 100, 400, 1600), noise=0.9, **SITES),
        "<cycle>": sarfem.simulate(np.arange(-20.0, 1300, 2), cycle, **SITES, noise=0.3, seed=2),
        "other": run(3, **SITES | {"kd": 5 * SITES["kd"]}),
    }
    return sarfem.solve_together(runs, paths=10)


def test_runs_of_other_designs_share_their_rows_and_a_stranger_is_named(joint):
    assert joint.outliers == ("other",) and "'other' was left out" in " ".join(joint.warnings)
    rows = sorted(joint.interactions, key=lambda row: row.kd)
    assert [row.kd for row in rows] == pytest.approx(SITES["kd"], rel=0.03)
    assert all(holds(row.ka_interval, ka) for row, ka in zip(rows, SITES["ka"]))


def test_each_run_has_its_own_capacity_and_noise(joint):
    assert [each.capacity for each in joint.runs.values()] == pytest.approx([50, 200, 100], rel=0.03)
    assert [each.noise for each in joint.runs.values()] == pytest.approx([0.3, 0.9, 0.3], rel=0.15)


def test_a_joint_result_is_stored_drawn_and_exported(joint, tmp_path):
    joint.export(tmp_path)
    again = sarfem.load(tmp_path / "result.sarfem")
    assert (str(again), again.outliers) == (str(joint), joint.outliers)
    assert np.array_equal(again.runs["b"].fit[0], joint.runs["b"].fit[0])
    assert again.region(kd=(0, 5e-3)) == joint.region(kd=(0, 5e-3))
    assert {"a", "b", "<cycle>"} <= {ax.get_title() for ax in again.plot().axes}
    assert list(json.loads((tmp_path / "summary.json").read_text())["runs"]) == ["a", "b", "<cycle>"]
    assert "<cycle>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "include the variation between the runs" in (tmp_path / "methods.txt").read_text(encoding="utf-8")


def test_intervals_include_the_spread_between_runs():
    runs = [run(seed, kd=4e-3 * factor) for seed, factor in enumerate((0.85, 1, 1.2))]
    assert not holds(sarfem.solve(runs[0], paths=0).overall.kd_interval, 4e-3)
    low, high = sarfem.solve_together(runs, paths=0).overall.kd_interval
    assert low < 3.6e-3 and 4.5e-3 < high < 8e-3


def test_two_molecules_have_no_majority():
    with pytest.raises(sarfem.SarfemError, match=r"Either they are different molecules.*Or some runs failed"):
        sarfem.solve_together([run(0), run(1, kd=4e-2)], paths=0)


def test_surfaces_of_several_densities_settle_a_ka_that_none_settles_alone():
    truth = {"ka": 3e6, "kd": 3e-2, "kt": 1e8, "rmax": 1.0}
    runs = [run(n, size, (1, 2, 4, 8), noise, **truth) for n, (size, noise) in enumerate([(30, 1), (300, 2)])]
    for low, high in (sarfem.solve(each, paths=0, transport=True).overall.ka_interval for each in runs):
        assert high > 4 * low
    together = sarfem.solve_together(runs, paths=0)
    low, high = together.overall.ka_interval
    assert low < truth["ka"] < high < 2 * low
    assert holds(together.transport.kt_interval, truth["kt"])


def test_a_prediction_is_the_closed_form_within_its_band(joint):
    time, molar = np.arange(5.0, 900, 15), 6e-8
    ka, kd, rmax = (SITES[name][:, None] for name in ("ka", "kd", "rmax"))
    rate = ka * molar + kd
    truth = np.sum(
        rmax * ka * molar / rate * -np.expm1(-rate * time.clip(0, 300)) * np.exp(-kd * (time - 300).clip(0)), 0
    )
    for result in (joint, sarfem.solve(run(4, **SITES), paths=0)):
        said = result.predict(time, [sarfem.Injection(0, 300, molar)])
        assert said.response == pytest.approx(truth, abs=0.015 * truth.max())
        assert np.mean((said.lower <= truth) & (truth <= said.upper)) > 0.8
        assert np.max(said.upper - said.lower) < 0.15 * truth.max()


def test_a_prediction_keeps_the_transport():
    ka, kd, rmax, kt, molar = 1e6, 1e-2, 100.0, 2.5e7, 3e-8

    def rate(_, bound):
        return (ka * molar * (rmax - bound) - kd * bound) / (1 + ka * (rmax - bound) / kt)

    time = np.linspace(10, 250, 9)
    truth = solve_ivp(rate, (0, 250), [0.0], t_eval=time, rtol=1e-8).y[0]
    result = sarfem.solve(run(0, doses=(6, 18, 54, 162), ka=ka, kd=kd, rmax=rmax, kt=kt), paths=0)
    assert result.predict(time, [sarfem.Injection(0, 250, molar)]).response == pytest.approx(truth, rel=0.01)


def test_no_binding_predicts_nothing():
    with pytest.raises(sarfem.SarfemError, match="claims no binding"):
        sarfem.solve(run(0, 1e-6), paths=0).predict([1], [sarfem.Injection(0, 1, 1e-6)])


def test_replicates_are_compared_with_their_spread_and_the_figure_follows_the_bands():
    first, second = (
        [sarfem.solve(run(n, kd=kd), paths=0) for n, kd in enumerate(side)]
        for side in ([3e-3, 5e-3, 4e-3], [4.4e-3, 3.6e-3, 5e-3])
    )
    assert sarfem.compare(first[2], second[0]).different
    found = sarfem.compare(first, second, names=("parent", "variant"))
    assert not found.different and not found.supported.any() and holds(found.kd_interval, 1)
    assert "variant over parent, from 3 and 3 runs" in str(found)
    ax = sarfem.plot.difference(found)
    assert ax.get_title().startswith("variant − parent") and not ax.collections[0].get_array().any()
    assert sarfem.compare(first[0], sarfem.solve(run(5, kd=4e-2), paths=0)).supported.any()


def test_a_mutant_too_weak_to_measure_gives_a_one_sided_fold():
    weak = sarfem.solve(run(1, ka=300, kd=0.02, rmax=3000), paths=0)
    found = sarfem.compare(sarfem.solve(run(0), paths=0), weak)
    assert "KD" in found.changed and 10 < found.KD_interval[0] < 0.02 / 300 / 4e-8 < found.KD_interval[1] == np.inf


def test_a_surface_so_dense_that_it_shows_only_transport_is_no_stranger():
    truth = {"ka": 3e6, "kd": 3e-2, "kt": 1e8, "rmax": 1.0}
    runs = [run(n, size, (1, 2, 4, 8), noise, **truth) for n, (size, noise) in enumerate([(25, 1), (1500, 4)])]
    together = sarfem.solve_together(runs, paths=0)
    assert not together.outliers and holds(together.overall.ka_interval, truth["ka"])
