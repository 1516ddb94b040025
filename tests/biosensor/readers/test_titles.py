"""Titles, cells and file names are read right or refused."""

import datetime

import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, assert_read, lines, pairs, wide, written
from hypothesis import given, settings
from hypothesis import strategies as st

import sarfem
from sarfem.biosensor.data.units import molar_factor
from sarfem.biosensor.readers.titles import read_titles

WHEN = {"injection": (0, 120)}


def table(tmp_path, titles, cells=RESPONSE):
    return written(tmp_path / "a.tsv", lines([["time (s)", *titles], *zip(TIME, *cells)]))


def long_table(tmp_path, titles, row):
    rows = [row(value, t, y) for value, curve in zip(NANOMOLAR, RESPONSE) for t, y in zip(TIME, curve)]
    return written(tmp_path / "a.tsv", lines([titles, *rows]))


SPELLINGS = {
    12.5: ["12.5", "12,5", "12p5", "1.25E1"],
    100: ["100", "100.0"],
    3.125: ["3.125", "3,125"],
    0.02771: ["2.771E-02", "2,771e-2"],
    2500: ["2500", "2,500", "2 500", "2'500", "2\u202f500", "2,500.0", "2.500,0"],
    1e6: ["1,000,000", "1 000 000", "1.000.000"],
}


@settings(max_examples=400)
@given(
    name=st.sampled_from(["", "Ab", "mAb 7", "K417N", "IL-6", "anti_CD3", "S", "x_2", "(WT)"]),
    gap=st.sampled_from([" ", "_", " - ", ", "]),
    space=st.sampled_from(["", " "]),
    remark=st.sampled_from(
        [
            "",
            " (50 mM NaCl)",
            " rep 2",
            " in 10 mM HEPES",
            " + 5 uM inhibitor",
            " (RU)",
            " 1 mM ATP",
            " [ligand 20 nM]",
            " 3 uM foo",
        ]
    ),
    chosen=st.data(),
)
def test_composed_titles_are_read_right_or_refused(name, gap, space, remark, chosen):
    values = chosen.draw(st.lists(st.sampled_from(sorted(SPELLINGS)), min_size=1, max_size=4, unique=True))
    comma = chosen.draw(st.booleans())
    usable = {
        value: [
            s
            for s in SPELLINGS[value]
            if (
                s not in ("12.5", "100.0", "3.125", "1.25E1", "2.771E-02", "2,500", "2,500.0", "1,000,000")
                if comma
                else s not in ("12,5", "2,771e-2", "3,125", "2.500,0", "1.000.000")
            )
        ]
        for value in values
    }
    titles = [f"{name}{gap * bool(name)}{chosen.draw(st.sampled_from(usable[v]))}{space}nM{remark}" for v in values]
    for title, value, reading in zip(titles, values, read_titles(titles)):
        amount = reading.amount
        assert (
            amount is None or amount.doubt or amount.value * molar_factor(amount.unit) == pytest.approx(value * 1e-9)
        ), title


@pytest.mark.parametrize(
    "titles",
    [
        ["12.5 nM", "50 nM", "200 nM", "1,500 nM"],
        ["12,5 nM", "50 nM", "200 nM", "1.500 nM"],
        ["12.5 nM", "50 nM", "200 nM", "1 500 nM"],
        [f"{value} nM (150 mM NaCl)" for value in NANOMOLAR],
        [f"in 1 mM ATP, Ab {value} nM" for value in NANOMOLAR],
        [f"{value / 20} µg/ml ({value} nM)" for value in NANOMOLAR],
        ["Ab_12_5nM", "Ab_50nM", "Ab_200nM", "Ab_1500nM"],
        [f"mAb 3 {value} nM" for value in NANOMOLAR],
        [f"t_{value}nM" for value in NANOMOLAR],
        [f"{well}2 {value} nM" for well, value in zip("ABCD", NANOMOLAR)],
    ],
)
def test_titles_that_have_one_reading(tmp_path, titles):
    assert_read(sarfem.read(table(tmp_path, titles), **WHEN))


