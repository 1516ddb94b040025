"""The stop without δ, the band with bias, and the non-negative flow for matrices."""

import numpy as np
import pytest
from scipy.optimize import nnls

import sarfem
from sarfem import sar

S = (np.arange(120) + 0.5) / 120
PROBLEMS = {
    "integration": (np.tril(np.ones((120, 120))) / 120, np.sin(np.pi * S) * (1 + S)),
    "blur": (np.exp(-((np.subtract.outer(S, S) / 0.06) ** 2)) / 120, np.exp(-(((S - 0.4) / 0.12) ** 2))),
    "Laplace": (np.exp(-np.outer(np.geomspace(0.1, 30, 120), S)) / 120, S * np.exp(-5 * S)),
}


def noisy_data(A, truth, level, seed):
    sigma = level * np.linalg.norm(A @ truth) / np.sqrt(len(A))
    return A @ truth + sigma * np.random.default_rng(seed).standard_normal(len(A)), sigma


@pytest.mark.parametrize("level", [1e-3, 3e-2])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_stop_is_near_the_best_and_the_band_holds_the_truth(name, level):
    (A, truth), rows = PROBLEMS[name], []
    left, values, right = np.linalg.svd(A)
    for seed in range(8):
        y, sigma = noisy_data(A, truth, level, seed)
        found = sarfem.solve_linear(A, y, paths=0)
        filters = values**2 / (values**2 + np.logspace(-13, 0, 100)[:, None])  # Tikhonov's
        best = np.linalg.norm((filters * (y @ left) / values) @ right - truth, axis=1).min()
        low, high = found.band(0.95, bias=True)
        rows.append(
            (np.linalg.norm(found.mean - truth) / best, np.mean((low <= truth) & (truth <= high)), found.sigma / sigma)
        )
    excess, held, noise = np.transpose(rows)
    assert np.median(excess) < 1.5 and held.mean() > 0.85 and np.median(noise) == pytest.approx(1, abs=0.2)


def test_a_given_delta_fixes_the_noise():
    A, truth = PROBLEMS["blur"]
    y, sigma = noisy_data(A, truth, 0.01, 0)
    found = sarfem.solve_linear(A, y, delta=sigma * np.sqrt(120), stop=sar.LeastRisk())
    assert (
        found.sigma == pytest.approx(sigma) and "least estimated" in found.stop_reason and "Linear SAR" in repr(found)
    )


def test_the_unit_of_the_data_does_not_matter():
    A, truth = PROBLEMS["blur"]
    y, _ = noisy_data(A, truth, 0.01, 0)
    first, second = sarfem.solve_linear(A, y), sarfem.solve_linear(1e3 * A, 1e-5 * y)
    np.testing.assert_allclose(1e8 * np.array(second.band(0.9, bias=True)), first.band(0.9, bias=True), atol=1e-3)


def test_data_that_cannot_show_their_noise_say_so():
    assert (
        "give the noise level"
        in sarfem.solve_linear(np.eye(30), np.random.default_rng(0).standard_normal(30)).warnings[0]
    )


def test_the_band_holds_what_the_matrix_cannot_see():
    rng = np.random.default_rng(0)
    A, truth = rng.standard_normal((40, 200)), rng.standard_normal(200)
    low, high = sarfem.solve_linear(A, A @ truth + 0.1 * rng.standard_normal(40), delta=0.1 * 40**0.5).band(
        0.95, bias=True
    )
    assert np.mean((low <= truth) & (truth <= high)) > 0.88


def test_the_nonnegative_flow_ends_at_nonnegative_least_squares():
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((30, 12)), rng.standard_normal(30)
    np.testing.assert_allclose(
        sarfem.solve_linear(A, y, nonnegative=True, stop_time=1e4).mean, nnls(A, y)[0], atol=1e-4
    )


def test_the_nonnegative_flow_resolves_peaks_that_the_linear_one_does_not():
    A, truth = PROBLEMS["blur"][0], sum(np.exp(-(((S - at) / 0.02) ** 2)) for at in (0.3, 0.42))
    y, sigma = noisy_data(A, truth, 0.01, 0)
    linear, projected = (
        sarfem.solve_linear(A, y, nonnegative=choice, x_weights=np.full(120, 1 / 120)) for choice in (False, True)
    )
    low, high = projected.band(0.95, bias=True)
    assert np.linalg.norm(projected.mean - truth) < 0.7 * np.linalg.norm(linear.mean - truth) and not projected.warnings
    assert projected.samples.min() == low.min() == 0 and np.mean((low <= truth) & (truth <= high)) > 0.9
    assert projected.sigma == pytest.approx(sigma, rel=0.25)
    assert "signed solution" in sarfem.solve_linear(A, -y, nonnegative=True).warnings[-1]
    with pytest.raises(sarfem.SarfemError, match="Only the linear flow"):
        projected.trajectories([1.0])
