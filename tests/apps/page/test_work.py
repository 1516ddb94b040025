"""The page's work: it agrees with `sarfem batch`, and a download holds all of it."""

import csv
import json

import exports
import numpy as np
import pytest

import sarfem
from sarfem.apps.page import entries
from sarfem.cli import main

DOSES = [0, *exports.NANOMOLAR]
WEAKER = exports.closed_form([(1e5, 2e-2, 100)], exports.TIME, np.array(exports.NANOMOLAR) * 1e-9, 120)


def screen():
    """A file for each design, with a blank that drifts in its own way. The clock hides the injection's start."""
    files = {}
    for number, (name, curves) in enumerate({"tight": exports.RESPONSE, "weak": WEAKER, "dead": 0 * WEAKER}.items()):
        rows = np.vstack([0 * exports.TIME, curves]) - number * exports.TIME / 100
        noise = 0.1 * np.random.default_rng(number).standard_normal(rows.shape)
        table = [["time (s)", *(f"{name} {dose} nM" for dose in DOSES)], *zip(exports.TIME + 50, *(rows + noise))]
        files[f"screen/{name}.csv"] = exports.lines(table, ",").encode()
    return files | {"screen/Screenshot 10:32.png": b"\x89PNG\r\n"}


def written(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


def test_the_page_and_batch_agree(server, tmp_path):
    written(screen(), tmp_path)
    assert main(["batch", str(tmp_path / "screen"), "--out", str(tmp_path / "out")]) == 0
    server.open(screen())
    assert sorted(status.split(":")[0] for status in server.solve()) == ["Measured", "Measured", "No binding found"]
    with server.download() as outputs:
        for name in ("tight", "weak", "dead"):
            path = f"series/{name}/summary.json"
            own, other = json.loads(outputs.read(path)), json.loads((tmp_path / "out" / path).read_bytes())
            for key in ("verdict", "overall", "interactions", "corrections", "relative_residual", "sources"):
                assert own[key] == other[key], (name, key)
            assert [source["name"] for source in own["sources"]] == [f"{name}.csv"]
        for name in ("ranking.csv", "groups.csv"):
            assert outputs.read(name) == (tmp_path / "out" / name).read_bytes()


def test_a_series_has_its_own_blank_and_no_other(server):
    server.open(screen())
    place = server.names().index("weak")
    before = server.api("curves", series=place)
    (blank,) = (curve for curve in before["curves"] if curve["use"] == "blank")
    assert blank["label"] == "weak 0 nM"
    recorded, prepared = (
        {layer["name"]: layer["colour"] for layer in before[key]["layers"]} for key in ("recorded", "prepared")
    )
    assert prepared.items() <= recorded.items()
    server.api("use", series=place, curve=blank["number"], use="out")
    assert not any("Blank subtracted" in notice for notice in server.api("curves", series=place)["notices"])


def test_a_curve_that_the_reader_set_aside_has_a_row_and_can_be_fitted(server, tmp_path):
    server.open({"run.blr": exports.blr(tmp_path)[0].read_bytes()})
    (aside,) = (curve for curve in server.api("curves", series=0)["curves"] if curve["use"] == "out")
    server.api("use", series=0, curve=aside["number"], use="fit")
    assert aside["reason"] and len(server.api("curves", series=0)["prepared"]["layers"]) == 5


def test_a_time_in_minutes_is_drawn_in_seconds(server):
    rows = [["time", *(f"{dose} nM" for dose in exports.NANOMOLAR)], *zip(exports.TIME / 60, *exports.RESPONSE)]
    server.open({"run.csv": exports.lines(rows, ",").encode()})
    server.api("set", series=0, fields={"time-unit": "min"})
    panel = server.api("curves", series=0)["recorded"]
    assert panel["x"].endswith("(s)") and panel["layers"][0]["x"][-1] == pytest.approx(exports.TIME[-1], abs=0.1)


def test_a_download_holds_the_whole_work(server, tmp_path, monkeypatch):
    server.open(screen())
    tight, weak, dead = map(server.names().index, ("tight", "weak", "dead"))
    server.api("set", series=dead, fields={"corrections": "magic"})
    server.api("set", series=tight, fields={"window": "30 330"}, shared=True)
    server.solve()
    region = server.api("region", series=tight, kd=[None, 1e-2], ka=[None, None])
    server.solve(series=tight)
    server.api("group", series=tight, name="parent")
    server.api("compare", first="parent", second="weak")
    server.api("set", series=weak, fields={"corrections": "magic"})
    statuses = server.solve(series=weak)
    assert statuses[weak].startswith("Measured") and "last solve failed" in statuses[weak]
    assert server.api("answer", series=weak)["headline"].startswith("Measured")

    archive = server.request("GET", "/outputs.zip")[1]
    (tmp_path / "work.zip").write_bytes(archive)
    with server.download() as outputs:
        table = {
            row["name"]: row for row in csv.DictReader(outputs.read("campaign.csv").decode("utf-8-sig").splitlines())
        }
        assert "magic" in table["dead"]["error"] and "outdated" in table["weak"]["warnings"]
        assert b"weak, against parent" in outputs.read("comparison/comparison.txt")
        assert b"outdated" in outputs.read("series/weak/report.html")
    names, settings = server.names(), [server.api("curves", series=n) for n in range(3)]
    server.open({"work.zip": archive})
    assert server.names() == names and [each["status"] for each in server.api("overview")["series"]] == statuses
    assert [server.api("curves", series=n) for n in range(3)] == settings
    assert "weak, against parent" in server.api("study")["comparison"]
    answer = server.api("answer", series=tight)
    assert answer["regions"] == region and not answer["outdated"] and server.api("answer", series=weak)["outdated"]
    monkeypatch.chdir(tmp_path)
    exec(answer["python"], scope := {})
    assert str(scope["result"]).startswith(answer["headline"])

    server.open({"work.zip": archive}, join=True)
    assert server.names() == names + [f"{name} (2)" for name in names]
    with server.download() as outputs:
        assert sum(name.endswith("result.sarfem") for name in outputs.namelist()) == 4


def test_the_python_of_a_reopened_or_joint_result_runs(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written({"run.csv": exports.noisy_csv([f"{dose} nM" for dose in exports.NANOMOLAR], exports.RESPONSE)}, tmp_path)
    sarfem.solve(sarfem.read("run.csv", window=(-10, 280)), paths=0).export("earlier")
    server.open({"earlier/result.sarfem": (tmp_path / "earlier" / "result.sarfem").read_bytes()})
    server.open({"run.csv": (tmp_path / "run.csv").read_bytes()}, join=True)
    assert server.api("together", series=[0, 1]) == 2
    while server.api("overview")["progress"]:
        pass
    for series, runs in ((0, []), (2, ["earlier", "run"])):
        exec(server.api("answer", series=series)["python"], scope := {})
        assert list(scope["result"].runs) == runs


@pytest.mark.parametrize("text", ["1.5, 3 nM", "1.5nM,3nM", "1,5\t3 nM", "1,5 nM\r\n3 nM\r\n", "1,5; 3 nM"])
def test_concentrations_as_people_type_and_paste_them(text):
    assert [value.replace(" ", "") for value in entries.concentrations(text)] == ["1.5nM", "3nM"]


def test_a_concentration_with_two_readings_is_refused():
    with pytest.raises(sarfem.SarfemError, match="two readings"):
        entries.concentrations("1,500 nM")
