"""What goes into a paper or a notebook."""

import csv
import io
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import exports
import matplotlib.pyplot as plt
import numpy as np
import pandas
import polars
import pytest
from truth import CONCENTRATIONS, TIME, TWO_SITES, as_data, closed_form, integrated, noisy, quick

import sarfem
from sarfem.cli import main


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def test_curves_csv_has_each_sample_with_its_fit(tmp_path):
    response = noisy(closed_form(TWO_SITES))
    response[:, TIME == 1] += 60
    result = quick(as_data(response, unit="RU", labels=['=1+1, "nan" 5%', *"bcdefg"]))
    result.export(tmp_path)
    rows = rows_of(tmp_path / "curves.csv")
    assert len(rows) == response.size and rows[0]["curve"] == """'=1+1, "nan" 5%"""
    values = np.array([[float(cell or "nan") for cell in list(row.values())[1:6]] for row in rows]).reshape(7, -1, 5)
    molar, time, measured, fit, residual = values.transpose(2, 0, 1)
    np.testing.assert_allclose([*molar[:, 0], *time[0]], [*CONCENTRATIONS, *TIME], rtol=1e-5)
    np.testing.assert_allclose([measured, fit, residual], [response, result.fit, response - result.fit], atol=2e-3)
    assert np.isnan(fit[:, TIME == 1]).all() and np.nanmax(np.abs(fit - closed_form(TWO_SITES))) < 0.5


def test_a_single_cycle_has_the_concentration_of_each_injection(tmp_path):
    injections = [(0, 100, 1e-8), (200, 300, 1e-7), (400, 500, 1e-6)]
    response = noisy(integrated(TWO_SITES, TIME, injections))
    quick(sarfem.Sensorgrams.from_single_cycle(TIME, response, [1e-8, 1e-7, 1e-6], [i[:2] for i in injections])).export(
        tmp_path
    )
    molar = {float(row["time (s)"]): float(row["concentration (M)"]) for row in rows_of(tmp_path / "curves.csv")}
    assert [molar[time] for time in (-5, 150, 250, 600)] == [1e-8, 1e-8, 1e-7, 1e-6]


def test_outputs_beside_the_input_neither_replace_it_nor_join_it(tmp_path):
    path = exports.wide(tmp_path, noisy(exports.RESPONSE, 0.2))[0].rename(tmp_path / "curves.csv")
    before = path.read_bytes()
    for _ in range(2):
        assert main(["solve", str(tmp_path), "--out", str(tmp_path), "--paths", "0", "--max-nodes", "150"]) == 0
        assert path.read_bytes() == before and len(rows_of(tmp_path / "sarfem-curves.csv")) == exports.RESPONSE.size
    assert len(sarfem.read(tmp_path / "sarfem-curves.csv").curves) == 4


def test_methods_say_what_was_done(tmp_path):
    result = quick(as_data(noisy(closed_form(TWO_SITES) + np.outer(np.arange(7) - 3, TIME / 200), 0.2)))
    result.export(tmp_path)
    text = (tmp_path / "methods.txt").read_text(encoding="utf-8")
    for words in (
        sarfem.__version__,
        "independent sites, which gave 2 interactions",
        "baseline drift",
        "3 nM to 3 µM",
        "39, 015007",
    ):
        assert words in text


def test_figures_for_print_come_only_when_asked_and_never_outlive_their_result(levelling_result, tmp_path):
    result = levelling_result
    result.export(tmp_path, figures=True)
    for name in ("sensorgrams", "map", "map-affinity", "mesh", "steady-state"):
        picture = ElementTree.parse(tmp_path / "figures" / f"{name}.svg").getroot()
        assert float(picture.get("width").removesuffix("pt")) * 25.4 / 72 == pytest.approx(86, abs=0.1)
        assert plt.imread(tmp_path / "figures" / f"{name}.png").shape[1] > 2000
    assert "response (RU)" in (tmp_path / "figures" / "sensorgrams.svg").read_text(encoding="utf-8")
    result.export(tmp_path)
    assert not list((tmp_path / "figures").iterdir())
    assert main(["solve", str(exports.wide(tmp_path)[0]), "--figures"]) == 2