@pytest.mark.parametrize(
    "titles, words",
    [
        (["12 nM", "50 nM", "200 nM", "1,500 nM"], "1.5 nM or 1500 nM"),
        (["12 nM", "50 nM", "200 nM", "1.500 nM"], "1.5 nM or 1500 nM"),
        ([f"Ab {value} nM Ag 5 nM" for value in NANOMOLAR], "12.5 nM or 5 nM"),
        (["5 nM (wt)", "50 nM (wt)", "5 nM (Y32A)", "50 nM (Y32A)"], "2 series: 'wt', 'Y32A'"),
        (["Fab 1 5 nM", "Fab 1 500 nM", "Fab 2 5 nM", "Fab 2 500 nM"], "2 series: 'Fab 1', 'Fab 2'"),
    ],
)
def test_titles_that_have_two_are_refused_with_both(tmp_path, titles, words):
    path = table(tmp_path, titles)
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.read(path, **WHEN)
    assert_read(sarfem.read(path, curves=[1, 2, 3, 4], concentrations=NANOMOLAR, concentration_unit="nM", **WHEN))


@pytest.mark.parametrize(
    "titles, row",
    [
        (["time", "response", "ligand conc (nM)", "conc (nM)"], lambda c, t, y: [t, y, 7, c]),
        (["time", "response", "conc (uM)", "unit"], lambda c, t, y: [t, y, c / 1000, "nm"]),
        (["time", "response", "conc", "time unit", "unit"], lambda c, t, y: [t / 60, y, c, "min", "nM"]),
        (
            ["curve", "time", "response", "conc (nM)"],
            lambda c, t, y: [f"c{c}" * int(t == TIME[0]), t, y, c if t == TIME[0] else ""],
        ),
        (["time", "response", "conc"], lambda c, t, y: [t, y, f"{c:,} nM"]),
        (["sample", "time", "response", "conc (nM)"], lambda c, t, y: [f"Ag {c}", t, y, c]),
    ],
)
def test_long_tables(tmp_path, titles, row):
    assert_read(sarfem.read(long_table(tmp_path, titles, row), **WHEN))


