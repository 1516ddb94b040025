"""Chromium and Firefox, as they are installed."""

import shutil
import time
import zipfile
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

# Playwright drives a stock Firefox through WebDriver BiDi, which has no permission for the clipboard.
OPTIONS = {
    "chromium": {},
    "firefox": {"channel": "moz-firefox", "firefox_user_prefs": {"dom.events.testing.asyncClipboard": True}},
}


@contextmanager
def launched(name, downloads):
    if not (path := shutil.which(name) or shutil.which(f"{name}-esr")):
        pytest.skip(f"needs {name} on the PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield (running := playwright[name].launch(executable_path=path, downloads_path=downloads, **OPTIONS[name]))
        running.close()


def arrived(downloads, target):
    """Waits for a whole zip file, and moves it. Firefox does not tell Playwright of a download that a script starts."""
    for _ in range(1200):
        for path in downloads.iterdir():
            if path.suffix not in (".part", ".crdownload") and zipfile.is_zipfile(path):
                return shutil.move(path, target)
        time.sleep(0.05)
    raise TimeoutError("Nothing was downloaded.")
