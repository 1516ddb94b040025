"""The page in Chromium and in Firefox."""

import json
import re
import shlex
import shutil
import zipfile

import exports
import numpy as np
import pytest
from browsers import arrived
from handling import drag, enter, flag, paste, upload
from playwright.sync_api import expect
from truth import noisy

from sarfem.cli import main

LABEL = "<img src=x onerror=document.title='ran'>"
PLATE = [f"{name} {value} nM" for name in ("wild", "mutant") for value in exports.NANOMOLAR]
WEAKER = exports.closed_form([(1e5, 2e-2, 100)], exports.TIME, np.array(exports.NANOMOLAR) * 1e-9, 120)
FITS = "document.documentElement.scrollWidth <= innerWidth"
SMALLEST_TEXT = """(selector) => {
    const svg = document.querySelector(`${selector} svg`);
    return (10 * svg.getBoundingClientRect().width) / svg.viewBox.baseVal.width;
}"""


def test_from_export_to_download(new_tab, downloads, tmp_path, monkeypatch):
    spoiled = exports.RESPONSE * [[1], [1], [0.5], [1]]
    (tmp_path / "my run.csv").write_bytes(exports.noisy_csv(["first", "second", LABEL, "last"], spoiled))
    page = new_tab()
    page.set_input_files("#files", tmp_path / "my run.csv")
    expect(page.locator("#missing")).to_contain_text("No concentration")
    page.locator("input.asked").first.press_sequentially(",".join(f"{value}nM" for value in exports.NANOMOLAR))
    page.keyboard.press("Enter")
    expect(page.locator("#prepared svg")).to_be_visible()
    for event in ("pointerdown", "pointerup"):
        page.locator("[data-curve='3']").dispatch_event(event)
    expect(page.get_by_label(f"Use of {LABEL}")).to_have_value("out")
    drag(page, end := flag(page, "window"), np.add(end, [-60, 80]))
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
    page.locator("#regions").get_by_text("Remove").click()
    expect(page.locator("#regions")).to_be_empty()
    page.get_by_text("Copy the command").click()
    expect(page.locator("#progress")).to_have_text("Copied")
    command, python = page.evaluate("navigator.clipboard.readText()"), page.inner_text("#python")
    page.click("#download")
    with zipfile.ZipFile(arrived(downloads, tmp_path / "outputs.zip")) as outputs:
        downloaded = json.loads(outputs.read("summary.json"))
    assert page.title() == "sarfem" and page.evaluate("document.documentElement.scrollWidth") <= 1280
    assert downloaded["overall"]["kd"] == pytest.approx(exports.SITES[0][1], rel=0.02)
    monkeypatch.chdir(tmp_path)
    for again in (lambda: main(shlex.split(command)[1:]), lambda: exec(python, {})):
        again()
        summary = json.loads((tmp_path / "results" / "summary.json").read_text(encoding="utf-8"))
        assert [summary[name] == downloaded[name] for name in ("overall", "interactions")] == [True, True]
        shutil.rmtree(tmp_path / "results")


def test_new_files_join_or_replace_as_the_user_says_once_they_are_read(new_tab):
    page = new_tab()
    upload(page, PLATE[:4], exports.RESPONSE)
    page.click("#solve")
    expect(page.locator("#headline")).to_contain_text("Measured")
    for figure in ("#fit svg", "#map svg"):
        expect(page.locator(figure).first).to_be_in_viewport(ratio=1)
    page.set_input_files("#files", {"name": "notes.txt", "mimeType": "text/plain", "buffer": b"nothing"})
    expect(page.locator("#error")).to_contain_text("notes.txt")
    expect(page.locator("#joining")).to_be_hidden()
    for answer, names in (("Keep it", ["wild"]), ("Add to it", ["wild", "mutant"]), ("Replace it", ["mutant"])):
        upload(page, PLATE[4:], exports.RESPONSE)
        page.get_by_role("button", name=answer).click()
        expect(page.locator("#progress")).to_be_empty()
        expect(page.locator("#series button")).to_contain_text(names)
        expect(page.locator("#series button")).to_have_count(len(names))
    page.click("#undo")
    expect(page.locator("#series button")).to_contain_text(["Measured", "not solved"])


