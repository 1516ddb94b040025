import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import lsq_linear

from sarfem._base.nonnegative import nonnegative_fit
from sarfem.sar.projection import projected_step


def problem(seed):
    rng = np.random.default_rng(seed)
    right, values = np.linalg.qr(rng.standard_normal((40, 12)))[0], np.geomspace(1, 1e-3, 12)
    return right * values, values**2, rng.standard_normal((3, 12)) * values, rng.random((3, 40)).round() * 0.2


@pytest.mark.parametrize("dt", [0.5, 1e2, 1e5, 1e8])
@pytest.mark.parametrize("seed", range(3))
def test_step_matches_a_general_qp_solver(seed, dt):
    images, rates, data, states = problem(seed)
    stepped, _, _ = projected_step(images, rates, data, states, dt, np.zeros_like(data))
    eigenvalues, vectors = np.linalg.eigh(images @ images.T)
    s = eigenvalues.clip(1e-30) * dt
    gain = dt * -np.expm1(-s) / s
    root = vectors * np.sqrt(dt / gain) @ vectors.T  # of the metric g(Δt, A*A)⁻¹
    for x, y, found in zip(states, data, stepped):
        free = x + vectors * gain @ vectors.T @ images @ (y - x @ images)
        best = lsq_linear(root, root @ free, (0, np.inf), method="bvls", tol=1e-14).x
        # Modes with s under 0.01 have the identity for their metric.
        assert np.linalg.norm(found - best) < (5e-3 if (rates * dt).min() <= 0.01 else 1e-5) * np.linalg.norm(best)
        assert np.linalg.norm(y - found @ images) <= np.linalg.norm(y - x @ images)


def test_step_is_the_linear_one_when_no_bound_is_active():
    images, rates, change, states = problem(0)
    states += 100
    data = states @ images + change
    stepped, _, _ = projected_step(images, rates, data, states, 50.0, np.zeros_like(data))
    generator = np.block([[-images @ images.T, images @ data[:1].T], [np.zeros((1, 41))]])
    np.testing.assert_allclose(stepped[0], (expm(50 * generator) @ np.append(states[0], 1))[:-1])


@pytest.mark.parametrize("width, sources", [(0.3, 2), (0.02, 60)])
@pytest.mark.parametrize("sigma", [0, 1e-2, 1])
def test_floor_matches_bounded_least_squares_on_all_columns(width, sources, sigma):
    rng = np.random.default_rng(0)
    adjoint = np.exp(-((np.subtract.outer(rng.random(700), np.linspace(0, 1, 80)) / width) ** 2))
    data = rng.random(sources) @ adjoint[:sources] + sigma * rng.standard_normal(80)
    best = lsq_linear(adjoint.T, data, (0, np.inf), method="bvls", tol=1e-15, max_iter=10_000)
    scaled = adjoint * np.geomspace(1, 1e-8, 700)[:, None]
    assert nonnegative_fit(scaled, data).misfit == pytest.approx(2 * best.cost, rel=1e-6, abs=1e-12 * data @ data)
