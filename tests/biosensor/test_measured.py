"""The commands of docs/formats.md on public measured files. SARFEM_REAL_DATA names the folder that holds them."""

import json
import os
import re
import shlex
from pathlib import Path

import pytest
from referee import assert_tells_every_step

import sarfem
from sarfem.biosensor.output.methods import methods_text
from sarfem.cli import main

pytestmark = pytest.mark.skipif("SARFEM_REAL_DATA" not in os.environ, reason="SARFEM_REAL_DATA is not set")

FORMATS = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
COMMANDS = re.findall(r"`sarfem solve ([^`]+)`", FORMATS)
# By folder: the constants of the whole response, and the factor by which they may differ.
PUBLISHED = {  # other programs' 1:1 fits
    "biacore-t200-cd16": ({"KD": 7.9e-8, "kd": 0.056}, 1.3),
    "biacore-t200-ch31": ({"ka": 1.9e3, "kd": 1.2e-4}, 1.4),
    "biacore-insight": ({"KD": 2.2e-7}, 1.3),
    "octet-results": ({"ka": 5.7e3, "kd": 2.9e-4}, 1.8),
    "gator": ({"ka": 1.6e5, "kd": 1.5e-3}, 1.6),
    "long-csv": ({"ka": 1e3, "kd": 1e-2, "rmax": 5}, 1.01),  # simulated by its source
}
UNPUBLISHED = {  # sarfem's own values: these show a change, and not that it is right
    "biacore-blr": ({"ka": 1.4e6}, 2),
    "octet-frd": ({"KD": 2.7e-9}, 2),
    "octet-single-cycle": ({"KD": 3e-7}, 2),
    "carterra": ({"KD": 1.1e-9}, 2),
    "wide-csv": ({"KD": 2.1e-8}, 2),
}


@pytest.fixture(autouse=True)
def among_the_files(monkeypatch):
    monkeypatch.chdir(os.environ["SARFEM_REAL_DATA"])


def case(command):
    name = command.split()[0]
    return pytest.param(command, id=name, marks=[pytest.mark.slow] * (name == "carterra"))  # it takes minutes


@pytest.mark.parametrize("command", list(map(case, COMMANDS)))
def test_documented_commands(command, tmp_path, request):
    assert main(["solve", *shlex.split(command), "--paths", "0", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    folder = re.split("[/ ]", command)[0]
    constants, factor = (PUBLISHED | UNPUBLISHED)[folder]
    assert summary["relative_residual"] < 0.07
    found = summary["overall"] or summary["interactions"][0]
    for name, value in constants.items():
        assert 1 / factor < found[name] / value < factor, name
    assert (tmp_path / "report.html").exists() and (tmp_path / "map.vtu").exists()
    assert summary["verdict"] in ("measured", "bounded")
    result = sarfem.load(tmp_path / "result.sarfem")
    assert_tells_every_step((tmp_path / "methods.txt").read_text(encoding="utf-8"), result.record, result.data)


@pytest.mark.slow
def test_the_methods_of_every_series():
    for case in json.loads(Path("corpus.json").read_text(encoding="utf-8")).values():
        files = [path for pattern in case["files"] for path in sorted(Path().glob(pattern))]
        result = sarfem.solve(sarfem.read(files, **case.get("read", {})), paths=0)
        assert_tells_every_step(methods_text(result), result.record, result.data)


def test_a_screen_with_no_option_but_the_unit():
    results = {
        name: sarfem.solve(data, paths=0) for name, data in sarfem.read_all("screen", concentration_unit="nM").items()
    }
    assert sorted(name for name, result in results.items() if result.overall) == ["EGF 1", "EGF 2", "EGF 3"]
    low, high = sarfem.combine(results).KD_interval
    assert low < 9e-8 < high  # the mean of the source's three values


def test_two_ligands_on_one_plate_are_not_pooled():
    found = sarfem.read_all("octet-two-ligands/COVA1-07", injection=(1020, 1140))
    assert [[curve.label[0] for curve in data.curves] for data in found.values()] == [list("ABCD"), list("EFGH")]
