"""Folders within folders."""

import csv

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, assert_read, lines, written
from truth import noisy

import sarfem
from sarfem.cli import main

WHEN = {"injection": (0, 120)}
QUICK = ["--paths", "0", "--max-nodes", "150", "--workers", "1"]


def folder(path):
    path.mkdir(parents=True)
    return path


def curve(path, row):
    return written(path, lines([["t", "y"], *zip(TIME, row)], ","))


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize("name, unit", [("{} nM", None), ("Ab_{}nM", None), ("{}", "nM")])
def test_a_folder_for_each_concentration_is_one_series(tmp_path, name, unit):
    for number, (value, row) in enumerate(zip(NANOMOLAR, RESPONSE)):
        curve(folder(tmp_path / name.format(value)) / f"export{number}.csv", row)
    written(tmp_path / "README.txt", "Monday's run")
    for given in (tmp_path, tmp_path / "*" / "*.csv"):
        assert_read(sarfem.read(given, concentration_unit=unit, **WHEN))


@pytest.mark.parametrize("names", [("day 1/first", "day 2/second"), ("10 nM", "50 nM")])
def test_a_folder_for_each_run_is_several(tmp_path, result, names):
    for name, factor in zip(names, (1, 2)):
        exports.wide(folder(tmp_path / name), factor * RESPONSE)
    result.export(tmp_path / "results")
    written(folder(tmp_path / "notes") / "plan.txt", "nothing yet")
    with pytest.raises(sarfem.SarfemError, match=f"2 runs.*{names[0]}, {names[1]}"):
        sarfem.read(tmp_path, **WHEN)
    found = sarfem.read_all(tmp_path, **WHEN)
    assert list(found) == list(names)
    assert_read(found[names[0]])
    assert_read(sarfem.read(tmp_path, sample=names[1].split("/")[-1], **WHEN), 2 * RESPONSE)


def test_a_damaged_run_costs_only_itself(tmp_path):
    exports.octet_frd(folder(tmp_path / "good"))
    written(exports.octet_frd(folder(tmp_path / "bad"))[0] / "B.frd", "<ExperimentResults><Kin")
    found = sarfem.read_all(tmp_path)
    assert_read(found["good: Ag"])
    assert "B.frd" in str(found["bad"])


def test_a_screen_lends_its_injection_and_ranks_each_numbered_sample(tmp_path):
    screen = folder(tmp_path / "screen")
    for seed, (name, run) in enumerate((name, run) for name in ("hit", "dud") for run in (1, 2)):
        response = RESPONSE if name == "hit" else np.outer([1, 2, 1, 3], np.exp(-TIME / 200))
        for value, row in zip(NANOMOLAR, noisy(response, 0.3, seed)):
            curve(screen / f"{name}_{run}_{value}.csv", row)
    assert main(["batch", str(screen), "--concentration-unit", "nM", "--out", str(tmp_path / "out"), *QUICK]) == 0
    best = {row["sample"]: float(row["KD (M)"]) for row in table(tmp_path / "out" / "ranking.csv")[:2]}
    assert best == pytest.approx({"hit 1": 5e-8, "hit 2": 5e-8}, rel=0.05) and not table(
        tmp_path / "out" / "groups.csv"
    )
    assert sarfem.read_all(screen, concentration_unit="nM")["dud 1"].curves[0].injections[0].stop == 120


def test_an_export_that_begins_with_file_is_no_batch_sheet(tmp_path):
    path, _ = exports.wide(tmp_path, noisy(RESPONSE, 0.2))
    written(path, "File,run 7\n" + path.read_text())
    assert main(["batch", str(path), "--out", str(tmp_path / "out"), *QUICK]) == 0
    assert [row["verdict"] for row in table(tmp_path / "out" / "campaign.csv")] == ["measured"]
