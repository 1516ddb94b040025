"""Each format: read back what was written, as people re-save it, and damaged."""

import re
import struct
import zipfile
from contextlib import suppress

import exports
import numpy as np
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, WRITERS, assert_read, lines, written
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import sarfem
from sarfem._base import limits


@pytest.mark.parametrize("write", WRITERS)
@given(factor=st.floats(1e-2, 1e3), seed=st.integers(0, 1000))
def test_what_is_written_is_read_back(tmp_path_factory, write, factor, seed):
    response = factor * RESPONSE * np.random.default_rng(seed).uniform(0.99, 1.01, RESPONSE.shape)
    path, options = write(tmp_path_factory.mktemp("run"), response)
    assert_read(sarfem.read(path, **options), response)


@pytest.mark.parametrize("write", WRITERS)
def test_a_damaged_file_is_refused_or_read_with_no_more_harm_than_was_done(tmp_path, write):
    """A changed digit cannot be noticed. But nothing else may differ, and nothing may be lost without a notice."""
    path, options = write(tmp_path)
    rng, whole_data, silent = np.random.default_rng(0), sarfem.read(path, **options), []
    for trial in range(90):
        victim = rng.choice(sorted(tmp_path.iterdir()))
        whole = victim.read_bytes()
        content, place = bytearray(whole), int(len(whole) * rng.random() ** 3)
        if trial % 3:
            content[place : place + rng.integers(1, 30)] = rng.bytes(rng.integers(0, 4))
        victim.write_bytes(content if trial % 3 else content[:place])
        with suppress(sarfem.SarfemError):
            data = sarfem.read(path, **options)
            if data.notices == whole_data.notices and (fault := harm(data, whole_data, cut=not trial % 3)):
                silent.append((trial, victim.name, fault))
        victim.write_bytes(whole)
    assert silent == []


def harm(data, whole, cut):
    """Beyond the 30 bytes that were damaged. A long table that is cut within its first curve looks like a short run."""
    if cut and len(data.curves) == 1:
        return None
    if len(data.curves) != len(whole.curves):
        return "curves"
    if sum(curve.injections != original.injections for curve, original in zip(data.curves, whole.curves)) > 1:
        return "injections"
    for curve, original in zip(data.curves, whole.curves):
        samples, expected = (set(zip(each.time, each.response)) for each in (curve, original))
        if len(samples - expected) > 4 or (len(expected - samples) > 4 and not cut):
            return "samples"
    return None


