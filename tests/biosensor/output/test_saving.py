"""Saved results, and writing without loss."""

import errno
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from truth import TIME, TWO_SITES, as_data, closed_form, noisy, quick

import sarfem

VERSION_1 = Path(__file__).parents[2] / "data" / "version-1.sarfem"
NEW = "verdict", "verdict_reason", "overall", "mechanism", "alternatives", "transport", "fit_quality"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("options", [{"paths": 7}, {"nonnegative": False, "corrections": ["bulk", "spikes"]}])
def test_round_trip(data, tmp_path, options):
    result = quick(data, **options)
    result.save(tmp_path / "a")
    loaded = sarfem.load(tmp_path / "a")
    for name in ("interactions", "corrections", "one_to_one", "steady_state", "settings", "warnings", "rmse", *NEW):
        assert getattr(loaded, name) == getattr(result, name)
    for before, after in zip(result.levels, loaded.levels, strict=True):
        np.testing.assert_array_equal(after.mesh.t, before.mesh.t)
        np.testing.assert_array_equal([*after.band(0.7), after.moment(3)], [*before.band(0.7), before.moment(3)])
    loaded.save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_version_1_opens_whole(tmp_path):
    """The file holds a simulated run of (1e6, 0.1, 50) and (1e5, 1e-6, 30), with bulk shifts. Never replace it."""
    result = sarfem.load(VERSION_1)
    slow, fast = result.interactions
    assert (fast.ka, fast.kd, fast.rmax) == pytest.approx((1e6, 0.1, 50), rel=0.1) and slow.kd_interval[0] == 0
    assert [correction.name for correction in result.corrections] == ["bulk"] and result.settings["seed"] == 7
    assert result.samples.shape == (4, result.mesh.nvertices) and len(result.levels) > 1
    assert [curve.label for curve in result.data.curves] == list("abcdµ")
    assert all(getattr(result, name) is None for name in NEW) and slow.second_step is None
    result.export(tmp_path)
    again = sarfem.load(tmp_path / "result.sarfem")
    assert (again.interactions, again.version, again.verdict) == (result.interactions, "1.0.0", None)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<figure>") == 6


def test_version_2_opens_whole():
    """A simulated two-state run: ka 3e5, kd 0.04, Rmax 80, ka2 0.01, kd2 0.002, kt 2e7. Never replace the file."""
    result = sarfem.load(VERSION_1.with_name("version-2.sarfem"))
    (row,) = result.interactions
    assert (result.verdict, result.mechanism, result.data.shared_sensor) == ("measured", "two-state", True)
    found = row.ka, row.second_step.ka2, row.second_step.kd2, result.transport.kt, result.overall.KD
    assert found == pytest.approx((3e5, 0.01, 0.002, 2e7, 0.04 / 3e5 / 6), rel=0.1)
    assert [alternative.plausible for alternative in result.alternatives] == [False, True, False]


def test_a_newer_version_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new", "w") as archive:
        archive.writestr("sarfem.json", json.dumps({"format_version": 99}))
    with pytest.raises(sarfem.SarfemError, match="Upgrade"):
        sarfem.load(tmp_path / "new")


