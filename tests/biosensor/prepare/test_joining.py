"""Nothing is pooled or cut on a guess, and `columns` reads any table."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, assert_read, lines, written
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import closed_form, noisy, quick

import sarfem
from sarfem.cli import main

WHEN = {"injection": (0, 120)}


def molecule(kd, seed=0):
    return noisy(closed_form([(1e5, kd, 100)], TIME, np.array(NANOMOLAR) * 1e-9, 120), 0.1, seed).round(4)


def long_table(folder, title, names, responses):
    curves = [(name, dose, row) for name, own in zip(names, responses) for dose, row in zip(NANOMOLAR, own)]
    rows = [[t, name, dose, y] for name, dose, row in curves for t, y in zip(TIME, row)]
    return written(folder / "long.csv", lines([["time (s)", title, "concentration (nM)", "response"], *rows], ","))


def is_measured(paths, options):
    with suppress(sarfem.SarfemError):
        return quick(sarfem.read(paths, **options), corrections=[], max_nodes=100).verdict == "measured"
    return False


@pytest.mark.parametrize("writer", exports.WRITERS)
@settings(max_examples=2)
@given(st.floats(-3.3, -2.5), st.floats(1, 1.3))
def test_two_molecules_in_any_layout_never_get_one_measured_kd(writer, log_kd, apart):
    with tempfile.TemporaryDirectory() as root:
        runs = []
        for seed, kd in enumerate(10 ** np.array([log_kd, log_kd + apart])):
            (folder := Path(root, "ab"[seed])).mkdir()
            runs.append(writer(folder, molecule(kd, seed)))
        assert not is_measured([path for path, _ in runs], runs[0][1])


@pytest.mark.parametrize("title, names", [("substance", ["x", "y"]), ("Lot", [17, 18]), ("who", ["mAb-1", "mAb-2"])])
def test_an_unread_column_that_differs_stops_the_joining(tmp_path, title, names):
    path = long_table(tmp_path, title, names, [RESPONSE, molecule(5e-2)])
    with pytest.raises(sarfem.SarfemError, match=rf"{title}.*{names[0]}.*{names[1]}.*--columns.*--join"):
        sarfem.read(path, **WHEN)
    assert_read(sarfem.read_all(path, **WHEN, columns={"sample": title})[str(names[0])])
    assert len(sarfem.read(path, **WHEN, join=True).curves) == 8 and not is_measured(path, {**WHEN, "join": True})


def test_analytes_that_met_one_sensor_in_turn_are_told_apart(tmp_path):
    for well, dose, one, other in zip("ABCD", NANOMOLAR, RESPONSE, molecule(5e-2)):
        steps = exports.frd_cycle(dose, one, "first") + exports.frd_cycle(dose, other, "second", later=400)
        written(tmp_path / f"{well}.frd", exports.frd_text(f"{well}1", steps))
    assert [data.sample for data in sarfem.read_all(tmp_path).values()] == ["first", "second"]


def test_a_clones_number_is_no_part_of_its_concentration(tmp_path):
    for dose, row in zip(NANOMOLAR, RESPONSE):
        written(tmp_path / f"Fab-2_{dose}nM.csv", lines([["time (s)", "response"], *zip(TIME, row)], ","))
    assert_read(sarfem.read(tmp_path, **WHEN))


def test_runs_that_name_different_samples_are_not_joined_in_silence(tmp_path):
    path = long_table(tmp_path, "sample", ["x", "y"], [molecule(5e-3), molecule(5e-3, 1)])
    assert main(["solve", str(path), "--together"]) == 2
    result = sarfem.solve_together(sarfem.read_all(path, **WHEN), paths=0, max_nodes=100)
    assert "runs-named-apart" in [each.code for each in result.warnings]


def test_columns_read_a_table_that_is_refused_without_them(tmp_path):
    rows = [[y, dose, 21.5, t] for dose, row in zip(NANOMOLAR, RESPONSE) for t, y in zip(TIME, row)]
    path = written(tmp_path / "a.csv", lines([["Ausschlag", "Menge", "Wärme", "Dauer"], *rows], ","))
    with pytest.raises(sarfem.SarfemError, match=r"--columns.*best guess is time="):
        sarfem.read(path, **WHEN)
    columns = {"time": "Dauer", "response": 1, "concentration": "Menge"}
    assert_read(sarfem.read(path, **WHEN, columns=columns, concentration_unit="nM"))


def test_a_concentration_in_the_title_of_the_time(tmp_path):
    titles = [cell for dose in NANOMOLAR for cell in (f"Time {dose} nM", "Response")]
    path = written(tmp_path / "a.csv", lines([titles, *exports.pairs("ABCD", RESPONSE)[1:]], ","))
    assert_read(sarfem.read(path, **WHEN))


def test_one_concentration_serves_many_spots(tmp_path):
    path = written(tmp_path / "a.csv", lines([["time (s)", *"ABCD"], *zip(TIME, *RESPONSE)], ","))
    data = sarfem.read(path, **WHEN, concentrations=["70 nM"])
    assert [curve.injections[0].concentration for curve in data.curves] == pytest.approx([7e-8] * 4)


def test_the_phases_of_a_run_in_two_files(tmp_path):
    for phase, part in (("association", TIME <= 120), ("dissociation", TIME > 120)):
        titles = ["time (s)", *(f"{dose} nM" for dose in NANOMOLAR)]
        written(tmp_path / f"run_{phase}.csv", lines([titles, *zip(TIME[part], *RESPONSE[:, part])], ","))
    assert_read(sarfem.read(tmp_path, **WHEN))


def test_a_weight_that_may_be_in_kilodaltons_is_queried(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(exports.noisy_csv([f"{dose} ug/ml" for dose in NANOMOLAR], RESPONSE))
    notices = [sarfem.read(path, **WHEN, molecular_weight=weight).notices for weight in (45, 45000)]
    assert [any("45 kDa" in each for each in own) for own in notices] == [True, False]


def test_a_wash_that_may_be_the_dissociation_is_not_cut_in_silence(tmp_path, capsys):
    time = np.arange(0.0, 700)
    plug = (np.tanh((time - 80) / 12) - np.tanh((time - 400) / 12)) / 2
    rows = zip(time, *noisy(np.outer([10, 25, 50, 80], plug), 0.1))
    path = written(tmp_path / "a.csv", lines([["time (s)", *(f"{dose} nM" for dose in NANOMOLAR)], *rows], ","))
    assert main(["solve", str(path), "--out", str(tmp_path / "out")]) == 2
    assert len(re.findall(r"--injection \d", capsys.readouterr().err)) == 2
    assert (tmp_path / "out" / "timelines.png").exists()


@pytest.mark.parametrize("kd", [2e-3, 2e-2])
def test_a_falling_signal_after_a_creeping_baseline_is_kept_whole_or_refused_with_invert(tmp_path, kd):
    time = np.arange(-60.0, 500)
    creep = 3 * -np.expm1(-(time + 60) / 60)
    rows = zip(time, *noisy(creep - closed_form([(1e5, kd, 50)], time, np.array(NANOMOLAR) * 1e-9, 120), 0.1))
    path = written(tmp_path / "a.csv", lines([["time (s)", *(f"{dose} nM" for dose in NANOMOLAR)], *rows], ","))
    try:
        curve = sarfem.read(path).curves[0]
    except sarfem.SarfemError as error:
        assert "--invert" in str(error)
        curve = sarfem.read(path, invert=True).curves[0]
    assert (curve.injections[0].start, curve.injections[0].stop, curve.time[-1]) == pytest.approx((0, 120, 499), abs=3)
