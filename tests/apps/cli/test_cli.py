import json
import subprocess
import sys

import exports
import pytest
from truth import assert_sites

import sarfem
from sarfem.cli import main

FILES = {"map.vtu", "levels.pvd", "report.html", "interactions.csv", "result.sarfem", "summary.json"}


def test_demo(tmp_path):
    done = subprocess.run([sys.executable, "-m", "sarfem", "demo"], cwd=tmp_path, capture_output=True, check=True)
    assert b"simulated" in done.stdout and b"2 interactions" in done.stdout
    assert {path.name for path in (tmp_path / "sarfem-demo").iterdir()} >= FILES


def test_solve_passes_its_flags_on_and_shows_progress_on_a_terminal(tmp_path, capsys, monkeypatch):
    path, _ = exports.octet_raw(tmp_path)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    flags = "--injection 0 120 --concentrations 12.5nM,50nM,1.5uM --curves 1-2,D1"
    flags += " --domain -4 0 3 7 --paths 3 --corrections none"
    assert main(["solve", str(path), *flags.split(), "--out", str(tmp_path / "out")]) == 0
    result = sarfem.load(tmp_path / "out" / "result.sarfem")
    assert_sites(result, exports.SITES, rtol=0.01)
    assert (result.settings["domain"], len(result.samples)) == ([[-4, 0], [3, 7]], 3)
    assert "level 0" in capsys.readouterr().err


def test_inspect_says_what_is_missing(tmp_path, capsys):
    path, _ = exports.octet_raw(tmp_path)
    assert main(["inspect", str(path), "--json", "--plot", str(tmp_path / "a.png")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["format"] == "Octet raw text" and not found["ready"] and "--concentrations" in found["missing"][0]
    assert [curve["injections"] for curve in found["curves"]] == [[[0, 120]]] * 4
    assert main(["inspect", str(exports.t200(tmp_path)[0]), "--plot", str(tmp_path / "a.png")]) == 0
    assert "Ready to solve" in capsys.readouterr().out and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line, words",
    [
        ("solve missing.txt", "does not exist"),
        ("solve RawData0.xls", "concentration"),
        ("solve wide.csv --domain 0 -4 3 7", "reversed"),
        ("solve wide.csv --injection 0", "--injection"),
        ("solve wide.csv --paths 0 --out wide.csv", "Cannot write"),
        ("batch missing.csv --out out", "does not exist"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, capsys, monkeypatch, line, words):
    exports.octet_raw(tmp_path), exports.wide(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message


def test_help_loads_no_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sarfem", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "batch" in done.stdout and "argparse" in loaded
    assert not loaded & {
        "numpy",
        "matplotlib",
        "meshio",
        "olefile",
        "python_calamine",
        "defusedxml",
        "distributed",
        "loky",
    }