def test_what_is_shown_is_what_is_solved(new_tab, server):
    first = new_tab()
    upload(first, PLATE, [*exports.RESPONSE, *exports.RESPONSE])
    enter(first, "injection", "0 120")
    expect(first.locator("#progress")).to_be_empty()
    first.keyboard.type("5")
    first.keyboard.press("Backspace")
    drag(first, end := flag(first, "injection"), np.add(end, [60, 80]))
    expect(first.locator("[name=injection]")).not_to_have_value("0 120")
    assert first.input_value("[name=injection]") == server.api("curves", series=0)["own"]["injection"]

    second = new_tab()
    expect(second.locator("#recorded svg")).to_be_visible()
    enter(first, "injection", "0 121")
    expect(first.locator("#progress")).to_be_empty()
    second.click("#solve")
    expect(second.locator("#error")).to_contain_text("Another tab")
    expect(second.locator("[name=injection]")).to_have_value("0 121")
    assert server.api("overview")["progress"] is None

    second.evaluate("$('series-1').click(), $('solve').click()")
    expect(second.locator("#command")).to_contain_text("--sample=mutant")
    assert "--injection" not in second.inner_text("#command")
    expect(second.locator("#series small").first).to_have_text("not solved")


def test_a_marker_can_be_dragged_slowly_while_a_field_is_half_typed(new_tab, server):
    page = new_tab()
    upload(page, PLATE[:4], exports.RESPONSE)
    expect(page.locator("#prepared svg")).to_be_visible()
    page.locator("[name=window]").press_sequentially("-10 250")
    drag(page, end := flag(page, "injection"), np.add(end, [60, 80]), pause=700)
    expect(page.locator("[name=injection]")).to_have_value(re.compile(r" 1[3-6]\d"))
    assert server.api("curves", series=0)["own"]["window"] == "-10 250"


def test_concentrations_stay_with_their_curves(new_tab):
    page = new_tab()
    upload(page, ["a", "b", "c", "d"], exports.RESPONSE)
    page.get_by_label("Use of d").select_option("out")
    expect(page.locator("#progress")).to_be_empty()
    paste(page.get_by_label("Concentration of a"), "12,5\r\n50\r\n200 nM\r\n")
    page.get_by_role("button", name="Take them").click()
    expect(page.get_by_label("Concentration of c")).to_have_value("200 nM")
    page.get_by_label("Use of d").select_option("fit")
    page.get_by_label("Use of a").select_option("out")
    expect(page.locator("#missing")).to_contain_text("Curve 4 has no concentration")
    page.get_by_label("Concentration of d").fill("1.5 uM")
    page.click("#solve")
    expect(page.locator("#headline")).to_contain_text(re.compile(r"KD (49\.\d|50(\.\d)?) nM"))


def test_settings_for_all_series_look_different_and_can_be_undone(new_tab, server):
    page = new_tab()
    upload(page, [title.removesuffix(" nM") for title in PLATE], [*exports.RESPONSE, *exports.RESPONSE])
    for unit, count in (("uM", 2), ("", 1), ("uM", 2), ("nM", 2)):
        enter(page, "concentration-unit", unit)
        expect(page.locator("#progress")).to_be_empty()
        expect(page.locator("#series button")).to_have_count(count)
    assert [server.api("curves", series=n)["curves"][0]["concentration"] for n in (0, 1)] == ["12.5 nM"] * 2
    enter(page, "window", "-10 250")
    page.check("#for-all")
    expect(page.locator("#fields")).to_have_class(re.compile("shared"))
    expect(page.locator("#fields")).to_contain_text("this series: -10 250")
    enter(page, "window", "-10 200")
    page.check("#for-one")
    page.click("#series-1")
    expect(page.locator("#fields")).to_contain_text("all series: -10 200")
    page.click("#undo")
    expect(page.locator("#fields")).not_to_contain_text("all series: -10 200")
    assert server.api("curves", series=0)["own"] == {"window": "-10 250"}


