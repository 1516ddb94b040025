"""The examples, the benchmarks and the README's code run, and the reference is complete."""

import inspect
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import exports
import matplotlib.pyplot as plt
import numpy as np
import pytest
from truth import assert_sites, noisy

import sarfem
from sarfem.apps.arguments import Parser, add_fitting_flags, add_reading_flags, add_solving_flags
from sarfem.apps.cli.parser import parser

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "name, words",
    [
        ("quick_start", "2 interactions"),
        ("toy_equation", "5% noise"),
        ("heterogeneous_surface", "Different in"),
        ("mass_transport", "Damköhler number 4"),
        ("pth_protocol", "GHOST"),
        ("nmr_relaxometry", "128000 equations"),
        ("paper_algorithm", "as printed, uniform"),
        ("poisson_source", "true value"),
        ("crosshole", "Simulated times"),
        ("gravity_survey", "tags: west, east, shore"),
        ("adaptive_line", "For a peak"),
        ("relaxation_times", "A simulated decay"),
        ("volume_rays", "true value"),
        ("fault", "between jumps"),
        ("conductivity", "The error is"),
    ],
)
def test_examples(tmp_path, monkeypatch, capsys, name, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    plt.close("all")
    assert words in capsys.readouterr().out and list(tmp_path.glob("example-output/*.png"))


def test_the_crosshole_example_takes_measured_times(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 6, 9)] * 2))
    times = noisy(7 * np.hypot(4, first - second), 0.1)
    np.savetxt(
        "times.txt", np.column_stack([0 * first, first, 4 + 0 * first, second, times]), header="a title\n5", comments=""
    )
    monkeypatch.setattr(sys, "argv", ["crosshole", "times.txt"])
    names = runpy.run_path(str(ROOT / "examples" / "crosshole.py"))
    plt.close("all")
    assert names["result"].mean == pytest.approx(7, abs=0.1) and "81 equations" in capsys.readouterr().out


def test_the_relaxation_example_takes_a_measured_decay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time = np.linspace(0, 100, 200)
    np.savetxt("decay.csv", np.c_[time, noisy(2 + 5 * np.exp(-time / 10), 0.02)], delimiter=",", header="ms, V")
    monkeypatch.setattr(sys, "argv", ["relaxation_times", "decay.csv"])
    result = runpy.run_path(str(ROOT / "examples" / "relaxation_times.py"))["result"]
    plt.close("all")
    assert (result.mesh.p[0, result.mean.argmax()], *result.nuisance) == pytest.approx((1, 2), abs=0.05)


def run_code_of(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(code, names)
    plt.close("all")
    return names


def test_readme_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exports.t200(tmp_path)[0].rename("export.txt")
    names = run_code_of("README.md")
    assert_sites(names["result"], exports.SITES, rtol=0.01)
    assert names["solution"].mesh.p[:, names["solution"].mean.argmax()] == pytest.approx([0.3, -0.2], abs=0.03)
    run_code_of("docs/tutorial.md")
    assert all(Path(name).exists() for name in ("run1/figures/map.svg", "run1/methods.txt", "figure.pdf"))


def test_the_page_for_numerical_analysts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_code_of("docs/equations.md")
    assert names["space"].mass @ names["level"].mean == pytest.approx(1, abs=0.05)
    assert names["tomogram"].evaluate(0.5, 0.5) == pytest.approx(2.5, abs=0.02)
    assert names["result"].sigma == pytest.approx(0.05, rel=0.2)


def test_benchmarks_run():
    command = [sys.executable, ROOT / "benchmarks" / "run.py", "recovery", "--cases", "1"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.count("| white | 100% |") == 3


def test_reference_names_everything_public():
    api, commands = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "commands.md"))
    functions = sarfem.read, sarfem.solve, sarfem.solve_linear, sarfem.solve_kernel, sarfem.solve_many
    functions += sarfem.fit, sarfem.fit_steady_state
    commands += (ROOT / "docs" / "fitting.md").read_text(encoding="utf-8")
    names = [*sarfem.__all__, *sarfem.sar.__all__, *sarfem.fem.__all__, *sarfem.plot.__all__]
    names += [name for function in functions for name in inspect.signature(function).parameters]
    adders = add_reading_flags, add_solving_flags, lambda each: add_fitting_flags(each, alone=False)
    flags = [flag.option_strings[0] for add in adders for flag in add(Parser())]
    assert [name for name in names if name not in api] + [flag for flag in flags if flag not in commands] == []


def test_the_paths_and_commands_that_the_manual_names_exist():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        text = page.read_text(encoding="utf-8")
        for path in re.findall(r"(?<![\w/])(?:tests|examples|benchmarks|meshes)/[\w/.-]*\w", text):
            assert (ROOT / path).exists(), f"{page.name}: {path}"
        for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
            for command in re.findall(r"^sarfem (.*)", block, re.MULTILINE):
                parser().parse_args(shlex.split(command, comments=True))


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^):#]+)[#)]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