@pytest.mark.parametrize("write", [exports.t200, exports.blr, exports.octet_frd, exports.gator, exports.wide_workbook])
def test_truncated_files_are_refused(tmp_path, write):
    path, options = write(tmp_path)
    victim = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    victim.write_bytes(victim.read_bytes()[: victim.stat().st_size * 7 // 10])
    with pytest.raises(sarfem.SarfemError, match=r"truncated|damaged"):
        sarfem.read(path, **options)


def semicolons(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", re.sub(r" ?\t|,", ";", text))


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "semicolons and decimal commas": lambda text: semicolons(text).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "title": lambda text: f"Binding over time, run 3\nExported 2024-01-05\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n", 30).encode(),
    "footer": lambda text: f"{text}End of data".encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
}


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize(
    "write", [exports.t200, exports.insight, exports.octet_results, exports.carterra_rows, exports.wide, exports.long]
)
def test_resaved_forms_give_the_same_curves(tmp_path, write, form):
    _, options = write(tmp_path)
    for file in list(tmp_path.iterdir()):
        file.with_suffix(".dat").write_bytes(RESAVED[form](file.read_text(encoding="utf-8-sig")))
        file.unlink()
    assert_read(sarfem.read(tmp_path, **options))


def test_carterra_rows_may_have_their_columns_in_reverse(tmp_path):
    path, options = exports.carterra_rows(tmp_path)
    written(path, lines([line.split(",")[::-1] for line in path.read_text().splitlines()], ","))
    assert_read(sarfem.read(path, **options))


def test_a_stray_zero_byte_is_harmless_in_a_title_and_named_in_a_number(tmp_path):
    path, options = exports.wide(tmp_path)
    text = path.read_text()
    assert_read(sarfem.read(written(path, "Run\0 3\n" + text), **options))
    with pytest.raises(sarfem.SarfemError, match=r"line 3, column 1: .* is not a number"):
        sarfem.read(written(path, text.replace("-18.0", "-1\0.0", 1)), **options)


@pytest.mark.parametrize("later", [(0, 1), (30, 1), (0, 0.5)])
def test_raw_blr_segments_are_joined_unless_their_offset_or_scale_is_untested(tmp_path, later):
    streams = {"FileTag": b"ConcUnit=nM"}
    for cycle, (value, row) in enumerate(zip(NANOMOLAR, RESPONSE), 1):
        curve = f"_Cycle {cycle}/_Window 1/_Curve 1"
        streams[f"_Cycle {cycle}/EventLog"] = b"F20000;33;iSample 1\nF140000;34;iSample 1\n"
        streams[f"{curve}/\x03Keywords"] = f"Sample_1_Conc#={value}\nFc=1\n".encode()
        for number, (part, offset, scale) in enumerate([(slice(50), 0, 1), (slice(50, None), *later)], 1):
            head = struct.pack("<8x4dI", 2, TIME[part][0] + 20, offset, scale, len(row[part]))
            streams[f"{curve}/Segment {number}"] = head + ((row[part] - offset) / scale).astype("<f4").tobytes()
    (path := tmp_path / "raw.blr").write_bytes(exports.compound_file(streams))
    if later == (0, 1):
        assert_read(sarfem.read(path))
    else:
        with pytest.raises(sarfem.SarfemError, match=r"the offset .* export the curves as text"):
            sarfem.read(path)


def test_minutes_holes_and_mixed_decimal_signs(tmp_path):
    rows = [[str(t / 60).replace(".", ","), *values.round(3)] for t, values in zip(TIME, RESPONSE.T)]
    rows[50][1:4] = "NaN", "", "#N/A"
    path = written(tmp_path / "a.tsv", lines([["t [min]", *(f"{value} nM" for value in NANOMOLAR)], *rows]))
    curves = sarfem.read(path, injection=(0, 120)).curves
    assert [len(curve.time) for curve in curves] == [len(TIME) - 1] * 3 + [len(TIME)]
    np.testing.assert_allclose([curves[3].time, curves[3].response], [TIME, RESPONSE[3]], atol=1e-3)


def test_long_table_sorted_by_time_with_named_curves(tmp_path):
    rows = [[f"c{i}", f"{NANOMOLAR[i]} nM", y, t] for t, values in zip(TIME, RESPONSE.T) for i, y in enumerate(values)]
    path = written(tmp_path / "a.csv", lines([["curve", "conc", "response", "time_s"], *rows], ","))
    assert_read(sarfem.read(path, injection=(0, 120)))


def test_single_cycle_frd(tmp_path):
    first, second = exports.frd_cycle(50, RESPONSE[1]), exports.frd_cycle(200, RESPONSE[2], later=300)
    (curve,) = sarfem.read(written(tmp_path / "a.frd", exports.frd_text("A1", first[:-1] + second[2:]))).curves
    assert curve.injections == (sarfem.Injection(0, 120, 5e-8), sarfem.Injection(300, 420, 2e-7))
    with pytest.raises(sarfem.SarfemError, match="single-cycle"):
        sarfem.read(tmp_path, injection=(0, 120))


@pytest.mark.parametrize(
    "content, words",
    [
        ("", "empty"),
        ("Dear colleague,\nhere are the data.\n", "no format"),
        ("time,5 nM\n", "no numbers"),
        ("time,5 nM\n0,1\n1,1.2.3\n2,3\n", "line 3, column 2"),
        ("time,5 nM\n0,1\n2,1\n1,1\n3,1\n4,1\n", "out of order"),
        ("Req vs Conc_X\tReq vs Conc_Y\n1\t2\n", "steady-state"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><ExperimentResults>&b;</ExperimentResults>', "damaged"),
    ],
)
def test_bad_files(tmp_path, content, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.read(written(tmp_path / "a.txt", content))


LIMITS = {name for name, value in vars(limits).items() if isinstance(value, limits.Limit)}


@pytest.mark.parametrize("name", sorted(LIMITS - {"FULL_COVARIANCE", "OPERATOR_RANK"}))  # those are the engine's alone
def test_limits(tmp_path, monkeypatch, name):
    path, options = exports.wide_workbook(tmp_path)
    monkeypatch.setattr(limits, name, limits.Limit(0, "things", "Use fewer."))
    with pytest.raises(sarfem.SarfemError, match="over the limit of 0"):
        sarfem.solve(sarfem.read(path, **options))


def test_a_ragged_table_is_refused_by_its_area(tmp_path):
    text = ",".join(["time", *(f"{n} nM" for n in range(1, 5000))]) + "\n" + "".join(f"{n},1\n" for n in range(20_000))
    with pytest.raises(sarfem.SarfemError, match="cells is over the limit"):
        sarfem.read(written(tmp_path / "a.csv", text))


def test_a_far_cell_is_refused_even_if_the_sheet_does_not_state_its_extent(tmp_path):
    book = Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"<dimension[^>]*>", b"", source.read(name)))
    with pytest.raises(sarfem.SarfemError, match="over the limit"):
        sarfem.read(tmp_path / "b.xlsx")
