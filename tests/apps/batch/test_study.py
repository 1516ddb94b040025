"""From simulated exports to groups, a ranking and a comparison, on the command line."""

import csv
import json
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

import sarfem
from sarfem.biosensor.findings.constants import Overall
from sarfem.biosensor.output.plots.overview import overview
from sarfem.biosensor.prepare.grouping import Identity, groupings
from sarfem.cli import main

TIME, DOSES = np.arange(-20.0, 400.0, 2), (10, 40, 160, 640)
QUICK = ["--injection", "0", "150", "--paths", "0", "--max-nodes", "200"]


def responses(kd, seed=0, ka=1e5, rmax=80.0):
    injections = [[sarfem.Injection(0, 150, dose * 1e-9)] for dose in DOSES]
    return [c.response for c in sarfem.simulate(TIME, injections, ka=ka, kd=kd, rmax=rmax, noise=0.3, seed=seed).curves]


def export(path, sample, *arguments, **keywords):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = ",".join(["Time (s)", *(f"{sample} {dose} nM" for dose in DOSES)])
    np.savetxt(
        path, np.column_stack([TIME, *responses(*arguments, **keywords)]), "%.5g", ",", header=header, comments=""
    )


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def call(*words):
    return main([*map(str, words), *QUICK])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed in (1, 2):
        export(folder / f"parent_rep{seed}.csv", "parent", 2e-3, seed)
        export(folder / f"variant_rep{seed}.csv", "=variant", 2e-2, seed)
    export(folder / "tight.csv", "tight", 1e-7)
    export(folder / "sticky.csv", "sticky", 1e-7, ka=10, rmax=3e4)
    export(folder / "idle.csv", "idle", 1e-3, rmax=1e-6)
    return folder


@pytest.mark.parametrize("together", [[], ["--together"]])
def test_the_ranking_has_a_line_for_each_sample_with_bounds_in_their_place(study, tmp_path, together):
    assert call("batch", study, "--out", tmp_path, "--workers", 1, *together) == 0
    tight, parent, variant, sticky, idle = ranking = rows(tmp_path / "ranking.csv")
    assert [row["verdict"] for row in ranking] == ["bounded", "measured", "measured", "inconclusive", "no binding"]
    assert [row["runs"] for row in ranking] == ["1", "2", "2", "1", "1"]
    assert not (tight["KD (M)"] or sticky["KD (M)"] or idle["rank by kd"]) and float(tight["KD high (M)"]) > 1e-12
    assert [float(row["KD (M)"]) for row in (parent, variant)] == pytest.approx([2e-8, 2e-7], rel=0.03)
    assert float(variant["response"]) == pytest.approx(80 * 640 / 840, rel=0.01)
    unclaimed = [row for row in rows(tmp_path / "campaign.csv") if row["status"] != "ok"]
    assert {(row["status"], row["verdict"], row["KD (M)"]) for row in unclaimed} == {
        (verdict, verdict, "") for verdict in ("inconclusive", "no binding")
    }


def test_compare_takes_replicate_exports_and_saved_results(study, tmp_path, capsys):
    assert call("solve", "--together", *study.glob("parent*"), "--out", tmp_path / "parent") == 0
    assert "2 runs, fitted together" in capsys.readouterr().out
    assert call("compare", tmp_path / "parent", study / "variant*", "--out", tmp_path / "both") == 0
    text = capsys.readouterr().out
    assert text.startswith("Different in kd, KD") and "variant over parent, from 2 and 2 runs" in text
    assert (tmp_path / "both" / "comparison.png").is_file()


def test_different_samples_are_not_solved_together(study, capsys):
    assert call("solve", "--together", study / "parent_rep1.csv", study / "tight.csv") == 2
    assert "'parent', 'tight'" in capsys.readouterr().err


def test_folders_of_one_name_are_no_replicates(tmp_path):
    for protein, kd in (("kinase", 2e-3), ("lectin", 2e-2)):
        export(tmp_path / protein / "Results" / "curves.csv", "", kd)
    assert call("batch", tmp_path / "kinase", tmp_path / "lectin", "--out", tmp_path / "out", "--workers", 1) == 0
    assert len(rows(tmp_path / "out" / "ranking.csv")) == 2 and not rows(tmp_path / "out" / "groups.csv")


