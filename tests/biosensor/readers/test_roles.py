"""Columns get their roles from titles and values together."""

import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, assert_read, lines, pairs, written
from truth import noisy

import sarfem

WHEN = {"injection": (0, 120)}
PHASES = np.digitize(TIME, [1, 121])
SAVED = [(",", "utf-8", str), (";", "utf-16", str.upper), ("\t", "cp1252", str.lower)]


def table(path, titles, columns, saved=SAVED[0]):
    separator, encoding, case = saved
    titles = [case(title).replace("NM", "nM").replace(" nm", " nM").replace("_nm", "_nM") for title in titles]
    return written(path, lines([titles, *zip(*columns)], separator), encoding)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(
    "title, names",
    [
        ("Step", ["Baseline 2", "Association", "Dissociation"]),
        ("what", ["buffer", "inject sample", "wash"]),
        ("Phase", ["Puffer", "Assoziation", "Spülen"]),
        ("Step No.", [3, 4, 5]),
        ("k", [0, 1, 2]),
    ],
)
def test_a_column_of_steps_gives_the_times(tmp_path, title, names, saved):
    for value, response in zip(NANOMOLAR, RESPONSE):
        columns = [TIME, response, np.array(names)[PHASES]]
        table(tmp_path / f"vhh {value}nM.csv", ["Time (s)", "Shift", title], columns, saved)
    data = sarfem.read(tmp_path)
    assert_read(data)
    assert not any("Left out" in notice for notice in data.notices)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_named_loading_and_regeneration_are_cut_off(tmp_path, layout):
    time = np.concatenate([TIME[0] - 2 * np.arange(20, 0, -1), TIME, TIME[-1] + 2 * np.arange(1, 4)])
    steps = ["Loading"] * 20 + [["Baseline", "Association", "Dissociation"][n] for n in PHASES] + ["Regeneration"] * 3
    curves = np.pad(RESPONSE, ((0, 0), (20, 3)), constant_values=-3)
    wide = ["time (s)", "phase", *(f"{value} nM" for value in NANOMOLAR)], [time, steps, *curves]
    long = (
        ["time (s)", "phase", "conc (nM)", "response"],
        [[*time] * 4, steps * 4, np.repeat(NANOMOLAR, len(time)), curves.ravel()],
    )
    assert_read(sarfem.read(table(tmp_path / "run.csv", *{"wide": wide, "long": long}[layout])))


def test_a_hole_in_the_time_at_the_start_of_a_step_costs_one_sample(tmp_path):
    columns = [["", *TIME[1:]], np.array(["baseline", "association", "dissociation"])[PHASES], RESPONSE[1]]
    (curve,) = sarfem.read(table(tmp_path / "run.csv", ["time (s)", "step", "50 nM"], columns)).curves
    assert curve.injections == (sarfem.Injection(0, 120, 5e-8),) and len(curve.time) == len(TIME) - 1


def test_numbered_steps_that_the_curves_contradict_are_refused(tmp_path):
    titles = ["time (s)", "step", *(f"{value} nM" for value in NANOMOLAR)]
    with pytest.raises(sarfem.SarfemError, match=r"Two timelines.*0 to 120 s.*60, 200"):
        sarfem.read(table(tmp_path / "run.csv", titles, [TIME, np.digitize(TIME, [61, 201]), *RESPONSE]))


@pytest.mark.parametrize("saved", SAVED)
def test_time_columns_may_be_named_after_their_curves(tmp_path, saved):
    titles = [title for value in NANOMOLAR for title in (f"t_{value}_nM (min)", f"{value} nM")]
    columns = [column for response in RESPONSE for column in (TIME / 60, response)]
    assert_read(sarfem.read(table(tmp_path / "run.csv", titles, columns, saved), **WHEN))


def test_curves_may_be_titled_like_labels(tmp_path):
    path = table(tmp_path / "run.csv", ["time (s)", "sample", "run", "c", "sensor"], [TIME, *RESPONSE])
    assert_read(sarfem.read(path, concentrations=NANOMOLAR, concentration_unit="nM", **WHEN))


@pytest.mark.parametrize("title", ["{} replicate 1", "Fab_{}", "rep2 {}"])
def test_a_bare_number_in_a_title_takes_the_given_unit(tmp_path, title):
    path = written(tmp_path / "run.txt", lines(pairs([title.format(value) for value in NANOMOLAR], RESPONSE)))
    assert_read(sarfem.read(path, concentration_unit="nM", **WHEN))
    with pytest.raises(sarfem.SarfemError, match=r"--concentration|4 series"):
        sarfem.read(path, **WHEN)


