"""Whole runs: folders with side files, references, detection, many series and replicates."""

import csv
import zipfile

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, SITES, TIME, assert_read, frd_cycle, frd_text, lines, pairs, written
from truth import closed_form, integrated, noisy, quick, warned

import sarfem
from sarfem.cli import main

MOLAR = np.array(NANOMOLAR) * 1e-9
TITLES = [f"{value} nM" for value in NANOMOLAR]


@pytest.mark.parametrize("write", [exports.octet_frd, exports.gator, exports.wide, exports.t200, exports.carterra])
@pytest.mark.parametrize("by_name", [False, True])
def test_side_files_are_passed_over_with_a_notice(tmp_path, result, write, by_name):
    _, options = write(tmp_path)
    written(tmp_path / "notes.txt", "Monday\nassociation time, 120 s\nbuffer, PBS\n")
    written(tmp_path / "method.asy", '[A]\nStep="{"Time":60,"Kind":0}"\n"')
    written(tmp_path / "clock.csv", lines([["Time", "Plate"], *[["2024/01/01 10:00", 25]] * 20], ","))
    exports.workbook(tmp_path / "report.xlsx", settings=[["Aligned", "yes"], ["Time (s):", 1, 59]])
    (tmp_path / "photo.jpg").write_bytes(bytes(range(256)) * 40)
    (tmp_path / "empty.log").touch()
    with zipfile.ZipFile(tmp_path / "protocol.docx", "w") as archive:
        archive.writestr("word/document.xml", "<a/>")
    result.to_paraview(tmp_path)
    result.save(tmp_path / "result.sarfem")
    data = sarfem.read(sorted(p for p in tmp_path.iterdir() if p.is_file()) if by_name else tmp_path, **options)
    assert_read(data)
    notice = " ".join(notice for notice in data.notices if notice.startswith("Not read"))
    assert all(name in notice for name in ("notes.txt", "method.asy", "clock.csv", "protocol.docx", "result.sarfem"))


def test_a_numeric_log_and_a_worksheet_of_notes_are_passed_over(tmp_path):
    rows = [["time", *TITLES], *np.column_stack([TIME, *RESPONSE]).tolist()]
    exports.workbook(tmp_path / "run.xlsx", curves=rows, notes=[["Contact time", "120 s"], ["Chip", "CM5"]])
    written(tmp_path / "log.csv", lines([["time", "pressure"], *zip(TIME, TIME)], ","))
    data = sarfem.read(tmp_path, injection=(0, 120))
    assert_read(data)
    assert "sheet 'notes'" in data.notices[-1] and "log.csv" in data.notices[-2]


@pytest.mark.parametrize("write", [exports.octet_frd, exports.octet_results, exports.gator, exports.biacore_2000])
@pytest.mark.parametrize("keep", [0, 0.5])
def test_a_damaged_file_of_the_run_is_an_error(tmp_path, write, keep):
    _, options = write(tmp_path)
    victim = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    victim.write_bytes(
        victim.read_bytes()[: int(victim.stat().st_size * keep)].rpartition(
            b"\t" if write is exports.biacore_2000 else b"0"
        )[0]
    )
    with pytest.raises(sarfem.SarfemError, match=victim.name):
        sarfem.read(tmp_path, **options)


@pytest.mark.parametrize("mark", ["<SensorRole>REFERENCE</SensorRole>", "<WellType>REFERENCE</WellType>"])
def test_marked_references_are_lined_up_by_their_steps_and_subtracted(tmp_path, mark):
    for number, (value, row) in enumerate(zip(NANOMOLAR, RESPONSE)):
        sticking = value / 100 * TIME.clip(0, 120) / 120
        written(tmp_path / f"a{number}.frd", frd_text(f"A{number}", frd_cycle(value, row + sticking)))
        bare = frd_text(f"B{number}", frd_cycle(value, sticking, later=17 * number))
        written(tmp_path / f"b{9 - number}.frd", bare.replace("<StepType>ASSOC", f"{mark}<StepType>ASSOC"))
    data = sarfem.read(tmp_path)
    assert_read(data)
    assert any("A0 minus B0" in notice for notice in data.notices)


def read_detected(tmp_path, time, response, titles=TITLES):
    return sarfem.read(written(tmp_path / "run.txt", lines(pairs(titles, response, time))))


def test_detection_is_right_to_about_a_sample_with_drift_and_regeneration(tmp_path):
    errors = []
    for seed in range(32):
        rng = np.random.default_rng(seed)
        start, contact, time = rng.uniform(30, 90), rng.uniform(100, 250), np.arange(0.0, 800)
        site = 10 ** rng.uniform(4.7, 5.7), 10 ** rng.uniform(-2.3, -1.5), 100
        response = closed_form([site], time - start, MOLAR, contact) + rng.normal(0, 0.005) * time
        response += (seed % 3 - 1) * 900 * ((time > 740) & (time < 770))
        (found,) = read_detected(tmp_path, time, noisy(response, 0.4, seed)).curves[0].injections
        errors += [found.start - start, found.stop - start - contact]
    assert np.abs(errors).max() < 1.5