def test_counted_samples_are_unclear_alone_until_a_sheet_says(tmp_path, capsys):
    for number in (1, 2):
        export(tmp_path / "in" / f"{number}.csv", f"lysozyme-{number}", 2e-3, number)
    assert main(["inspect", str(tmp_path / "in"), "--json"]) == 0
    assert [each["unclear"] for each in json.loads(capsys.readouterr().out)["groups"].values()] == [True, True]
    assert call("batch", tmp_path / "in", "--together", "--out", tmp_path / "out") == 1
    assert "may be replicates of lysozyme, or different molecules" in capsys.readouterr().out
    (tmp_path / "sheet.csv").write_text("files,group\nin/1.csv,L\nin/2.csv,L\n")
    assert call("batch", tmp_path / "sheet.csv", "--together", "--out", tmp_path / "out", "--workers", 1) == 0
    assert [(row["sample"], row["runs"]) for row in rows(tmp_path / "out" / "ranking.csv")] == [("L", "2")]


def test_numbered_clones_of_two_families_stand_alone():
    found = groupings({name: Identity(name, "", ()) for name in ("A 1", "A 2", "B 1", "B 2", "C 17")})
    assert [each.group for each in found.values()] == ["A 1", "A 2", "B 1", "B 2", "C 17"]
    assert [each.unclear for each in found.values()] == [True, True, True, True, False]


@pytest.mark.parametrize("pattern", ["{name}_{dose}nM.txt", "{name}-{well}.txt"])
def test_file_names_tell_apart_curves_that_state_only_their_concentration(tmp_path, pattern):
    for name in ("VHH.4", "VHH.31"):
        for well, (dose, response) in enumerate(zip(DOSES, responses(2e-3)), 1):
            header = f"Conc1\t{dose}E-09\t\nStart1\t-20\t\nStop1\t398\t\nTime1\tData1"
            path = tmp_path / pattern.format(name=name, dose=dose, well=f"B{well}")
            np.savetxt(path, np.column_stack([TIME, response]), "%.5g", "\t", header=header, comments="")
    found = sarfem.read_all(tmp_path, injection=(0, 150))
    assert {name: len(data.curves) for name, data in found.items()} == {"VHH.4": 4, "VHH.31": 4}


def test_an_octet_table_with_keys_and_values_in_one_cell(tmp_path):
    sensors = [(name, dose) for name in ("left", "right") for dose in DOSES]
    head = [
        [f"t1{well}1c1" for well in "ABCDEFGH" for _ in "xy"],
        [cell for name, _ in sensors for cell in ("Sample Loc: A1", f"sample ID: {name}")],
        [cell for _, dose in sensors for cell in (f"Sample Conc: {dose}", "Conc Unit: uM")],
        ["X Values", "Y Values"] * 8,
    ]
    table = np.column_stack([column for response in 2 * responses(2e-3) for column in (TIME, response)])
    np.savetxt(tmp_path / "ht.csv", table, "%.5g", ",", header="\n".join(map(",".join, head)), comments="")
    found = sarfem.read_all(tmp_path / "ht.csv", injection=(0, 150))
    assert list(found) == ["left", "right"]
    assert list(found["right"].concentrations) == pytest.approx(np.array(DOSES) * 1e-6)


def test_labels_of_a_crowded_overview_do_not_collide():
    rates = 10 ** np.random.default_rng(0).normal((5, -3), 0.15, (20, 2))
    binders = {
        f"antibody {n}": Overall(ka, kd, kd / ka, 1, (ka / 1.2, ka * 1.2), (0, kd), (0, kd / ka), (1, 1))
        for n, (ka, kd) in enumerate(rates)
    }
    overview(ax := Figure((7.5, 6), layout="constrained").subplots(), binders, 20)
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text() in binders]
    assert len(boxes) == 20 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))
