"""The local page, on servers that the tests start on loopback."""

import asyncio
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import exports
import pytest
from playwright.sync_api import expect, sync_playwright
from truth import noisy

import sarfem
from sarfem import limits
from sarfem.cli import main
from sarfem.page.uploads import Uploads

LABEL = "<img src=x onerror=document.title='ran'>"


class Server:
    def __init__(self, temporary):
        command = [sys.executable, "-m", "sarfem", "page", "--no-browser"]
        self.temporary, environment = temporary, {**os.environ, "TMPDIR": str(temporary)}
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        self.address = self.process.stdout.readline().split()[-1]
        self.url = urlsplit(self.address)

    def request(self, method, path, body=None, headers=(), query=None):
        with closing(HTTPConnection(self.url.netloc, timeout=120)) as connection:
            connection.request(method, f"{path}?{self.url.query if query is None else query}", body, dict(headers))
            response = connection.getresponse()
            return response.status, response.read()

    def api(self, name, **keywords):
        return json.loads(self.request("POST", f"/api/{name}", json.dumps(keywords))[1])

    def put(self, drop, name, content, headers=()):
        return self.request("PUT", f"/uploads/{drop}", content, headers, f"{self.url.query}&name={quote(name)}")

    def open(self, name, content):
        self.put(drop := self.api("begin"), name, content)
        return self.api("open", drop=drop)

    def solve(self, **keywords):
        self.api("solve", **keywords)
        while (overview := self.api("overview"))["progress"]:
            time.sleep(0.05)
        return [series["status"] for series in overview["series"]]

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=60)


@pytest.fixture
def server(tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("temporary"))
    yield running
    if running.process.poll() is None:
        running.stop()


def table(titles, curves):
    return exports.lines([["time (s)", *titles], *zip(exports.TIME, *noisy(curves, 0.1))], ",").encode()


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
    for name in ("../a.csv", "run/../../../a.csv", str(server.temporary / "a.csv"), "..\\a.csv", "C:a.csv", ""):
        assert server.put(drop, name, b"1")[0] == 400
    status, said = server.put(drop, "big.csv", None, {"Content-Length": str(limits.FILE_BYTES.most + 1)})
    assert status == 400 and b"over the limit" in said
    assert server.put(drop, "run/a.csv", b"1")[0] == 200
    assert [path.parent.name for path in server.temporary.rglob("*.csv")] == ["run"]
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
    server.open("run.csv", table(titles, [*exports.RESPONSE, *exports.RESPONSE]))
    server.api("change", series=1, fields={"injection": "0 120", "corrections": "magic"}, uses={})
    assert [status[:6] for status in server.solve()] == ["Measur", "failed"]
    assert "magic" in server.api("answer", series=1)["error"]
    # Fields cannot name a file, and a bad upload leaves the run open.
    assert "no such field" in server.api("change", series=1, fields={"prior": str(tmp_path)}, uses={})["error"]
    assert str(server.temporary) not in server.open("notes.txt", b"nothing")["error"]
    server.api("change", series=1, fields={"corrections": "", "window": "soon"}, uses={})
    curves = server.api("curves", series=1)
    assert "write it like" in curves["missing"][0] and curves["fields"]["injection"] == "0 120"
    server.api("change", series=1, fields={"window": "-5 300"}, uses={})
    assert server.solve(series=1)[1].startswith("Measured")
    assert "--sample=mutant" in server.api("answer", series=1)["command"]


def test_cancel_download_and_reopen(server):
    server.api("demo")
    server.api("solve", series=0)
    server.api("cancel")
    assert server.api("overview")["progress"] is None
    (status,) = server.solve(series=0)
    with zipfile.ZipFile(io.BytesIO(server.request("GET", "/outputs.zip")[1])) as outputs:
        assert "simulated-demo.csv" in outputs.namelist()
        server.open("result.sarfem", outputs.read("result.sarfem"))
    assert server.api("answer", series=0)["headline"] == status


def test_what_stops_the_start_is_named(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "full"))
    with pytest.raises(sarfem.SarfemError, match="TMPDIR"), Uploads():
        pass
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert main(["page"]) == 2 and "[page]" in capsys.readouterr().err


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_from_export_to_download_in_chromium(server, tmp_path, monkeypatch):
    spoiled = exports.RESPONSE * [[1], [1], [0.5], [1]]
    (tmp_path / "my run.csv").write_bytes(table(["first", "second", LABEL, "last"], spoiled))
    asked, errors = [], []
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(
            viewport={"width": 1280, "height": 720}, permissions=["clipboard-read", "clipboard-write"]
        )
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(server.address)
        page.set_input_files("#files", tmp_path / "my run.csv")
        expect(page.locator("#missing")).to_contain_text("No concentration")
        page.locator("input.asked").fill(",".join(f"{value}nM" for value in exports.NANOMOLAR))
        page.keyboard.press("Enter")
        expect(page.locator("#prepared svg")).to_be_visible()
        page.locator("[data-curve='3']").dispatch_event("click")
        expect(page.get_by_label(f"Use of {LABEL}")).to_have_value("out")
        end = page.locator(".handle.window").last.bounding_box()
        drag(page, (end["x"] + end["width"] - 4, end["y"] + 80), (end["x"] - 60, end["y"] + 80))
        expect(page.locator("[name=window]")).not_to_have_value("")
        expect(page.locator("#progress")).to_be_empty()
        page.reload()
        expect(page.get_by_label(f"Use of {LABEL}")).to_have_value("out")
        page.locator("#solve").press("Enter")
        expect(page.locator("#headline")).to_contain_text("Measured")
        expect(page.locator("#map svg")).to_be_visible()
        page.locator("#map").evaluate("map => map.scrollIntoView({block: 'center'})")
        box = page.locator("#map svg").bounding_box()
        drag(page, (box["x"] + 80, box["y"] + 30), (box["x"] + 420, box["y"] + 300))
        expect(page.locator("#regions")).to_contain_text("100.0%")
        page.get_by_text("Copy the command").click()
        expect(page.locator("#progress")).to_have_text("Copied")
        command, python = page.evaluate("navigator.clipboard.readText()"), page.inner_text("#python")
        with page.expect_download() as download:
            page.click("#download")
        with zipfile.ZipFile(download.value.path()) as outputs:
            downloaded = json.loads(outputs.read("summary.json"))
        assert page.title() == "sarfem" and page.evaluate("document.documentElement.scrollWidth") <= 1280
        browser.close()
    assert not errors and all(server.url.netloc in url or url.startswith("data:") for url in asked)
    assert downloaded["overall"]["kd"] == pytest.approx(exports.SITES[0][1], rel=0.02)
    monkeypatch.chdir(tmp_path)
    for again in (lambda: main(shlex.split(command)[1:]), lambda: exec(python, {})):
        again()
        summary = json.loads((tmp_path / "results" / "summary.json").read_text(encoding="utf-8"))
        assert [summary[name] == downloaded[name] for name in ("overall", "interactions")] == [True, True]
        shutil.rmtree(tmp_path / "results")