def test_studies_rank_compare_and_fit_together_also_in_a_narrow_window(new_tab):
    page = new_tab()
    page.set_viewport_size({"width": 390, "height": 800})
    other = [f"again {value} nM" for value in exports.NANOMOLAR]
    upload(page, PLATE + other, [*exports.RESPONSE, *WEAKER, *exports.RESPONSE])
    expect(page.get_by_label("Use of wild 50 nM")).to_be_visible()
    assert page.evaluate(FITS) and page.evaluate(SMALLEST_TEXT, "#recorded") > 9
    page.click("#solve-all")
    expect(page.locator("#plate td:nth-child(2)")).to_have_text(["measured"] * 3)
    page.locator("#plate th").get_by_text("series").click()
    page.locator("#plate").get_by_text("wild").click()
    expect(page.locator("#map svg")).to_be_visible()
    assert page.evaluate(FITS) and page.evaluate(SMALLEST_TEXT, "#map") > 9
    affinity = page.locator("#findings td[data-title=KD]").first.bounding_box()
    assert affinity["x"] + affinity["width"] <= 390
    page.click("#show-plate")
    expect(page.locator("#plate td:first-child")).to_have_text(["again", "mutant", "wild"])
    page.click("#show-studies")
    expect(page.locator("#ranking td:first-child").last).to_have_text("mutant")
    page.click("#compare")
    expect(page.locator("#comparison")).to_contain_text(re.compile(r"KD is (3\.9|4\.0)"))
    assert page.evaluate(FITS)
    page.reload()
    expect(page.locator("#show-studies")).to_have_attribute("aria-current", "true")
    expect(page.locator("#comparison")).to_contain_text("KD is")
    for name in ("wild", "again"):
        page.locator("#runs").get_by_label(name, exact=True).check()
    page.click("#together")
    expect(page.locator("#error")).to_contain_text("The runs name 2 samples")
    page.check("#are-one")
    page.click("#together")
    expect(page.locator("#findings")).to_contain_text("2 runs, fitted together")
    page.click("#show-studies")
    expect(page.locator("#ranking td:first-child")).to_have_text(["wild and again together", "mutant"])
    page.locator("#ranking").get_by_text("mutant").click()
    expect(page.locator("#answer-name")).to_have_text("mutant")


def test_reports_stack_their_panels_and_link_to_a_campaign_that_keeps_its_sort(browser, tmp_path):
    (tmp_path / "run.csv").write_bytes(exports.noisy_csv(PLATE, [*exports.RESPONSE, *WEAKER]))
    assert main(["batch", str(tmp_path / "run.csv"), "--out", str(tmp_path / "out"), "--paths", "0"]) == 0
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((tmp_path / "out" / "campaign.html").as_uri())
    page.locator("th").get_by_text("series").click()
    assert page.evaluate(FITS)
    page.get_by_role("link", name="wild").click()
    expect(page.locator("figure svg").first).to_be_visible()
    assert page.evaluate(FITS) and page.evaluate(SMALLEST_TEXT, "figure") > 9
    expect(page.get_by_text("estimated error", exact=False).first).to_be_hidden()
    page.get_by_role("link", name="All series").click()
    expect(page.locator("td a")).to_have_text(["mutant", "wild"])


def test_a_plate_is_a_table_and_reopens_from_its_download(browser, new_tab, downloads, tmp_path):
    page = new_tab()
    upload(page, PLATE, [*exports.RESPONSE, *WEAKER])
    page.click("#solve-all")
    expect(page.locator("#plate td:nth-child(2)")).to_have_text(["measured"] * 2)
    affinities = page.locator("#plate td:nth-child(6)").all_inner_texts()
    assert [float(text.split()[0]) for text in affinities] == pytest.approx([50, 200], rel=0.03)
    page.click("#download")
    shutil.unpack_archive(arrived(downloads, tmp_path / "outputs.zip"), tmp_path / "outputs")
    assert {"map.svg", "methods.txt"} <= {path.name for path in (tmp_path / "outputs" / "series" / "wild").rglob("*")}
    ways = [("#files", "outputs.zip"), ("#folder", "outputs")]
    for field, path in ways if browser.browser_type.name == "chromium" else ways[:1]:  # BiDi cannot choose a folder
        page.click("#demo")
        page.get_by_role("button", name="Replace it").click()
        expect(page.locator("#series button")).to_have_count(1)
        page.set_input_files(field, tmp_path / path)
        page.get_by_role("button", name="Replace it").click()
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
    expect(page.locator("#uses input").first).to_have_attribute("placeholder", "12.5 nM")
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
