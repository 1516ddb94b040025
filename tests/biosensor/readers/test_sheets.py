"""Tables and sheets that people have edited."""

import unicodedata

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, assert_read, lines, written
from truth import closed_form

import sarfem

WHEN = {"injection": (0, 120)}
WELLS = ["A1", "B1", "C1", "D1"]


def wells(folder, time=TIME, response=RESPONSE):
    return written(folder / "run.csv", lines([["time (s)", *WELLS], *zip(time, *response)], ","))


def sheet(folder, title, marks):
    rows = [["sensor", "concentration (nM)", title], *zip(WELLS, NANOMOLAR, marks)]
    return written(folder / "sheet.csv", lines(rows, ","))


@pytest.mark.parametrize(
    "title, kept, dropped",
    [("Included", "yes", "no"), ("Use?", "TRUE", "FALSE"), ("include in fit", "x", ""), ("Incl.", "", "N"),
     ("Exclude", "", "x"), ("excluded", "0", "1"), ("Omit", "nein", "ja"), ("Keep", "include", "exclude")],
)  # fmt: skip
def test_include_and_exclude_columns(tmp_path, title, kept, dropped):
    data = sarfem.read(wells(tmp_path), sample_sheet=sheet(tmp_path, title, [kept, dropped, kept, kept]), **WHEN)
    assert [curve.label for curve in data.curves] == ["A1", "C1", "D1"]
    assert "Left out as excluded by the sample sheet: B1." in data.notices


def test_a_word_or_a_column_that_is_not_understood(tmp_path):
    marks = ["yes", "maybe", "yes", "yes"]
    with pytest.raises(sarfem.SarfemError, match="'maybe' in the column 'Include'"):
        sarfem.read(wells(tmp_path), sample_sheet=sheet(tmp_path, "Include", marks), **WHEN)
    data = sarfem.read(wells(tmp_path), sample_sheet=sheet(tmp_path, "Trust", marks), **WHEN)
    assert "Left out as not understood: column 3 'Trust' of sheet.csv." in data.notices


@pytest.mark.parametrize(
    "molar, contact, seconds",
    [("1.25e-8", "1,500", 1500), ("1.25e-8", "1 500", 1500), ("1.25e-8", "25 min", 1500), ("1e-8", "1,500", None),
     ("1e-8", "soon", None)],
)  # fmt: skip
def test_grouped_digits_in_times(tmp_path, molar, contact, seconds):
    time = np.arange(0.0, 2400, 5)
    path = wells(tmp_path, time, closed_form(exports.SITES, time - 60, np.array(NANOMOLAR) * 1e-9, 1500))
    rows = [
        ["Position", "All Concentrations", "Baseline", "Association"],
        ["A1,B1,C1,D1", f"{molar},5e-8,2e-7,1e-6", 60, contact],
    ]
    listed = written(tmp_path / "sheet.txt", lines(rows))
    if seconds:
        assert sarfem.read(path, sample_sheet=listed).curves[0].injections[0].stop == 60 + seconds
    else:
        with pytest.raises(sarfem.SarfemError, match=contact):
            sarfem.read(path, sample_sheet=listed)


@pytest.mark.parametrize("whole", [False, True])
def test_exports_pasted_side_by_side(tmp_path, whole):
    if whole:
        head = [[cell for value in NANOMOLAR for cell in ("Conc1", value * 1e-9, "")], ["Time1", "Data1", "Fit1"] * 4]
        columns = [column for row in RESPONSE for column in (TIME, row, 0 * row)]
    else:
        head, columns = (
            [["Conc1", *(value * 1e-9 for value in NANOMOLAR)], ["Time1", *["Data1"] * 4]],
            [TIME, *RESPONSE],
        )
    assert_read(sarfem.read(written(tmp_path / "run.csv", lines([*head, *zip(*columns)], ",")), **WHEN))


def test_one_concentration_does_not_serve_several_pasted_columns(tmp_path):
    rows = [["Conc1", 1e-8], ["Time1", *["Data1"] * 4], *zip(TIME, *RESPONSE)]
    with pytest.raises(sarfem.SarfemError, match="No concentration"):
        sarfem.read(written(tmp_path / "run.csv", lines(rows, ",")), **WHEN)


