"""Fitting, excluding and correcting on the page, in Chromium."""

import io
import re
import shlex
import zipfile

import exports
import numpy as np
import pytest
from handling import drag, enter, idle, paste, upload
from playwright.sync_api import expect

import sarfem
from sarfem.cli import main

pytestmark = pytest.mark.parametrize("browser", ["chromium"], indirect=True)

TITLES = [f"{value} nM" for value in exports.NANOMOLAR]


def test_a_chosen_model_is_fitted_without_a_dragged_stretch_as_its_command_does(new_tab, server, tmp_path, monkeypatch):
    spoilt = exports.RESPONSE + 20 * (abs(exports.TIME - 200) < 8)
    page = new_tab()
    upload(page, TITLES, spoilt)
    enter(page, "injection", "0 120")
    idle(page)
    box = page.locator("#recorded rect[stroke]").bounding_box()
    drag(page, *((box["x"] + box["width"] * (time + 20) / 318, box["y"] + 8) for time in (185, 215)))
    expect(page.locator(".excluded")).to_have_count(1)
    page.click("#show-chosen")
    page.get_by_label("Use of rmax").select_option("local")
    page.get_by_label("Use of ka").select_option("fixed")
    page.get_by_label("Value of ka").fill("1e5")
    page.click("#run-fit")
    expect(page.locator("#fit-headline")).to_contain_text(re.compile(r"KD (49\.9|50(\.[01])?) nM"))
    page.reload()
    expect(page.get_by_label("Value of ka")).to_have_value("1e5")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.csv").write_bytes(exports.noisy_csv(TITLES, spoilt))
    assert main(shlex.split(page.inner_text("#fit-command"))[1:-1]) == 0
    exec(page.inner_text("#fit-python").rpartition("\n")[0], scope := {})
    assert repr(sarfem.load("fit/result.sarfem")) == repr(scope["fit"])
    assert repr(scope["fit"]).startswith(page.inner_text("#fit-headline"))
    page.select_option("[name=steady-state]", "yes")
    page.click("#run-fit")
    expect(page.locator("#fit-warnings")).to_contain_text("levelled off")
    before = server.api("fitted", series=0)["findings"]
    server.open({"work.zip": server.request("GET", "/outputs.zip")[1]})
    assert server.api("fitted", series=0)["findings"] == before


def test_a_refused_entry_stays_and_blocks_solve_and_every_hint_is_accepted(new_tab, server):
    page = new_tab()
    upload(page, [f"{value} ug/ml" for value in exports.NANOMOLAR], exports.RESPONSE)
    enter(page, "molecular-weight", "56.4")
    expect(page.locator("#fields")).to_contain_text("56.4 kDa meant")
    entries = {
        page.locator("#uses input").first: ("1,500 nM", "two readings"),
        page.locator("[name=window]"): ("-20 100; 130 290", "only one window"),
    }
    for field, (text, reason) in entries.items():
        field.fill(text)
        page.click("#solve")
        expect(page.locator("#error")).to_contain_text(reason)
        expect(field).to_have_value(text)
        expect(page.locator(".objection", has_text=reason)).to_be_visible()
        assert server.api("overview")["series"][0]["status"] == "not solved"
        field.fill("")
        field.blur()
        idle(page)
    hints = page.eval_on_selector_all("#fields input", "all => all.map((each) => [each.name, each.placeholder])")
    server.api("set", series=0, fields={name: hint.removeprefix("like ") for name, hint in hints})
    assert len(hints) > 10 and not server.api("curves", series=0)["refusals"].keys() & dict(hints).keys()


@pytest.mark.parametrize("column", ["12.5\n50\n200 nM", "0\n12.5\n50\n200 nM", "0\n12.5\n99\n50\n200 nM"])
def test_a_paste_is_shown_first_and_does_not_slip_past_a_blank_or_a_curve_left_out(new_tab, server, column):
    page = new_tab()
    rows = [0 * exports.TIME, *exports.RESPONSE[[0, 3, 1, 2]]]
    upload(page, [f"{value} nM" for value in range(5)], np.array(rows))
    page.get_by_label("Use of 2 nM").select_option("out")
    idle(page)
    paste(page.locator("#uses input").first, column)
    expect(page.locator("#pasted tr", has_text="fit").locator("td:last-child")).to_have_text(TITLES[:3])
    assert not any(curve["typed"] for curve in server.api("curves", series=0)["curves"])
    page.get_by_role("button", name="Take them").click()
    expect(page.locator("#prepared path title")).to_have_text(["1 nM", "3 nM", "4 nM"])
    expect(page.locator("#prepared")).to_contain_text("12.5 nM")


def test_each_tab_adds_its_own_file_and_a_sheet_or_a_zip_can_come_later(new_tab, server):
    first = new_tab()
    upload(first, list("ABCD"), exports.RESPONSE)
    expect(first.locator("#missing")).to_contain_text("No concentration")
    sheet = exports.lines([["curve", "concentration (nM)"], *zip("ABCD", exports.NANOMOLAR)], ",").encode()
    first.set_input_files("#files", {"name": "sheet.csv", "mimeType": "text/csv", "buffer": sheet})
    expect(first.get_by_label("Concentration of B")).to_have_attribute("placeholder", "50 nM")
    second = new_tab()
    for page, name in ((first, "mine"), (second, "other")):
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            archive.writestr("run.csv", exports.noisy_csv([f"{name} {title}" for title in TITLES], exports.RESPONSE))
        page.set_input_files("#files", {"name": "a.zip", "mimeType": "application/zip", "buffer": stream.getvalue()})
        expect(page.locator("#joining")).to_be_visible()
    first.get_by_role("button", name="Add to it").click()
    expect(first.locator("#series button")).to_have_count(2)
    assert server.names()[1] == "mine"
    first.click("#remove")
    expect(first.locator("#series button")).to_have_count(1)


def test_the_columns_of_a_refused_table_are_chosen_above_its_preview(new_tab):
    page, curves = new_tab(), zip(exports.NANOMOLAR, exports.RESPONSE)
    rows = [[y, f"{dose} nM", t] for dose, row in curves for t, y in zip(exports.TIME, row)]
    table = exports.lines([["Ausschlag", "Menge", "Dauer"], *rows], ",").encode()
    page.set_input_files("#files", {"name": "a.csv", "mimeType": "text/csv", "buffer": table})
    expect(page.locator("#cells")).to_contain_text("Ausschlag")
    for column, role in enumerate(["response", "concentration", "time"], 1):
        page.get_by_label(f"Column {column}").select_option(role)
    page.click("#take-columns")
    expect(page.locator("#prepared path title")).to_have_count(4)
