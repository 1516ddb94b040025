"""Concentrations, injection times, referencing and choices."""

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, SITES, TIME, assert_read, frd_cycle, frd_text, lines, pairs, written
from truth import TWO_SITES, assert_sites, closed_form, integrated, noisy, quick

import sarfem
from sarfem.biosensor.data.units import molar_factor
from sarfem.biosensor.readers.titles import find_amount

WHEN = {"injection": (0, 120)}


def biacore(tmp_path, labels, responses=RESPONSE, time=TIME):
    return written(tmp_path / "run.txt", lines(pairs(labels, responses, time)))


@pytest.mark.parametrize(
    "text, molar",
    [("500pM", 5e-10), ("Ab7 2,5 nM", 2.5e-9), ("1.5uM", 1.5e-6), ("3 µM", 3e-6), ("3 μm", 3e-6),
     ("x_12p5nM_b", 1.25e-8), ("1E-3 mM", 1e-6), ("0.1 M", 0.1), ("4 nmol/l", 4e-9), ("2 micromolar", 2e-6)],
)  # fmt: skip
def test_spellings(text, molar):
    amount, _ = find_amount(text)
    assert amount.value * molar_factor(amount.unit) == pytest.approx(molar)


@pytest.mark.parametrize(
    "unit, words", [("", "concentration-unit"), ("µ", "cut-off"), ("m", "cut-off"), ("µg/ml", "molecular-weight")]
)
def test_units_are_never_guessed(tmp_path, unit, words):
    path = biacore(tmp_path, [f"Cycle: 1  Ab  {value} {unit}" for value in NANOMOLAR])
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.read(path, **WHEN)
    assert_read(sarfem.read(path, concentration_unit="nM", **WHEN))
    assert_read(sarfem.read(path, concentrations="12.5nM,50nM,0.2uM,1.5µM", **WHEN))


def test_mass_units_with_a_molecular_weight(tmp_path):
    path = biacore(tmp_path, [f"Cycle: 1  Ab  {value / 20} µg/ml" for value in NANOMOLAR])
    assert_read(sarfem.read(path, molecular_weight=50_000, **WHEN))


def test_concentrations_from_file_names_or_a_sheet(tmp_path):
    files = [
        written(tmp_path / f"Ab_{v}nM.csv", lines([["time", "RU"], *zip(TIME, y)])) for v, y in zip(NANOMOLAR, RESPONSE)
    ]
    assert_read(sarfem.read(tmp_path, **WHEN))
    files = [file.rename(tmp_path / f"{name}.csv") for file, name in zip(files, "wxyz")]
    with pytest.raises(sarfem.SarfemError, match="No concentration"):
        sarfem.read(files, **WHEN)
    sheet = written(tmp_path / "sheet", lines([["file", "conc (nM)"], *zip([f.name for f in files], NANOMOLAR)], ";"))
    assert_read(sarfem.read(files, sample_sheet=sheet, **WHEN))


@pytest.mark.parametrize("start, contact", [(0, 120), (37, 61), (300, 450)])
@pytest.mark.parametrize("site", [(1e5, 5e-3, 100), (2e3, 1e-4, 100), (1e6, 0.3, 100)])
def test_injection_is_detected(tmp_path, start, contact, site):
    time = np.arange(-30, 3 * contact, 0.5)
    response = noisy(closed_form([site], time, np.array(NANOMOLAR) * 1e-9, contact), 0.1)
    data = sarfem.read(biacore(tmp_path, [f"{value} nM" for value in NANOMOLAR], response, time + start))
    (found,) = data.curves[0].injections
    assert (found.start, found.stop) == pytest.approx((start, start + contact), abs=max(0.01 * contact, 1))
    assert "detected" in data.notices[0]


def test_different_contact_times_are_not_detected_as_one(tmp_path):
    contacts = [(0, 200), (0, 200), (0, 120), (0, 60)]
    response = [closed_form(SITES, TIME, [value * 1e-9], stop)[0] for value, (_, stop) in zip(NANOMOLAR, contacts)]
    path = biacore(tmp_path, [f"{value} nM" for value in NANOMOLAR], noisy(response, 0.1))
    with pytest.raises(sarfem.SarfemError, match="--injection"):
        sarfem.read(path)
    assert_sites(quick(sarfem.read(path, injection=contacts)), SITES)


