"""Loading steps, references, blanks and replicates of dipped sensors."""

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, assert_read, frd_cycle, frd_text, lines, written
from truth import noisy

import sarfem

WHEN = {"injection": (0, 120)}


def said(data, *words):
    return any(all(word in notice for word in words) for notice in data.notices)


def results(folder, curves):
    """Octet results from well: (nM, response)."""
    for well, (value, row) in curves.items():
        head = [["Conc1", value * 1e-9], ["Time1", "Data1"]]
        written(folder / f"{well}Results.txt", lines([*head, *zip(TIME, row)]))
    return folder


def series(wells, factor=1.0):
    return {well: (value, factor * row) for well, value, row in zip(wells.split(), NANOMOLAR, RESPONSE)}


def loaded(folder, column, loads, response):
    for well, value, row in zip("ABCD", NANOMOLAR, response):
        steps = [
            ("LOADING", name, amount, np.arange(20) - 200 + 30 * n, np.zeros(20))
            for n, (name, amount) in enumerate(loads)
        ]
        written(folder / f"{well}{column}.frd", frd_text(f"{well}{column}", steps + frd_cycle(value, row)[1:]))


def test_any_loading_step_names_the_ligand(tmp_path):
    loaded(tmp_path, 1, [("capture", 9), ("target", 5), ("PBS", 0)], RESPONSE)
    loaded(tmp_path, 2, [("capture", 9), ("PBS", 0), ("control", 5)], 0 * RESPONSE)
    loaded(tmp_path, 3, [("capture", 9), ("PBS", 0), ("PBS", 0)], 0 * RESPONSE)
    assert list(sarfem.read_all(tmp_path)) == ["Ag on capture + target", "Ag on capture + control"]
    data = sarfem.read(tmp_path, ligand="target")
    assert_read(data)
    assert said(data, "Reference subtracted", "A3")


def test_references_that_only_the_settings_declare(tmp_path):
    drift = np.outer([1, 2, 3, 4], TIME.clip(0) / 50)
    loaded(tmp_path, 1, [("Ab", 5)], RESPONSE + drift)
    loaded(tmp_path, 2, [("Ab", 5)], drift)
    rows = "".join(
        f"<SensorPlate_K><WellLocation>{well}{column}</WellLocation><Type>{kind} Sensor</Type></SensorPlate_K>"
        for column, kind in ((1, "Ligand"), (2, "Reference"))
        for well in "ABCD"
    )
    settings = written(tmp_path / "Settings_WellInfo.xml", f"<NewDataSet>{rows}</NewDataSet>")
    data = sarfem.read(tmp_path)
    assert_read(data)
    assert not said(data, "Not read") and settings.name in dict(data.sources)
    written(settings, f"<NewDataSet>{rows}"[:-9])
    with pytest.raises(sarfem.SarfemError, match="names the reference sensors"):
        sarfem.read(tmp_path)


@pytest.mark.parametrize("by_table", [False, True])
def test_a_blank_that_is_not_listed_is_subtracted(tmp_path, by_table):
    step = 3.0 * (TIME > 0)
    results(tmp_path, {**{well: (c, row + step) for well, (c, row) in series("A1 B1 C1 D1").items()}, "E1": (0, step)})
    if by_table:
        rows = [["x", f"{well}1", "Ag", value] for well, value in zip("ABCD", NANOMOLAR)]
        written(tmp_path / "table.csv", lines([["Include", "Sensor Location", "Sample ID", "Conc. (nM)"], *rows], ","))
    assert_read(sarfem.read(tmp_path, curves=None if by_table else ["A1", "B1", "C1", "D1"], **WHEN))


def test_a_blank_that_moves_is_named(tmp_path):
    for name, blank in (("moves", (TIME - 120).clip(0) / 8), ("steps", 20.0 * (TIME > 0) * (TIME <= 120))):
        (tmp_path / name).mkdir()
        data = sarfem.read(results(tmp_path / name, {**series("A1 B1 C1 D1"), "E1": (0, noisy(blank, 0.1))}), **WHEN)
        assert said(data, "blank E1 rises during the dissociation") == (name == "moves")


@pytest.mark.parametrize("factor, count, words", [(0.25, 4, "Left out"), (0.55, 5, "Far apart"), (4, 5, "Far apart")])
def test_a_sensor_far_from_its_replicate_is_named(tmp_path, factor, count, words):
    data = sarfem.read(results(tmp_path, {**series("A1 B1 C1 D1"), "H1": (1500, factor * RESPONSE[3])}), **WHEN)
    assert len(data.curves) == count and said(data, words, "H1")


def test_a_weak_set_of_sensors_goes_whole(tmp_path):
    mutant = series("E1 F1 G1 H1", 0.05) | {"H1": (1500, 0.8 * RESPONSE[3])}
    assert_read(sarfem.read(results(tmp_path, series("A1 B1 C1 D1") | mutant), **WHEN))


def test_sets_that_the_vendor_fitted_apart_are_not_pooled(tmp_path):
    results(tmp_path, series("A1 B1 C1 D1") | series("E1 F1 G1 H1", 0.9))
    rows = [
        ["x", f"{well}1", value, "5E-08" if well < "E" else "7E-08"] for well, value in zip("ABCDEFGH", NANOMOLAR * 2)
    ]
    written(tmp_path / "table.csv", lines([["Include", "Sensor Location", "Conc. (nM)", "KD (M)"], *rows], ","))
    found = sarfem.read_all(tmp_path, **WHEN)
    assert list(found) == ["sensors A1 to D1", "sensors E1 to H1"]
    assert_read(found["sensors A1 to D1"])


def test_gator_names_its_files_sample_and_ligand(tmp_path):
    data = sarfem.read(exports.gator(tmp_path)[0])
    text = str(sarfem.solve(data, paths=0, max_nodes=150))
    assert not said(data, "Not read") and "Sample Ag Ligand Ab" in " ".join(text.split())
    written(tmp_path / "Setting.ini", (tmp_path / "Setting.ini").read_text().replace("-1,200,,Ag", "-1,,,Ag"))
    with pytest.raises(sarfem.SarfemError, match="No concentration is given for Channel3"):
        sarfem.read(tmp_path)