@pytest.mark.parametrize(
    "titles, row, words",
    [
        (["time", "response", "conc A (nM)", "conc B (nM)"], lambda c, t, y: [t, y, 7, c], r"conc A.*or.*conc B"),
        (["time", "response", "conc (uM)", "unit"], lambda c, t, y: [t, y, c, "nM"], "µM.*nM|uM.*nM"),
        (["time", "response", "conc", "unit"], lambda c, t, y: [t, y, c, "nm"], "response's or the concentration's"),
    ],
)
def test_long_tables_with_two_readings(tmp_path, titles, row, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.read(long_table(tmp_path, titles, row), **WHEN)


def test_cells_with_units_or_errors(tmp_path):
    titles, cells = [f"{value} nM" for value in NANOMOLAR], [[f"{y} RU" for y in RESPONSE[0]], *RESPONSE[1:].tolist()]
    assert_read(sarfem.read(table(tmp_path, titles, cells), **WHEN))
    cells[1][40:43], cells[2] = ["#REF!"] * 3, ["#VALUE!"] * len(TIME)
    data = sarfem.read(table(tmp_path, titles, cells), **WHEN)
    assert [len(curve.time) for curve in data.curves] == [len(TIME), len(TIME) - 3, len(TIME)]
    assert "No samples in: 200 nM." in data.notices and "error #VALUE!: lines 2, 3" in " ".join(data.notices)


def test_a_sheet_with_a_curve_twice_or_with_durations(tmp_path):
    path, rows = (
        table(tmp_path, list("wxyz")),
        [["curve", "conc (nM)", "contact time"], *zip("wxyz", NANOMOLAR, [120] * 4)],
    )
    assert_read(sarfem.read(path, sample_sheet=written(tmp_path / "s", lines(rows)), **WHEN))
    with pytest.raises(sarfem.SarfemError, match="'x' twice, as 50 nM and as 7 nM"):
        sarfem.read(path, sample_sheet=written(tmp_path / "s", lines([*rows, ["x", 7, 120]])), **WHEN)


def test_file_names_give_samples_and_bare_concentrations(tmp_path):
    for sample, factor in (("wt", 1), ("mut", 2)):
        for value, row in zip(NANOMOLAR, RESPONSE):
            written(tmp_path / f"{sample}_{value}.csv", lines([["t", "y"], *zip(TIME, factor * row)], ","))
    with pytest.raises(sarfem.SarfemError, match="2 series: 'mut', 'wt'"):
        sarfem.read(tmp_path, concentration_unit="nM", **WHEN)
    assert_read(sarfem.read(tmp_path / "mut_*.csv", concentration_unit="nM", **WHEN), 2 * RESPONSE)
    counted = [file.rename(tmp_path / f"run_{n}.csv") for n, file in enumerate(tmp_path.glob("wt*"), 1)]
    with pytest.raises(sarfem.SarfemError, match="No concentration"):
        sarfem.read(counted, concentration_unit="nM", **WHEN)


def test_insight_states_exclusions_and_bare_concentrations(tmp_path):
    labels = [f"Cy {cycle}; RefSub; Ag; conc={value}" for cycle, value in enumerate(NANOMOLAR)]
    path = written(tmp_path / "a.txt", lines(pairs([*labels, "Cy 9; Ag; Conc 9 µM; Excluded"], [*RESPONSE, TIME])))
    data = sarfem.read(path, concentration_unit="nM", **WHEN)
    assert_read(data)
    assert "excluded in the export" in data.notices[0]


def test_options_follow_the_curves_or_go_by_label(tmp_path):
    path, spans = table(tmp_path, list("wxyz")), [(0, 100), (0, 120)]
    data = sarfem.read(path, curves=["z", "w"], concentrations=[4e-9, 1e-9], injection=spans)
    assert {curve.label: curve.injections[0] for curve in data.curves} == {
        "w": sarfem.Injection(0, 120, 1e-9),
        "z": sarfem.Injection(0, 100, 4e-9),
    }
    by_label = dict(zip("zyxw", [f"{value} nM" for value in NANOMOLAR[::-1]]))
    assert_read(sarfem.read(path, concentrations=by_label, **WHEN))


def test_durations_masks_and_dicts_in_arrays():
    masked = np.ma.masked_greater(RESPONSE, 90)
    molar = dict(zip("dcba", np.array(NANOMOLAR[::-1]) * 1e-9))
    for time in ((TIME * 1000).astype("timedelta64[ms]"), [datetime.timedelta(seconds=t) for t in TIME]):
        for response in (masked, list(masked)):
            data = sarfem.Sensorgrams.from_arrays(time, response, molar, (0, 120), labels=list("abcd"))
            np.testing.assert_array_equal(data.curves[3].time, TIME[RESPONSE[3] <= 90])
            assert data.curves[3].injections[0].concentration == pytest.approx(1.5e-6)


@pytest.mark.parametrize(
    "call",
    [
        lambda path: sarfem.read(path, curves=[1.5]),
        lambda path: sarfem.read(path, sample=["a"]),
        lambda path: sarfem.read(path, concentrations={1e-9, 2e-9}),
        lambda path: sarfem.read(path, injection="0-120"),
        lambda path: sarfem.read(5),
        lambda path: sarfem.read_all(path, colour="red"),
        lambda path: sarfem.load(None),
        lambda path: sarfem.solve(sarfem.read(path), progress=True),
        lambda path: sarfem.solve(sarfem.read(path), noise=0.3),
        lambda path: sarfem.Curve(TIME, TIME, sarfem.Injection(0, 1, 1e-9)),
        lambda path: sarfem.Curve(TIME.astype("datetime64[s]"), TIME, [sarfem.Injection(0, 1, 1e-9)]),
        lambda path: sarfem.combine([1, 2]),
    ],
)
def test_a_wrong_type_raises_sarfems_error(tmp_path, call):
    with pytest.raises(sarfem.SarfemError):
        call(wide(tmp_path)[0])


def test_a_prefix_that_stands_apart_is_not_dropped(tmp_path):
    path = long_table(tmp_path, ["time (s)", "response", "concentration (µ M)"], lambda c, t, y: [t, y, c / 1000])
    assert_read(sarfem.read(path, **WHEN))