def test_double_referencing_and_zeroing(tmp_path):
    bulk, drift = (TIME > 0) & (TIME <= 120), TIME / 50
    labels = [
        f"Cycle: {cycle} Fc={cell} Ab {value} nM" for cycle, value in enumerate([*NANOMOLAR, 0]) for cell in (1, 2)
    ]
    rows = [
        row for k, y in enumerate([*RESPONSE, 0]) for row in (900 + 7 * k * bulk, 2000 + k + 7 * k * bulk + drift + y)
    ]
    path = biacore(tmp_path, labels, rows)
    assert_read(sarfem.read(path, reference="Fc 1", **WHEN))
    kept = sarfem.read(path, reference="Fc 1", subtract_blank=False, **WHEN).curves[0].response - RESPONSE[0]
    assert np.ptp(kept) == pytest.approx(np.ptp(drift))
    with pytest.raises(sarfem.SarfemError, match="2 series: 'Ab on Fc 1', 'Ab on Fc 2'"):
        sarfem.read(path, **WHEN)


def test_samples_are_never_pooled_and_each_cycle_has_its_blank(tmp_path):
    for well, value, row in zip("ABCDE", [*NANOMOLAR, 0], [*RESPONSE, 0 * TIME]):
        steps = frd_cycle(value, row / 2 + TIME, "wild type") + frd_cycle(value, row - TIME, "mutant", later=400)
        written(tmp_path / f"{well}.frd", frd_text(well, steps))
    with pytest.raises(sarfem.SarfemError, match="2 series: 'wild type', 'mutant'"):
        sarfem.read(tmp_path)
    assert_read(sarfem.read(tmp_path, sample="mutant"))
    assert_read(sarfem.read(tmp_path, cycles=[1]), RESPONSE / 2)


def test_choosing_curves_and_times(tmp_path):
    path, _ = exports.wide(tmp_path, -RESPONSE)
    data = sarfem.read(path, curves=[2, "1500 nM"], window=(10, 200), invert=True, **WHEN)
    np.testing.assert_allclose(
        [curve.response for curve in data.curves], RESPONSE[[1, 3]][:, (TIME >= 10) & (TIME <= 200)]
    )


def test_regeneration_is_cut_off(tmp_path):
    path, _ = exports.wide(tmp_path, RESPONSE - 800 * (TIME > 270))
    data = sarfem.read(path, **WHEN)
    assert all(250 < curve.time[-1] <= 270 for curve in data.curves) and "regeneration" in data.notices[0]


def test_a_single_cycle_is_not_read_as_regenerated(tmp_path):
    windows = [(320 * index, 320 * index + 120) for index in range(4)]
    time = np.arange(-20.0, 1260, 2)
    response = noisy(integrated(TWO_SITES, time, [(*w, value * 1e-9) for w, value in zip(windows, NANOMOLAR)]), 0.05)
    whole, split = biacore(tmp_path, ["Cycle: 3 Ab"], [response], time), tmp_path / "split"
    with pytest.raises(sarfem.SarfemError, match="single-cycle"):
        sarfem.read(whole, concentrations=["200 nM"], injection=windows[2])
    assert_sites(
        quick(sarfem.read(whole, injections=windows, concentrations=NANOMOLAR, concentration_unit="nM")), TWO_SITES
    )

    split.mkdir()
    exports.carterra(split, response.reshape(4, -1), regenerated="N")
    with pytest.raises(sarfem.SarfemError, match="single-cycle"):
        sarfem.read(split / "data.xlsx", concentrations=NANOMOLAR, concentration_unit="nM", **WHEN)
    data = sarfem.read(split)
    assert any("assumed to follow" in notice for notice in data.notices)
    assert_sites(quick(data), TWO_SITES)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"injection": (500, 600)}, "outside the data"),
        ({"injection": (120, 0)}, "reversed"),
        ({"concentrations": [1e-9]}, "4 curves but 1"),
        ({"concentrations": "1,2,3,4"}, "no unit"),
        ({"concentration_unit": "ppm"}, "unknown"),
        ({"curves": ["Z9"]}, "no curve"),
        ({"sample": "Z"}, "no sample"),
        ({"window": (-20, -10)}, "window"),
    ],
)
def test_bad_options(tmp_path, options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.read(exports.wide(tmp_path)[0], **{**WHEN, **options})
