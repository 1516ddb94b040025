"""Every file, column, line of a sheet and curve ends as used, or as left out with a reason."""

import ast
import json
import tempfile
from pathlib import Path

import exports
import pytest
from exports import NANOMOLAR, RESPONSE, TIME, lines, written
from hypothesis import given, settings
from hypothesis import strategies as st

import sarfem
from sarfem.biosensor.prepare.survey import survey
from sarfem.cli import main

EXTRA = {
    "fit 1": TIME,
    "Temperature": 0 * TIME + 25,
    "remark": ["fine"] * len(TIME),
    "spare": TIME / 9,
    "blank": 0 * TIME,
}


@settings(max_examples=60)
@given(
    titles=st.lists(st.sampled_from(list(EXTRA)), unique=True).flatmap(lambda more: st.permutations([*"WXYZ", *more])),
    marks=st.lists(st.sampled_from(["yes", "no", None]), min_size=3, max_size=3),
    stray_row=st.booleans(),
    stray_column=st.booleans(),
)
def test_nothing_is_dropped_in_silence(titles, marks, stray_row, stray_column):
    columns = {**dict(zip("WXYZ", RESPONSE)), **EXTRA}
    rows = [[name, value, mark] for name, value, mark in zip("WXYZ", NANOMOLAR, ["yes", *marks]) if mark]
    rows = [["curve", "conc (nM)", "use"], *rows, *[["Q", 1, "yes"]] * stray_row]
    with tempfile.TemporaryDirectory() as name:
        written(
            Path(name, "run.csv"), lines([["time", *titles], *zip(TIME, *(columns[title] for title in titles))], ",")
        )
        written(Path(name, "sheet.csv"), lines([row + ["operator"] * stray_column for row in rows], ","))
        found = survey(name, injection=(0, 120))

    def fates(source, kind):
        return [entry.fate for entry in found.entries if (entry.source, entry.kind) == (source, kind)]

    assert len(fates("run.csv", "column")) == len(titles) + 1
    assert fates("run.csv", "column").count("used") == len(found.traces) + 1
    assert fates("sheet.csv", "column") == ["used"] * 3 + ["not understood"] * stray_column
    assert fates("sheet.csv", "line") == ["used"] * (len(rows) - 1 - stray_row) + ["naming no curve"] * stray_row
    fitted, said = [curve.label for curve in found.data.curves], " ".join(found.data.notices)
    assert sorted(fitted) == [name for name, mark in zip("WXYZ", ["yes", *marks]) if mark == "yes"]
    assert all(found.account.fate(trace) for trace in found.traces)
    assert all(title in fitted or title in said for title in titles if title != "fit 1")


@pytest.mark.parametrize("write", exports.WRITERS)
def test_every_format_accounts_for_all_it_holds(tmp_path, write):
    path, options = write(tmp_path)
    found = survey(path, **options)
    assert all(found.account.fate(trace) for trace in found.traces)
    assert [entry for entry in found.entries if entry.fate == "not understood"] == []
    assert {entry.source.split(",")[0] for entry in found.entries} == {file.name for file in tmp_path.iterdir()}


def test_inspect_prints_the_account(tmp_path, capsys):
    path, _ = exports.t200(tmp_path)
    main(["inspect", str(path), "--injection", "0", "120"])
    text = " ".join(capsys.readouterr().out.split())
    assert "left out: a raw flow cell" in text and "left out as the vendor's fit: columns 3 " in text
    main(["inspect", str(path), "--json"])
    assert sum(entry["kind"] == "column" for entry in json.loads(capsys.readouterr().out)["account"]) == 24


def test_readers_do_not_import_what_comes_after_them():
    for path in Path(sarfem.__file__).parent.glob("biosensor/readers/**/*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert not [node for node in nodes if isinstance(node, ast.ImportFrom) and "prepare" in (node.module or "")]
