"""The methods text is made from the record, and tells every step of it."""

import exports
import numpy as np
import pytest
from referee import assert_tells_every_step
from truth import closed_form, noisy, quick

import sarfem
from sarfem.biosensor.output.methods import methods_text

DOSES = np.array(exports.NANOMOLAR) * 1e-9
CURVES = {
    "measured": exports.RESPONSE,
    "bounded": closed_form([(1e5, 1e-8, 100)], exports.TIME, DOSES, 120),
    "inconclusive": np.outer(np.ones(4), exports.RESPONSE[2]),
    "no binding": 0 * exports.RESPONSE,
}
STEPS = ["from -10 to 280 s", "from 200 to 220 s", "blank was subtracted", "A curve at 7 nM was left out"]


def read(folder, curves, seed=0):
    titles = [f"Fab {dose} nM" for dose in (0, *exports.NANOMOLAR, 7)] + ["stranger 33 nM"]
    rows = [0 * curves[0], *noisy(np.vstack([curves, curves[:2]]), 0.1, seed)]
    path = exports.written(folder / "a.csv", exports.lines([["time (s)", *titles], *zip(exports.TIME, *rows)], ","))
    return sarfem.read(path, injection=(0, 120), window=(-10, 280), exclude=[(200, 220)], curves=[2, 3, 4, 5])


@pytest.mark.parametrize("verdict", CURVES)
def test_every_verdict(tmp_path, verdict):
    result = quick(read(tmp_path, CURVES[verdict]))
    result.save(tmp_path / "kept")
    text = methods_text(sarfem.load(tmp_path / "kept"))
    assert result.verdict == verdict and all(step in text for step in STEPS) and "33 nM" not in text
    assert_tells_every_step(text, result.record, result.data)


def test_a_joint_fit_and_a_specified_one(tmp_path):
    runs = [read(tmp_path, exports.RESPONSE, seed) for seed in range(2)]
    joint = methods_text(sarfem.solve_together(runs, paths=0, max_nodes=100))
    for text in (joint, sarfem.fit(runs[0], phase="dissociation").methods, sarfem.fit_steady_state(runs[0]).methods):
        assert all(step in text for step in STEPS)
        assert_tells_every_step(text, runs[0].notices, runs[0])