@pytest.mark.parametrize("count", [1, 4])
def test_responses_without_a_time_need_only_the_sampling_interval(tmp_path, count):
    path = table(tmp_path / "run.csv", [f"{value} nM" for value in NANOMOLAR[-count:]], noisy(RESPONSE[-count:], 0.01))
    with pytest.raises(sarfem.SarfemError, match=r"160 rows of responses.*--sampling-interval"):
        sarfem.read(path)
    curves = sarfem.read(path, sampling_interval=2).curves
    (found,) = curves[-1].injections
    assert len(curves) == count and (found.start, found.stop) == pytest.approx((20, 140), abs=2)


def test_tables_of_other_things_are_named_for_what_they_are(tmp_path):
    constants = [range(1, 21), *np.random.default_rng(0).uniform(1, 9, (3, 20))]
    with pytest.raises(sarfem.SarfemError, match="table of fitted constants"):
        sarfem.read(table(tmp_path / "a.csv", ["No", "kon (1/Ms)", "koff (1/s)", "Rmax"], constants))
    with pytest.raises(sarfem.SarfemError, match="4 rows of up to 2 cells, which begin with 'dose', 'height'") as said:
        sarfem.read(table(tmp_path / "b.csv", ["dose", "height"], [[1, 2, 3], [4, 5, 6]]))
    assert "damaged" not in str(said.value)


def test_an_empty_curve_is_named(tmp_path):
    path = table(tmp_path / "run.csv", ["time (s)", "50", "200"], [TIME, RESPONSE[1], [""] * len(TIME)])
    assert "No samples in: 200." in sarfem.read(path, concentration_unit="nM", **WHEN).notices


def test_overtones_of_a_numbered_sensor_are_one_curve(tmp_path):
    titles = ["time (s)", "F_2:3", "D_2:3", "F_2:5", "D_2:5"]
    data = sarfem.read(table(tmp_path / "run.csv", titles, [TIME, *RESPONSE]), concentrations="12.5nM", **WHEN)
    np.testing.assert_allclose([curve.response for curve in data.curves], RESPONSE[:1])


def test_a_concentration_may_be_named_further_up(tmp_path):
    for number, (value, response) in enumerate(zip(NANOMOLAR, RESPONSE), 1):
        (folder := tmp_path / f"{2 * number}. Fab {value} nM" / "raw").mkdir(parents=True)
        table(folder / "signal.csv", ["time (s)", "response"], [TIME, response])
    assert_read(sarfem.read(tmp_path, **WHEN))


def test_steps_side_by_side_may_share_a_row_of_concentrations(tmp_path):
    titles = [f"{name}{number}" for number in range(1, 5) for name in ("Time", "Data")]
    rows = [["Conc1", *(value * 1e-9 for value in NANOMOLAR)], titles, *pairs("abcd", RESPONSE)[1:]]
    assert_read(sarfem.read(written(tmp_path / "A1.txt", lines(rows)), **WHEN))


def test_pairs_whose_columns_are_reversed(tmp_path):
    """A label stands over the first column of its pair."""
    labels = [cell for number in range(1, 5) for cell in (f"[Spot 7 - Ag Conc. {number}]", "")]
    rows = [labels, ["Y", "X"] * 4, *np.column_stack([own for row in RESPONSE for own in (row, TIME)]).tolist()]
    options = {"concentrations": NANOMOLAR, "concentration_unit": "nM", "regenerated": True, **WHEN}
    data = sarfem.read(written(tmp_path / "run.csv", lines(rows, ",")), **options)
    assert_read(data)
    assert data.sample == "Ag"


def test_a_sheet_may_write_its_times_with_a_decimal_comma(tmp_path):
    written(tmp_path / "data.csv", lines([["X", "Y"] * 4, *pairs("abcd", RESPONSE)[1:]], ";"))
    header = ["Position", "Analyte", "Ligand", "Bsl Start", "Baseline", "Association", "All Concentrations", "Regen."]
    row = ["A1", "Ag", "Ab", "0,0", "0,0", "120,0", ",".join(f"{value}E-09" for value in NANOMOLAR), "Y"]
    written(tmp_path / "sheet.csv", lines([header, row], ";"))
    assert_read(sarfem.read(tmp_path))
