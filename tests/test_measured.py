"""The commands of docs/formats.md on public measured files. SARFEM_REAL_DATA names the folder that holds them."""

import os
import re
import shlex
from pathlib import Path

import pytest

from sarfem.cli import main

FORMATS = (Path(__file__).parents[1] / "docs" / "formats.md").read_text(encoding="utf-8")
LONG = re.compile("carterra|octet-single-cycle")  # their search tries several sites behind transport
COMMANDS = [
    pytest.param(command, marks=[pytest.mark.slow] if LONG.search(command) else [])
    for command in re.findall(r"`sarfem (solve [^`]+)`", FORMATS)
]


@pytest.mark.skipif("SARFEM_REAL_DATA" not in os.environ, reason="SARFEM_REAL_DATA is not set")
@pytest.mark.parametrize("command", COMMANDS)
def test_documented_commands(command, monkeypatch, capsys):
    monkeypatch.chdir(os.environ["SARFEM_REAL_DATA"])
    assert main([*shlex.split(command), "--paths", "0"]) == 0
    printed = capsys.readouterr().out
    assert re.match("Measured|Bounded", printed) and re.search(r"[1-5] interaction", printed)
    assert float(re.search(r"residual ([\d.]+)%", printed)[1]) < 7
