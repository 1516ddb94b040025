"""The page in Chromium."""

import json
import shlex
import shutil
import zipfile

import exports
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from truth import noisy

from sarfem.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")

LABEL = "<img src=x onerror=document.title='ran'>"
PLATE = [f"{name} {value} nM" for name in ("wild", "mutant") for value in exports.NANOMOLAR]


@pytest.fixture
def new_tab(server):
    asked, errors = [], []
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        window = browser.new_context(
            viewport={"width": 1280, "height": 720}, permissions=["clipboard-read", "clipboard-write"]
        )

        def opened():
            page = window.new_page()
            page.on("request", lambda request: asked.append(request.url))
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(server.address)
            return page

        yield opened
        browser.close()
    assert not errors and all(server.url.netloc in url or url.startswith("data:") for url in asked)


def upload(page, titles, curves):
    page.set_input_files(
        "#files", {"name": "run.csv", "mimeType": "text/csv", "buffer": exports.noisy_csv(titles, curves)}
    )


def enter(page, name, text):
    page.fill(f"[name={name}]", text)
    page.keyboard.press("Enter")


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def test_from_export_to_download_in_chromium(new_tab, tmp_path, monkeypatch):
    spoiled = exports.RESPONSE * [[1], [1], [0.5], [1]]
    (tmp_path / "my run.csv").write_bytes(exports.noisy_csv(["first", "second", LABEL, "last"], spoiled))
    page = new_tab()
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
    assert downloaded["overall"]["kd"] == pytest.approx(exports.SITES[0][1], rel=0.02)
    monkeypatch.chdir(tmp_path)
    for again in (lambda: main(shlex.split(command)[1:]), lambda: exec(python, {})):
        again()
        summary = json.loads((tmp_path / "results" / "summary.json").read_text(encoding="utf-8"))
        assert [summary[name] == downloaded[name] for name in ("overall", "interactions")] == [True, True]
        shutil.rmtree(tmp_path / "results")


def test_results_are_not_wiped_unasked_nor_edited_from_a_stale_tab(new_tab, server):
    first = new_tab()
    upload(first, PLATE[:4], exports.RESPONSE)
    first.click("#solve")
    expect(first.locator("#headline")).to_contain_text("Measured")
    for figure in ("#fit svg", "#map svg"):
        expect(first.locator(figure).first).to_be_in_viewport(ratio=1)
    first.click("#show-curves")
    second = new_tab()
    for answer, status in (("dismiss", "Measured"), ("accept", "not solved")):
        second.once("dialog", lambda dialog, answer=answer: getattr(dialog, answer)())
        with second.expect_event("dialog"):
            upload(second, PLATE[4:], exports.RESPONSE)
        expect(second.locator("#progress")).to_be_empty()
        assert server.api("overview")["series"][0]["status"].startswith(status)
    enter(first, "window", "0 200")
    expect(first.locator("#error")).to_contain_text("Another tab")
    assert server.api("curves", series=0)["fields"] == {}


def test_a_plate_is_a_table_and_reopens_from_its_download(new_tab, tmp_path):
    page = new_tab()
    page.on("dialog", lambda dialog: dialog.accept())
    weaker = exports.closed_form([(1e5, 2e-2, 100)], exports.TIME, np.array(exports.NANOMOLAR) * 1e-9, 120)
    upload(page, PLATE, [*exports.RESPONSE, *weaker])
    page.click("#solve-all")
    expect(page.locator("#plate td:nth-child(2)")).to_have_text(["measured"] * 2)
    affinities = page.locator("#plate td:nth-child(6)").all_inner_texts()
    assert [float(text.split()[0]) for text in affinities] == pytest.approx([50, 200], rel=0.03)
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "outputs.zip")
    shutil.unpack_archive(tmp_path / "outputs.zip", tmp_path / "outputs")
    assert {"map.svg", "methods.txt"} <= {path.name for path in (tmp_path / "outputs" / "series" / "wild").rglob("*")}
    for field, path in (("#files", "outputs.zip"), ("#folder", "outputs")):
        page.click("#demo")
        expect(page.locator("#series button")).to_have_count(1)
        page.set_input_files(field, tmp_path / path)
        expect(page.locator("#series button")).to_have_count(2)
        expect(page.locator("#plate")).to_be_visible()
        assert sorted(page.locator("#plate td:nth-child(6)").all_inner_texts()) == sorted(affinities)
    page.locator("#plate").get_by_text("mutant").click()
    expect(page.locator("#methods")).to_contain_text("Sensorgrams of mutant")


def test_the_page_speaks_of_its_fields_and_takes_what_people_type(new_tab):
    page = new_tab()
    upload(page, [f"{value * 0.15} ug/ml" for value in exports.NANOMOLAR], exports.RESPONSE)
    expect(page.locator("#missing")).to_contain_text("“Molecular weight”")
    assert "--" not in page.inner_text("#curves") and "Python" not in page.inner_text("#curves")
    enter(page, "molecular-weight", "150 kDa")
    enter(page, "injection", "0, 120")
    expect(page.locator("#uses td:nth-child(2)").first).to_have_text("12.5 nM")
    page.click("#solve")
    expect(page.locator("#command")).to_contain_text("--molecular-weight=150000 --injection 0 120")


def test_a_curve_that_was_dropped_is_shown_so_and_can_be_taken_back(new_tab, tmp_path):
    page = new_tab()
    for well, value, row in zip("ABCDH", [*exports.NANOMOLAR, 1500], noisy([*exports.RESPONSE, 0 * exports.TIME], 0.1)):
        rows = [["Conc1", value * 1e-9], ["Time1", "Data1"], *zip(exports.TIME, row)]
        exports.written(tmp_path / f"{well}1Results.txt", exports.lines(rows))
    page.set_input_files("#files", sorted(tmp_path.glob("*.txt")))
    expect(page.get_by_label("Use of H1")).to_have_value("out")
    expect(page.locator("#uses")).to_contain_text("far below other sensors")
    page.get_by_label("Use of H1").select_option("fit")
    expect(page.locator("#uses")).not_to_contain_text("far below")
    expect(page.get_by_label("Use of H1")).to_have_value("fit")
    expect(page.locator("#prepared path title")).to_have_count(5)
