"""A page server on loopback, started for one test."""

import io
import json
import os
import subprocess
import sys
import time
import zipfile
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest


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

    def api(self, name, /, **keywords):
        return json.loads(self.request("POST", f"/api/{name}", json.dumps(keywords))[1])

    def put(self, drop, name, content, headers=()):
        return self.request("PUT", f"/uploads/{drop}", content, headers, f"{self.url.query}&name={quote(name)}")

    def open(self, files, join=False):
        drop = self.api("begin")
        for name, content in files.items():
            assert self.put(drop, name, content)[0] == 200
        read = self.api("read", drop=drop)
        return read if isinstance(read, dict) else self.api("open", drop=drop, join=join)

    def names(self):
        return [series["name"] for series in self.api("overview")["series"]]

    def download(self):
        return zipfile.ZipFile(io.BytesIO(self.request("GET", "/outputs.zip")[1]))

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


@pytest.fixture
def new_tab(server, browser):
    asked, errors, permissions = [], [], ["clipboard-read", "clipboard-write"]
    granted = permissions if browser.browser_type.name == "chromium" else None
    window = browser.new_context(viewport={"width": 1280, "height": 720}, permissions=granted)

    def opened():
        page = window.new_page()
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(server.address)
        return page

    yield opened
    window.close()
    assert not errors and all(server.url.netloc in url or url.startswith("data:") for url in asked)
