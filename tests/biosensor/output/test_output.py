"""ParaView files, tables, the report and figures."""

import csv
import io
import json
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from truth import TIME, as_data, closed_form, noisy, quick
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import sarfem
from sarfem import plot

LABELS = ["<script>document.title='ran'</script>", "=1+1", 'µ"&', r"$\nonsense$", "_a", "\x1b[31m", "漢"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """An open bound, and labels that are code in some language."""
    data = as_data(noisy(closed_form([(1e5, 1e-6, 100)])), labels=LABELS, unit=r"=1+1 <b>µ$\x$")
    result, folder = quick(replace(data, sources=((LABELS[0], "abc123"),)), paths=5), tmp_path_factory.mktemp("out")
    result.export(folder)
    return result, folder


def read_vtu(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def test_vtk_reads_every_level(result, tmp_path):
    result.to_paraview(tmp_path)
    files = [step.get("file") for step in ElementTree.parse(tmp_path / "levels.pvd").iter("DataSet")]
    for name, level in zip([*files, "map.vtu"], [*result.levels, result.levels[-1]], strict=True):
        grid = read_vtu(tmp_path / name)
        assert (grid.GetNumberOfPoints(), grid.GetNumberOfCells()) == (level.mesh.nvertices, level.mesh.nelements)
        np.testing.assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData())[:, :2], level.mesh.p.T)
        for field, values in (("mean", level.mean), ("std", level.std), ("second_moment", level.moment(2))):
            np.testing.assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(field)), values)
        np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray("error_indicator")), level.indicator)


def test_summary_is_strict_json_with_null_for_open_bounds(awkward):
    result, folder = awkward
    summary = json.loads((folder / "summary.json").read_bytes(), parse_constant=pytest.fail)
    assert summary["interactions"][0]["kd_interval"] == [None, result.interactions[0].kd_interval[1]]
    assert (summary["nodes"], summary["unit"]) == (result.mesh.nvertices, result.data.unit)


def test_csv_suits_a_spreadsheet(awkward):
    result, folder = awkward
    content = (folder / "interactions.csv").read_bytes()
    (row,) = csv.DictReader(content.decode("utf-8-sig").splitlines())
    assert content.startswith(b"\xef\xbb\xbf") and row["response unit"] == f"'{result.data.unit}"
    assert float(row["ka (1/(M s))"]) == pytest.approx(result.interactions[0].ka, rel=1e-5) and not row["kd low (1/s)"]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_labels_stay_text(awkward):
    result, folder = awkward
    report = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert all(label in report.text for label in [*LABELS[:5], "abc123", sarfem.__version__])
    assert report.text.index("dissociation time") < report.text.index("Figures")
    assert not {"b", "link"} & {tag for tag, _ in report.tags + Page(result._repr_html_()).tags}
    assert [tag for tag, _ in report.tags + Page(result._repr_html_()).tags].count("script") == 1
    assert all(attributes["src"].startswith("data:") for _, attributes in report.tags if "src" in attributes)


def test_report_in_a_browser(browser, awkward):
    page = browser.new_page()
    page.goto((awkward[1] / "report.html").as_uri())
    # The label did not run, and every panel was drawn.
    assert page.title() == f"sarfem: {LABELS[0]}" and page.locator("svg").count() == 14
    assert all(text in page.locator("body").text_content() for text in ("1 interaction", LABELS[2]))


def test_no_binding_exports_too(tmp_path):
    quick(as_data(np.zeros((7, len(TIME))))).export(tmp_path)
    assert "No binding found" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_printed_table(result):
    lines = str(result).splitlines()
    assert lines[0].startswith("Measured: 2 interactions") and max(map(len, lines)) <= 100
    assert float(lines[lines.index("2 interactions, with 95% intervals") + 4].split()[2]) == pytest.approx(
        result.interactions[0].ka, rel=0.005
    )


@pytest.mark.parametrize(
    "draw, options",
    [
        *(
            (getattr(plot, name), {})
            for name in plot.__all__
            if name not in ("cumulative", "difference", "steady_state")
        ),
        (plot.cumulative, {"quantity": "KD", "cuts": 3}),
        (plot.rate_map, {"field": "std", "kind": "contour"}),
        (plot.rate_map, {"field": "signal"}),
        (plot.rate_map, {"field": "upper", "vertical": "KD", "kind": "contour"}),
        (plot.rate_map, {"moment": 3, "kind": "surface"}),
        (plot.marginal, {"quantity": "KD", "weighted": True}),
        (plot.mesh, {"level": 0}),
    ],
)
def test_figures_use_the_given_axes_and_label_them(result, draw, options):
    figure = plt.figure()
    ax = figure.add_subplot(projection="3d" if options.get("kind") == "surface" else None)
    assert draw(result, ax, **options) is ax and ax.has_data()
    figure.canvas.draw()
    plt.close(figure)
    assert ax.get_ylabel() and "(" in (ax.get_xlabel() or ax.child_axes[0].get_xlabel()) + "(" * (
        draw is plot.convergence
    )


def test_figures_show_the_right_numbers(result):
    x, y = plot.marginal(result, quantity="ka").lines[0].get_data()
    assert y.sum() * (x[1] - x[0]) == pytest.approx(100, rel=0.03)
    time, logarithm = plot.dissociation(as_data(closed_form([(1e5, 5e-3, 1)]))).lines[-1].get_data()
    assert np.polyfit(time, logarithm, 1)[0] == pytest.approx(-5e-3)
    plt.close("all")


def test_printing_on_a_windows_console(result, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    print(replace(result, data=replace(result.data, sample="TNF-α", notices=("A1 − B1 at 5 µM",))), flush=True)
    text = console.buffer.getvalue().decode("cp1252")
    assert "A1 - B1 at 5 µM" in text and r"TNF-\u03b1" in text