def test_damaged_files_are_refused(tmp_path):
    whole = VERSION_1.read_bytes()
    for content in (b"", b"text", whole[: len(whole) // 2], whole[:200] + b"damage" + whole[206:]):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(sarfem.SarfemError, match="damaged"):
            sarfem.load(tmp_path / "a")


def test_foreign_and_edited_files_are_never_overwritten(result, tmp_path):
    result.to_paraview(tmp_path)
    (tmp_path / "levels.pvd").write_text("edited by hand")
    before = snapshot(tmp_path)
    for write in (lambda: result.to_paraview(tmp_path), lambda: result.save(tmp_path / "map.vtu")):
        with pytest.raises(sarfem.SarfemError, match="did not write"):
            write()
    assert snapshot(tmp_path) == before


def test_a_rerun_replaces_only_its_own(result, data, tmp_path):
    result.to_paraview(tmp_path)
    (tmp_path / "levels" / "notes.txt").write_text("mine")
    quick(data, max_nodes=100).to_paraview(tmp_path)
    assert sorted(os.listdir(tmp_path / "levels")) == ["level-00.vtu", "notes.txt"]


def failing_on_call(number, function, error):
    calls = iter(range(1, 1000))

    def wrapper(*arguments):
        if next(calls) == number:
            raise error
        return function(*arguments)

    return wrapper


def test_a_full_disk_leaves_the_earlier_result(result, data, tmp_path, monkeypatch):
    quick(data).to_paraview(tmp_path)
    before = snapshot(tmp_path)
    monkeypatch.setattr(os, "fsync", failing_on_call(4, os.fsync, OSError(errno.ENOSPC, "No space left on device")))
    with pytest.raises(sarfem.SarfemError, match="No space left"):
        result.to_paraview(tmp_path)
    assert snapshot(tmp_path) == before


def test_an_interruption_leaves_whole_files_that_a_rerun_replaces(result, data, tmp_path, monkeypatch):
    quick(data).to_paraview(tmp_path)
    before = (tmp_path / "map.vtu").read_bytes()
    monkeypatch.setattr(os, "replace", failing_on_call(4, os.replace, KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        result.to_paraview(tmp_path)
    assert (tmp_path / "map.vtu").read_bytes() == before
    result.to_paraview(tmp_path)
    assert (tmp_path / "map.vtu").read_bytes() != before


def test_version_3_opens_whole():
    """The files hold a simulated run of (1e5, 5e-3, 100), and the solution of ∫∫ (1, u, v) x = (1, ½, ½)."""
    result = sarfem.load(VERSION_1.with_name("version-3.sarfem"))
    assert (result.overall.ka, result.overall.kd, result.overall.rmax) == pytest.approx((1e5, 5e-3, 100), rel=0.02)
    lower, upper = result.band(0.95, bias=True)
    assert (
        (lower <= result.mean).all() and upper.max() > result.mean.max() and result.sigma == pytest.approx(0.5, rel=0.2)
    )
    kernel = sarfem.load(VERSION_1.with_name("version-3-kernel.sarfem"))
    assert kernel.fit == pytest.approx([1, 0.5, 0.5], abs=0.02) and list(kernel.mesh.boundaries) == ["left"]


def test_version_4_opens_whole():
    """Simulated runs of (1e5, 5e-3) with capacities 50, 200 and 100, one of another kd; and a blurred x = 1."""
    single, joint, kernel = (
        sarfem.load(VERSION_1.with_name(f"version-4{kind}.sarfem")) for kind in ("", "-joint", "-kernel")
    )
    for result in (single, joint):
        assert (result.overall.ka, result.overall.kd) == pytest.approx((1e5, 5e-3), rel=0.03)
        assert result.predict([1e3], [sarfem.Injection(0, 1e3, 5e-8)]).response == pytest.approx([50], rel=0.03)
    assert [run.capacity for run in joint.runs.values()] == pytest.approx([50, 200, 100], rel=0.03)
    assert joint.outliers == ("other",) and kernel.integral().value == pytest.approx(1, abs=0.03)


def test_version_5_opens_whole():
    """Simulated runs of (1e5, 5e-3) with capacities 50 and 200, under a wandering baseline and steps of 3."""
    single, joint = (sarfem.load(VERSION_1.with_name(f"version-5{kind}.sarfem")) for kind in ("", "-joint"))
    assert [run.capacity for run in joint.runs.values()] == pytest.approx([50, 200], rel=0.05)
    for result in (single, joint):
        assert (result.overall.ka, result.overall.kd) == pytest.approx((1e5, 5e-3), rel=0.05)
        assert result.region(kd=(1e-3, 2e-2)).share > 0.9
        left = np.concatenate([curve.response - own for curve, own in zip(result.data.curves, result.model)])
        whole = np.concatenate([curve.response for curve in result.data.curves])
        assert np.linalg.norm(left) / np.linalg.norm(whole) < 0.02 and len(result.corrected) == len(result.model)


def test_version_7_opens_whole():
    """A simulated run of (1e5, 0.02, 100), less a stretch: solved, fitted with a local Rmax, and at steady state."""
    kinds = "", "-fit", "-steady"
    result, fit, steady = (sarfem.load(VERSION_1.with_name(f"version-7{kind}.sarfem")) for kind in kinds)
    assert [each.KD for each in (result.overall, result.standard, fit)] == pytest.approx([2e-7] * 3, rel=0.03)
    assert [curve.sites[0].rmax for curve in fit.curves] == pytest.approx([100] * 3, rel=0.03)
    assert pytest.approx(2e-7, rel=0.2) == steady.KD and len(steady.responses) == 3
    assert "excluded" in [note.code for note in result.record] and "300 to 320 s" in fit.methods


def test_a_loaded_result_has_its_model_and_does_not_search(tmp_path, monkeypatch):
    steps = np.arange(7.0)[:, None] % 3 * ((TIME > 1) & (TIME <= 181))
    result = quick(as_data(noisy(closed_form(TWO_SITES, TIME - 1) + steps)))
    result.save(tmp_path / "kept")
    monkeypatch.setattr("sarfem.biosensor.record.select", None)
    found, expected = (each.region(kd=(0, 5e-3)) for each in (sarfem.load(tmp_path / "kept"), result))
    assert result.corrections and found.share_interval == pytest.approx(expected.share_interval, abs=1e-3)