def test_loading_and_pulses_are_not_taken_for_the_injection(tmp_path):
    time = np.arange(0.0, 1000)
    loaded = closed_form(SITES, time - 650, MOLAR, 120) + 900 * -np.expm1(-(time - 50).clip(0) / 80)
    (found,) = read_detected(tmp_path, time, noisy(loaded, 0.2)).curves[0].injections
    assert (found.start, found.stop) == pytest.approx((650, 770), abs=1)
    pulses = integrated([(1e5, 0.05, 100)], time, [(100 + 25 * n, 103 + 27 * n, 1e-6) for n in range(5)])
    with pytest.raises(sarfem.SarfemError, match="--injection"):
        read_detected(tmp_path, time, [noisy(pulses, 0.2)], ["1 µM"])


def test_gaps_mark_the_edges_of_a_single_cycle(tmp_path):
    time, windows = np.arange(-30, 700, 0.5), [(0, 90), (157, 247), (314, 404)]
    response = integrated(SITES, time, [(*window, value) for window, value in zip(windows, MOLAR)])
    kept = np.abs(time[:, None] - 0.5 - np.ravel(windows)).min(axis=1) > 1.2
    (curve,) = read_detected(tmp_path, time[kept], [response[kept]], ["Cy 3; Ag; Conc 12.5 50 200 nM"]).curves
    assert [(injection.start, injection.stop) for injection in curve.injections] == windows


@pytest.mark.parametrize(
    "response, words",
    [(0 * RESPONSE, "No binding"), (0 * RESPONSE + np.exp(-TIME / 200), "No binding"), (-RESPONSE, "--invert")],
)
def test_no_injection_or_a_falling_signal_is_no_binding(tmp_path, response, words):
    result = quick(read_detected(tmp_path, TIME, noisy(response, 0.05)))
    assert result.verdict == "no binding" and warned(result, words)


def test_read_all_names_each_series_and_keeps_a_bad_one_apart(tmp_path):
    names = {"Fc=2-1 wt": "nM", "Fc=2-1 mut": "nM", "Fc=3-1 wt": "nM", "Fc=3-1 odd": "µg/ml"}
    labels = [
        f"Cycle: {cycle} {name} {value} {unit}" for name, unit in names.items() for cycle, value in enumerate(NANOMOLAR)
    ]
    path = written(tmp_path / "a.txt", lines(pairs(labels, np.vstack([k * RESPONSE for k in range(1, 5)]))))
    with pytest.raises(sarfem.SarfemError, match=r"4 series.*sarfem batch"):
        sarfem.read(path)
    found = sarfem.read_all(path, injection=(0, 120))
    assert list(found) == ["wt on Fc 2-1", "mut on Fc 2-1", "wt on Fc 3-1", "odd on Fc 3-1"]
    assert_read(found["wt on Fc 3-1"], 3 * RESPONSE)
    with pytest.raises(sarfem.SarfemError, match=r"odd on Fc 3-1: .* mass units"):
        sarfem.solve(found["odd on Fc 3-1"])
    assert len(sarfem.read_all(path, injection=(0, 120), sample="wt")) == 2


def test_a_run_of_spots_becomes_a_campaign_with_its_replicates_combined(tmp_path, capsys):
    factors, run = [0.8, 1.0, 1.25, None], tmp_path / "run"
    run.mkdir()
    sticking = np.outer(MOLAR, TIME.clip(0, 120)) * 1e5
    spots = [closed_form([(1e5, 5e-3 * f, 100)], TIME, MOLAR, 120) if f else sticking for f in factors]
    written(run / "data.csv", lines([["X", "Y"] * 16, *pairs(range(16), noisy(np.vstack(spots), 0.2))[1:]], ","))
    sheet = "Block,Position,Analyte,Ligand,Baseline,Association,All Concentrations,Regen.,Bsl Start\n"
    listed = ", ".join(map(str, MOLAR))
    written(
        run / "sheet.csv", sheet + f'1;2;3,A1,Ag,<b>Ab,20,120,"{listed}",Y,-20\n1,A2,Ag,none,20,120,"{listed}",Y,-20\n'
    )
    command = ["batch", str(run), "--out", str(tmp_path / "out"), "--paths", "0", "--max-nodes", "150"]
    assert main(command) == 0 and main(command) == 0 and capsys.readouterr().out.count("finished earlier") == 4
    (group,) = csv.DictReader((tmp_path / "out" / "groups.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (group["group"], group["runs"]) == ("Ag on <b>Ab", "3")
    assert float(group["KD (M)"]) == pytest.approx(5e-8, rel=0.02) and float(group["KD high (M)"]) > 6.25e-8
    page = (tmp_path / "out" / "campaign.html").read_text(encoding="utf-8")
    assert "3 measured, 1 inconclusive" in page and page.count("image/svg+xml") == 4 and "<b>Ab" not in page
