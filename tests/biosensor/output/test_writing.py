"""The command loads only what it needs, and what goes wrong in writing costs neither old files nor the answer."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import exports
import numpy as np
import pytest
from distributed import LocalCluster
from truth import ONE_SITE, as_data, closed_form, noisy, quick

import sarfem
from sarfem.apps.batch.cluster import dask_executor
from sarfem.apps.cli import commands, main


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def held_open(monkeypatch):
    def hold(name):
        def replace(source, target, replace=os.replace):
            if Path(target).name == name:
                raise PermissionError(13, "The file is in use")
            replace(source, target)

        monkeypatch.setattr(os, "replace", replace)

    return hold


def test_the_report_needs_no_matplotlib(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "sarfem", "demo"]
    assert "matplotlib" not in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr


def test_public_names_are_not_hidden_by_modules():
    assert all(callable(getattr(sarfem, name)) for name in set(sarfem.__all__) - {"fem", "sar"})


@pytest.mark.parametrize("name", ["interactions.csv", "summary.json", "map.vtu"])
def test_a_file_that_cannot_be_replaced_changes_nothing(result, tmp_path, held_open, name):
    result.export(tmp_path)
    before = contents(tmp_path)
    held_open(name)
    with pytest.raises(sarfem.SarfemError, match="close programs"):
        quick(as_data(noisy(closed_form(ONE_SITE)))).export(tmp_path)
    assert contents(tmp_path) == before


def test_a_foreign_file_is_noticed_before_solving(tmp_path, monkeypatch, capsys):
    (tmp_path / "report.html").write_text("mine")
    monkeypatch.setattr(commands, "solve_with_regions", lambda *_: pytest.fail("solved"))
    assert main(["demo", "--out", str(tmp_path)]) == 2 and "report.html" in capsys.readouterr().err


def test_the_answer_is_printed_though_writing_fails(tmp_path, held_open, capsys):
    held_open("summary.json")
    assert main(["demo", "--paths", "0", "--out", str(tmp_path)]) == 2
    assert "2 interactions" in capsys.readouterr().out and not contents(tmp_path)


def test_home_and_no_temporary_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "full"))
    exports.long(tmp_path)
    assert main(["solve", "~/long.csv", "--paths", "0", "--out=~/out"]) == 0
    assert sarfem.load("~/out/result.sarfem").verdict == "measured"


def test_a_scheduler_without_workers_says_so(capsys):
    cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, dask_executor(cluster.scheduler_address):
        assert "has no workers" in capsys.readouterr().out


def test_a_large_report_stays_under_2_mb(tmp_path):
    time, molar = np.arange(-20, 700, 0.2), np.geomspace(1e-9, 1e-6, 60)
    data = as_data(noisy(closed_form(ONE_SITE, time, molar)), time, molar)
    quick(data, max_nodes=7000, tolerance=0, paths=2).export(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 2e6
