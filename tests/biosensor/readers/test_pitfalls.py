"""Simulated inputs that could be read into a confident wrong number."""

import numpy as np
import pytest
from scipy.special import expit

import sarfem
from sarfem.biosensor.data.units import Amount
from sarfem.biosensor.readers.steps import with_unloaded_left_out
from sarfem.biosensor.readers.trace import Trace

TIME, DOSES = np.arange(-30.0, 500.0), np.array([8.0, 24, 72, 216])
NOISE = np.random.default_rng(0).normal(0, 0.1, (4, len(TIME)))
TITLES = [f"{dose:g} nM" for dose in DOSES]


def binding():
    injections = [[sarfem.Injection(0, 150, dose * 1e-9)] for dose in DOSES]
    return np.array([c.response for c in sarfem.simulate(TIME, injections, ka=1e5, kd=4e-3, rmax=50).curves]) + NOISE


def written(path, responses, titles=TITLES):
    header = ",".join(["time (s)", *titles])
    np.savetxt(path, np.column_stack([TIME, *responses]), "%.5g", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(("weight", "is_doubted"), [(66.5, True), (66_500, False)])
def test_a_weight_that_may_be_in_kda_is_remarked_on(tmp_path, weight, is_doubted):
    path = written(tmp_path / "run.csv", binding(), [f"{dose:g} ug/ml" for dose in DOSES])
    assert ("kDa" in " ".join(sarfem.read(path, molecular_weight=weight).notices)) == is_doubted


def test_flow_cells_of_a_long_table_are_no_replicates(tmp_path):
    lines = [
        f"{cell},{dose},{time},{value * share:.4f}"
        for cell, share in (("A", 0.6), ("B", 1))
        for dose, curve in zip(DOSES, binding())
        for time, value in zip(TIME, curve)
    ]
    (path := tmp_path / "run.csv").write_text("\n".join(["FC,conc (nM),time (s),response (RU)", *lines]))
    with pytest.raises(sarfem.SarfemError, match=r"flow cell A.*flow cell B"):
        sarfem.read(path)
    heights = [curve.response.max() for curve in sarfem.read(path, reference="A", injection=(0, 150)).curves]
    assert heights == pytest.approx(0.4 * binding().max(axis=1), abs=0.1)


@pytest.mark.parametrize(("bare_doses", "is_reference"), [((1, 3), True), ((3,), False)])
def test_bare_sensors_are_references_if_they_saw_every_injection(bare_doses, is_reference):
    def sensors(doses, *loads):
        return [Trace("", TIME, TIME, (Amount(dose, "nM"),), loads=loads) for dose in doses]

    found = with_unloaded_left_out(sensors((1, 3), "capture", "antibody") + sensors(bare_doses, "capture"))
    assert [trace.is_reference for trace in found] == [False, False] + [is_reference] * len(bare_doses)


def test_air_in_one_curve_is_no_injection(tmp_path):
    responses = binding()
    responses[1] += 900 * (np.abs(TIME - 90) < 6)
    with pytest.raises(sarfem.SarfemError, match=r"Only the curve '24 nM'"):
        sarfem.read(written(tmp_path / "run.csv", responses))


@pytest.mark.parametrize("KD", [400, 2000])
def test_rounded_edges_are_not_an_injection_and_a_regeneration(tmp_path, KD):
    plug = np.outer(DOSES, expit((TIME - 20) / 2.5) - expit((TIME - 200) / 2.5))
    (curve, *_) = sarfem.read(written(tmp_path / "run.csv", 90 * plug / (plug + KD) + NOISE)).curves
    assert curve.injections[0].stop == pytest.approx(200, abs=5) and curve.time[-1] == TIME[-1]


def test_a_short_ramp_to_a_level_that_then_drops_has_two_readings(tmp_path):
    responses = np.outer(DOSES / 20, ((TIME - 20) / 30).clip(0, 1) * (TIME < 300)) + NOISE
    with pytest.raises(
        sarfem.SarfemError, match=r"Two timelines fit.*--injection 2[01] 5[01] .*rounded edges.*--injection 2[01] 300"
    ):
        sarfem.read(written(tmp_path / "run.csv", responses))


def test_a_control_that_steps_down_and_comes_back_is_a_non_binder(tmp_path):
    step = 8 * np.expm1(-TIME.clip(0) / 5) - 11.5 * np.expm1(-(TIME - 150).clip(0) / 9)
    data = sarfem.read(written(tmp_path / "run.csv", step + NOISE), injection=(0, 150))
    assert sarfem.solve(data, paths=0).overall is None


def test_a_series_of_concentrations_goes_by_its_labels(tmp_path):
    pd = pytest.importorskip("pandas")
    given = pd.Series(DOSES * 1e-9, list("wxyz")).iloc[[2, 0, 3, 1]]
    read = sarfem.read(written(tmp_path / "run.csv", binding(), list("wxyz")), concentrations=given)
    built = sarfem.Sensorgrams.from_arrays(TIME, binding(), given, (0, 150), labels=list("wxyz"))
    for data in (read, built):
        assert [curve.injections[0].concentration for curve in data.curves] == pytest.approx(DOSES * 1e-9)


def test_frames_with_durations_or_with_rows_filtered_out():
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    columns, durations = dict(zip(TITLES, binding())), (TIME * 1000).astype("timedelta64[ms]")
    timed = pd.DataFrame({"time (min)": durations, **columns})
    frames = timed, timed.set_index("time (min)"), pl.DataFrame({"time": durations, **columns})
    for frame in (*frames, pd.DataFrame({"x": TIME, **columns}).drop([3, 4, 70])):
        data = sarfem.read(frame, injection=(0, 150))
        assert len(data.curves) == 4 and data.curves[0].time[-1] == pytest.approx(TIME[-1])


def test_each_series_names_only_its_own_files(tmp_path):
    for name in ("alpha", "beta"):
        written(tmp_path / f"{name}.csv", binding())
    assert [name for name, _ in sarfem.read_all(tmp_path)["beta"].sources] == ["beta.csv"]


def test_curves_csv_keeps_a_unix_clock(tmp_path):
    data = sarfem.Sensorgrams.from_arrays(TIME / 2 + 1.8e9, binding(), DOSES * 1e-9, (1.8e9, 1.8e9 + 75))
    sarfem.solve(data, paths=0, max_nodes=100).export(tmp_path)
    times = np.loadtxt(tmp_path / "curves.csv", delimiter=",", skiprows=1, usecols=2, encoding="utf-8-sig")
    assert np.array_equal(times[: len(TIME)], TIME / 2 + 1.8e9)
