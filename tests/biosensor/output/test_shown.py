"""Figures, tables and texts describe the reported model."""

import csv
import os
import shutil
import subprocess

import numpy as np
import pytest
from truth import CONCENTRATIONS, CONTACT, ONE_SITE, TIME, as_data, closed_form, noisy, quick

import sarfem
from sarfem.biosensor.output import figures
from sarfem.biosensor.output.methods import methods_text
from sarfem.biosensor.output.phrases import facts, numerics

INJECTED = (TIME > 0) & (TIME <= CONTACT)
STEPS = np.array([3.0, -2, 4, -3, 2, -4, 3])[:, None] * INJECTED


@pytest.fixture(scope="module")
def broad():
    cloud = [(1e5 * a, 5e-3 * d, 1.0) for a, d in 10 ** np.random.default_rng(0).normal(0, 0.4, (100, 2))]
    return quick(as_data(noisy(closed_form(cloud), 0.1)))


def layers(panel, kind):
    return [layer for layer in panel["layers"] if layer["kind"] == kind]


def test_the_drawn_fit_and_its_residual_are_those_of_the_reported_constants(broad):
    (row,) = broad.interactions
    own, measured = closed_form([(row.ka, row.kd, row.rmax)]), np.array([c.response for c in broad.data.curves])
    residual = np.linalg.norm(measured - own) / np.linalg.norm(measured)
    assert broad.model_residual == pytest.approx(residual, rel=0.02) and residual > 3 * broad.relative_residual
    assert layers(figures.fit_panel(broad), "line")[-1]["y"][-1] == pytest.approx(own[-1, -1], abs=0.05)
    assert sarfem.plot.sensorgrams(broad).lines[-1].get_ydata()[-1] == pytest.approx(own[-1, -1], abs=0.05)
    assert f"{broad.model_residual:.2%} for the reported constants" in " ".join(str(broad).split())
    assert f"residual of the reported constants was {broad.model_residual:.1%}" in methods_text(broad)
    assert facts(broad)["Fit"].startswith("poor") and f"{broad.relative_residual:.2%}" in numerics(broad)["Map's fit"]


def test_curves_csv_has_the_model_the_corrected_response_and_the_time_since_the_injection(tmp_path):
    clock, clean = 1.7e9 + TIME, closed_form(ONE_SITE)
    data = sarfem.Sensorgrams.from_arrays(clock, noisy(clean + STEPS, 0.1), CONCENTRATIONS, (1.7e9, 1.7e9 + CONTACT))
    quick(data).export(tmp_path)
    titles, *rows = csv.reader((tmp_path / "curves.csv").read_text(encoding="utf-8-sig").splitlines())
    time, model, corrected, since = np.array([[row[2], *row[6:9]] for row in rows], float).T.reshape(4, *clean.shape)
    assert [title.split(" (")[0] for title in titles[6:9]] == ["model", "corrected response", "time since injection"]
    np.testing.assert_allclose([time[0] - 1.7e9, since[0]], [TIME, TIME], atol=1e-3)
    assert np.abs(model - clean - STEPS).max() < 0.2 and np.std(corrected - clean) < 0.11


def test_methods_are_ready_to_paste(tmp_path):
    later = TIME >= 0
    rows = np.column_stack([TIME, *noisy(closed_form(ONE_SITE) + 9 + 8 * STEPS, 0.1), 25 + 0 * TIME])[later]
    titles = ",".join(["time (s)", *(f"Fab {dose * 1e9:g} nM" for dose in CONCENTRATIONS), "temperature"])
    np.savetxt(tmp_path / "run.csv", rows, "%.4f", ",", header=titles, comments="")
    result = quick(sarfem.read(tmp_path / "run.csv", injection=(0, CONTACT)))
    text = methods_text(result)
    assert "Sensorgrams of Fab" in text and "Cautions. A correction has an implausible size" in text
    assert all(f" {name} " in text for name in ("ka", "kd", "KD", "Rmax")) and "zeroed on their first sample" in text
    assert not any(word in text for word in ("--", "temperature", "column", "baseline just"))
    assert result.warnings and "Nothing is open" not in str(result.advice())


def test_a_broad_row_is_called_apparent(broad):
    assert "had apparent ka" in methods_text(broad)


def test_a_row_with_an_open_kd_is_numbered_and_has_no_one_to_one_line():
    result = quick(as_data(noisy(closed_form([(1e5, 1e-8, 100)]))))
    (mark,), ((left, right), _) = layers(panel := figures.map_panel(result, "mean"), "mark"), panel["view"]
    assert left <= mark["at"][0] <= right and "1:1 fit" not in facts(result)


def test_an_inconclusive_map_numbers_no_row():
    result = quick(as_data(noisy(closed_form([(3e4, 1e-7, 100)]))[4:5], concentrations=CONCENTRATIONS[4:5]))
    assert result.verdict == "inconclusive" and result.interactions
    assert not layers(figures.map_panel(result, "mean"), "mark")
    assert "1" not in [text.get_text() for text in sarfem.plot.rate_map(result).texts]


def test_spikes_are_not_called_noise_and_do_not_flatten_the_residuals():
    spikes = 30 * np.isin(TIME, TIME[np.searchsorted(TIME, [0, CONTACT], "right")])
    result = quick(as_data(noisy(closed_form(ONE_SITE) + spikes, 0.05)), corrections=[])
    assert len(result.interactions) == 1 and pytest.approx(5e-8, rel=0.05) == result.overall.KD
    assert result.rmse > 10 * result.white_noise and result.fit_quality != "down to the noise"
    assert figures.residuals_panel(result)["limit"] < 5
    assert sarfem.plot.sensorgrams(result).child_axes[0].get_ylim()[1] < 5


@pytest.mark.skipif(not (shutil.which("paraview") and shutil.which("xvfb-run")), reason="needs paraview and xvfb-run")
def test_paraview_opens_the_script_from_another_folder(broad, tmp_path):
    broad.to_paraview(tmp_path / "my out")
    with (tmp_path / "my out" / "view_in_paraview.py").open("a") as script:
        script.write(
            "\nwith open('shown', 'w') as out:\n    out.write(type(simple.GetActiveSource()).__name__)\nos._exit(0)\n"
        )
    command = ["xvfb-run", "-a", "paraview", "--dr", "--script=my out/view_in_paraview.py"]
    environment = {**os.environ, "PATH": os.defpath}  # ParaView takes the first Python on the path for its own
    subprocess.run(command, cwd=tmp_path, env=environment, timeout=60, check=False, capture_output=True)
    assert (tmp_path / "shown").read_text() == "WarpByScalar"
