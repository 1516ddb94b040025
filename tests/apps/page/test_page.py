"""The local page, on servers that the tests start on loopback."""

import asyncio
import os
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import exports
import pytest

import sarfem
from sarfem._base import limits
from sarfem._base.errors import option
from sarfem.apps.page import entries
from sarfem.apps.page.uploads import Uploads
from sarfem.apps.page.wording import in_page_words
from sarfem.cli import main


def test_only_the_opened_page_is_served(server):
    assert server.url.hostname == "127.0.0.1" and server.request("GET", "/")[0] == 200
    for method, path in (("GET", "/"), ("POST", "/api/demo"), ("PUT", "/uploads/1"), ("GET", "/outputs.zip")):
        refused = [server.request(method, path, query=query) for query in ("", "token=wrong", "token=%C3%A9")]
        for header in ({"Host": "example.invalid"}, {"Origin": "http://example.invalid"}, {"Origin": "null"}):
            refused.append(server.request(method, path, headers=header))
        assert {status for status, _ in refused} == {403}
    assert server.api("overview")["series"] == []


def test_uploads_stay_in_their_folder_and_go_on_exit(server):
    drop = server.api("begin")
    for name in ("../a.csv", "run/../../../a.csv", str(server.temporary / "a.csv"), ""):
        assert server.put(drop, name, b"1")[0] == 400
    status, said = server.put(drop, "big.csv", None, {"Content-Length": str(limits.FILE_BYTES.most + 1)})
    assert status == 400 and b"over the limit" in said
    assert server.put(drop, "run/a.csv", b"1")[0] == 200
    for name in ("run/..\\a.csv", "run/C:a.csv"):  # plain names, except on Windows
        assert server.put(drop, name, b"1")[0] == (400 if os.name == "nt" else 200)
    assert {path.parent.name for path in server.temporary.rglob("*.csv")} == {"run"}
    server.stop()
    assert not list(server.temporary.iterdir())


@pytest.mark.parametrize("name, most", [("FILE_BYTES", 15), ("UNPACKED_BYTES", 25), ("FILES", 1)])
def test_limits_hold_for_what_is_really_sent(monkeypatch, name, most):
    async def chunks(count):
        for _ in range(count):
            yield bytes(10)

    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=most))
    with Uploads() as uploads:
        asyncio.run(uploads.store(drop := uploads.begin(), "a", 0, chunks(1)))
        with pytest.raises(sarfem.SarfemError, match="over the limit"):
            asyncio.run(uploads.store(drop, "b", 0, chunks(2)))
        assert [path.name for path in uploads.folder(drop).iterdir()] == ["a"]


def test_mistakes_lose_nothing(server, tmp_path):
    titles = [f"{name} {value} nM" for name in ("wild", "mutant") for value in exports.NANOMOLAR]
    server.open({"run.csv": exports.noisy_csv(titles, [*exports.RESPONSE, *exports.RESPONSE])})
    server.api("set", series=1, fields={"injection": "0 120", "corrections": "magic"})
    assert [status[:6] for status in server.solve()] == ["Measur", "failed"]
    assert "magic" in server.api("answer", series=1)["error"]
    # Fields cannot name a file, and a bad upload leaves the run open.
    assert "no such field" in server.api("set", series=1, fields={"prior": str(tmp_path)})["error"]
    assert str(server.temporary) not in server.open({"notes.txt": b"nothing"})["error"]
    server.api("set", series=1, fields={"corrections": "", "window": "soon"})
    curves = server.api("curves", series=1)
    assert "write it like" in curves["missing"][0] and curves["own"]["injection"] == "0 120"
    server.api("set", series=1, fields={"window": "-5 300"})
    assert server.solve(series=1)[1].startswith("Measured")
    assert "--sample=mutant" in server.api("answer", series=1)["command"]


def test_cancel_download_and_reopen(server):
    server.api("demo", drop=(drop := server.api("begin")))
    server.api("open", drop=drop)
    server.api("solve", series=0)
    server.api("cancel")
    assert server.api("overview")["progress"] is None
    (status,) = server.solve(series=0)
    with server.download() as outputs:
        assert "simulated-demo.csv" in outputs.namelist()
        server.open({"result.sarfem": outputs.read("result.sarfem")})
    assert server.api("answer", series=0)["headline"] == status


def test_what_stops_the_start_is_named(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "full"))
    with pytest.raises(sarfem.SarfemError, match="TMPDIR"), Uploads():
        pass
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert main(["page"]) == 2 and "[page]" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text", ["0 180", "0, 180", "0,180", "0-180", "0 – 180 s", "(0, 180)", "0 s to 180 s", "0,0 180,0"]
)
def test_spans_as_people_type_them(text):
    assert [[*map(float, span)] for span in entries.spans("injection", f"{text}; -10 - 5")] == [[0, 180], [-10, 5]]


@pytest.mark.parametrize("text", ["150 kDa", "150kD", "150000", "150,000", "150 000 g/mol", "1.5e5 Da", "150,0 kDa"])
def test_weights_as_people_type_them(text):
    assert float(entries.weight(text)) == 150_000


@pytest.mark.parametrize(
    "parse",
    [lambda: entries.weight("1,500 kDa"), lambda: entries.weight("heavy"), lambda: entries.spans("window", "0 1,200")],
)
def test_entries_with_two_readings_or_none_are_refused(parse):
    with pytest.raises(sarfem.SarfemError, match="write it like"):
        parse()


def test_no_message_of_the_package_names_a_flag_on_the_page():
    for folder in ("readers", "prepare", "findings", "fitting", "specified", "data"):
        for path in (Path(sarfem.__file__).parent / "biosensor" / folder).resolve(strict=True).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            flags = re.findall(r"--[a-z][a-z-]+", text) + [
                option(name) for name in re.findall(r"""option\(['"](\w+)""", text)
            ]
            left = [flag for flag in flags if re.search("--|Python", in_page_words(flag))]
            assert not left, path


def test_a_folder_of_runs_is_a_plate(server):
    drop, titles = server.api("begin"), [f"{value} nM" for value in exports.NANOMOLAR]
    for name in ("Monday", "Friday"):
        server.put(drop, f"project/{name}/run.csv", exports.noisy_csv(titles, exports.RESPONSE))
    server.api("read", drop=drop)
    server.api("open", drop=drop)
    assert [status[:8] for status in server.solve()] == ["Measured"] * 2
    assert server.api("answer", series=0)["command"].startswith("sarfem solve project/Friday ")