@pytest.mark.parametrize("error", ["#VALUE!", "#¡VALOR!", "Err:502", "#####"])
def test_spreadsheet_errors_are_named_with_their_line(tmp_path, error):
    rows = [["time", *(f"{value} nM" for value in NANOMOLAR)], *map(list, zip(TIME, *RESPONSE))]
    rows[30][0] = error
    data = sarfem.read(written(tmp_path / "run.csv", lines(rows, ",")), **WHEN)
    assert len(data.curves[0].time) == len(TIME) - 1
    assert f"Left out as the spreadsheet error {error}: line 31 of run.csv." in data.notices


def test_a_duration_is_not_the_clock(tmp_path):
    rows = [[120, t, y, value] for value, row in zip(NANOMOLAR, RESPONSE) for t, y in zip(TIME, row)]
    path = written(tmp_path / "run.csv", lines([["injection time", "time", "signal", "conc (nM)"], *rows], ","))
    assert_read(sarfem.read(path, **WHEN))


def test_names_that_differ_in_unicode_form_or_hold_dots(tmp_path):
    names = [unicodedata.normalize(form, f"Protéine.{n}") for n, form in enumerate(["NFC", "NFD"] * 2)]
    paths = [
        written(tmp_path / f"{name}.csv", lines([["t", "y"], *zip(TIME, row)], ","))
        for name, row in zip(names, RESPONSE)
    ]
    rows = [[name, value, name[:-2]] for name, value in zip(names, NANOMOLAR)]
    listed = written(tmp_path / "sheet.csv", lines([["file", "conc (nM)", "sample"], *rows], ","))
    data = sarfem.read(paths, sample_sheet=listed, sample=names[1][:-2], **WHEN)
    assert_read(data)
    assert data.sample == "Prot\u00e9ine"


@pytest.mark.parametrize("unit, weight", [("Da", 50_000), ("kDa", 50), (None, 50)])
def test_the_unit_of_a_molecular_weight_is_read(tmp_path, unit, weight):
    template = f'&lt;dataItem id="MoleculeWeightUnit"&gt;&lt;value&gt;{unit}&lt;/value&gt;&lt;/dataItem&gt;'
    streams = {"FileTag": b"ConcUnit=ug/ml", "AppData/ApplicationTemplate": template.encode() if unit else b"<a/>"}
    path, _ = exports.blr(tmp_path, streams=streams, keywords=f"Sample_1_MW#={weight}\n")
    if unit:
        assert sarfem.read(path).concentrations[0] == pytest.approx(12.5e-3 / 50_000)
    else:
        with pytest.raises(sarfem.SarfemError, match="molecular-weight"):
            sarfem.read(path)


@pytest.mark.parametrize(
    "titles",
    [
        "f{0} (Hz);D{0} (ppm)",
        "Δf{0}/{0};ΔD{0}",
        "F_1:{0} (Hz);D_1:{0} (1E-6)",
        "f{0};D{0}",
        "Frequency n={0};Dissipation n={0}",
    ],
)
def test_one_overtone_is_the_curve(tmp_path, titles):
    head = [title for n in (1, 3, 5) for title in titles.format(n).split(";")]
    columns = [column for n in (1, 3, 5) for column in (-n * RESPONSE[2], RESPONSE[2] / 50)]
    path = written(tmp_path / "qcm.csv", lines([["Time (s)", *head], *zip(TIME, *columns)], ","))
    for choice, factor in ((None, 3), ([head[4]], 5)):
        data = sarfem.read(path, concentrations="200 nM", invert=True, curves=choice, **WHEN)
        (curve,) = data.curves
        np.testing.assert_allclose(curve.response, factor * RESPONSE[2])
        assert "overtone 3" in " ".join(data.notices) and "Left out as dissipation" in " ".join(data.notices)


@pytest.mark.parametrize("head", [["Concentration (nM)", "Req (RU)"], ["IgG (µM)", "plateau"], ["Response", "conc"]])
def test_plateau_heights_are_refused_as_such(tmp_path, head):
    rows = [[2**n, 50 * 2**n / (2**n + 40)] for n in range(14)]
    with pytest.raises(sarfem.SarfemError, match="steady-state table"):
        sarfem.read(written(tmp_path / "heights.csv", lines([head, *rows], ",")))