def test_the_map_of_affinity_has_its_peaks_at_the_sites(result):
    ax = sarfem.plot.rate_map(result, vertical="KD", zoom=True)
    corners, values = ax.collections[0]._triangulation, ax.collections[0].get_array()
    top, (ka, kd, _) = values.argmax(), TWO_SITES[1]
    assert (corners.x[top], corners.y[top]) == pytest.approx(np.log10([kd, kd / ka]), abs=0.05)
    assert ax.get_ylim()[0] < np.log10(kd / ka) < ax.get_ylim()[1] and "K_" in ax.get_ylabel()
    plt.close("all")


def test_the_steady_state_plot_has_the_plateaus(result, levelling_result):
    molar, heights = sarfem.plot.steady_state(levelling_result).lines[1].get_data()
    np.testing.assert_allclose(heights, 80 * np.array(molar) / (np.array(molar) + 5e-7), atol=0.2)
    with pytest.raises(sarfem.SarfemError, match="level off"):
        sarfem.plot.steady_state(result)
    plt.close("all")


def test_the_band_with_bias_is_shown_or_said_to_be_missing(result, tmp_path):
    old = sarfem.load(Path(__file__).parents[2] / "data" / "version-2.sarfem")
    for each, words, label in (
        (result, "meant to hold the true map", "noise and blur"),
        (old, "saved without", "saved without"),
    ):
        each.export(tmp_path)
        assert words in (tmp_path / "report.html").read_text(encoding="utf-8")
        assert label in " ".join(sarfem.plot.marginal(each).get_legend_handles_labels()[1])
    plt.close("all")


@pytest.mark.parametrize("write", [exports.wide, exports.long])
def test_a_frame_is_read_as_its_csv(tmp_path, write):
    path, options = write(tmp_path)
    frame = pandas.read_csv(path)
    for given in (frame, frame.set_index(frame.columns[0]), polars.read_csv(path, infer_schema_length=None)):
        exports.assert_read(sarfem.read(given, **options))


def test_every_result_reads_well_in_a_terminal_and_a_notebook(result, levelling_result):
    named = replace(result, data=replace(result.data, sample="<b>x</b>"))
    kernel = sarfem.solve_kernel(
        lambda u, v: [u, v, u * v], [1, 1, 0.5], domain=((0, 1), (0, 1)), paths=0, max_nodes=120
    )
    parts = [
        named,
        named.data,
        result.overall,
        *result.interactions,
        result.one_to_one,
        levelling_result.steady_state,
        kernel,
    ]
    parts += [
        result.region(kd=(0, 5e-3)),
        result.advice(),
        sarfem.combine([result] * 2),
        sarfem.compare(result, result),
    ]
    for part in parts:
        assert "array(" not in repr(part) and "_interval" not in repr(part) and len(repr(part)) < 2500
        assert "<table" in part._repr_html_() and "<b>x" not in part._repr_html_()
    assert f"KD {result.interactions[0].KD * 1e9:.3g} nM" in repr(result.interactions[0])
    assert [len(each.plot().axes) for each in (result, kernel)] == [3, 4]
    plt.close("all")


def test_the_first_screen_and_the_sorting(browser, result, tmp_path):
    result.export(tmp_path / "one")
    rates = {"middle": 5e-3, "none": None, "slow": 8e-4, "fast": 4e-2}
    for name, kd in rates.items():
        (tmp_path / "plate" / name).mkdir(parents=True)
        response = closed_form([(1e5, kd or 1, 100 * bool(kd))], exports.TIME, np.array(exports.NANOMOLAR) * 1e-9, 120)
        exports.wide(tmp_path / "plate" / name, noisy(response, 0.2))
    flags = ["--injection", "0", "120", "--paths", "0", "--max-nodes", "150", "--workers", "1"]
    assert main(["batch", str(tmp_path / "plate"), "--out", str(tmp_path / "all"), *flags]) == 0
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.goto((tmp_path / "one" / "report.html").as_uri())
    for axis in ("response (RU)", "log₁₀ ka"):
        box = page.locator(f"svg[aria-label^='{axis}']").first.bounding_box()
        assert box["y"] + box["height"] < 720
    page.goto((tmp_path / "all" / "campaign.html").as_uri())
    for order in (["slow", "middle", "fast", "none"], ["fast", "middle", "slow", "none"]):
        for table in (page.locator(".sortable").first, page.locator(".sortable").last):  # ranking, series
            table.get_by_role("button", name="kd (1/s)").click()
            assert table.locator("td:first-child").all_inner_texts() == order
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
