"""solve_linear against dense references."""

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.sparse.linalg import aslinearoperator

import sarfem
from sarfem import sar

RNG = np.random.default_rng(0)
A = RNG.standard_normal((12, 8)) * 0.6 ** np.arange(8) / 4
Y = A @ RNG.standard_normal(8) + 0.003 * RNG.standard_normal(12)
DELTA = 0.003 * np.sqrt(12)
WHITE = sar.Noise(lambda t: 0.1, lambda values: 1.0)


def exact_mean(normal, load, time, start):
    generator = np.block([[-normal, load[:, None]], [np.zeros((1, len(load) + 1))]])
    return (expm(time * generator) @ np.append(start, 1))[:-1]


def test_weights_and_start_match_a_matrix_exponential():
    rng = np.random.default_rng(1)
    wx, wy, start = rng.uniform(0.1, 3, 8), rng.uniform(0.1, 3, 12), rng.standard_normal(8)
    adjoint = A.T * wy / wx[:, None]
    result = sarfem.solve_linear(A, Y, stop_time=30, x0=start, x_weights=wx, y_weights=wy)
    np.testing.assert_allclose(result.mean, exact_mean(adjoint @ A, adjoint @ Y, 30, start), atol=1e-10)


def test_variance_matches_the_lyapunov_equation():
    decay = expm(-A.T @ A * 7)
    covariance = solve_continuous_lyapunov(A.T @ A, 0.01 * (np.eye(8) - decay @ decay))
    np.testing.assert_allclose(sarfem.solve_linear(A, Y, stop_time=7, noise=WHITE).variance, covariance.diagonal())


def test_default_variance_is_the_propagated_measurement_noise():
    result = sarfem.solve_linear(A, Y, delta=DELTA)
    solver = np.column_stack([exact_mean(A.T @ A, row, result.stop_time, np.zeros(8)) for row in A])
    np.testing.assert_allclose(result.std, 0.003 * np.linalg.norm(solver, axis=1), rtol=1e-6)


@pytest.mark.parametrize("dt", [0.1, 1.9 / np.linalg.norm(A, 2) ** 2])
@pytest.mark.parametrize("scheme", [sar.Euler, sar.ExponentialEuler])
def test_uniform_schemes_match_their_loops(scheme, dt):
    mean, covariance = np.zeros(8), np.zeros((8, 8))
    after = np.eye(8) if scheme is sar.Euler else expm(-A.T @ A * dt)
    step = np.eye(8) - dt * A.T @ A if scheme is sar.Euler else after
    for index in range(41):
        mean = step @ mean + after @ A.T @ Y * dt
        covariance = step @ covariance @ step.T + after @ after.T * dt / (1 + index * dt) ** 2
    noise = sar.Noise(lambda t: 1 / (1 + t), lambda values: 1.0)
    result = sarfem.solve_linear(A, Y, stop_time=41 * dt, scheme=scheme(dt), noise=noise)
    np.testing.assert_allclose(result.mean, mean, atol=1e-12)
    np.testing.assert_allclose(result.variance, covariance.diagonal(), rtol=1e-8)


@pytest.mark.parametrize("scheme", [sar.Euler, sar.ExponentialEuler])
def test_a_trillion_small_steps_give_the_exact_flow(scheme):
    noise = sar.Noise.holder(0.5)
    exact, stepped = (sarfem.solve_linear(A, Y, stop_time=100, scheme=s, noise=noise) for s in (None, scheme(1e-10)))
    np.testing.assert_allclose([stepped.mean, stepped.std], [exact.mean, exact.std], rtol=1e-4)


def test_samples_agree_with_the_closed_forms():
    result = sarfem.solve_linear(A, Y, stop_time=7, noise=WHITE, paths=10_000)
    walked = result.trajectories([0.5, 2, 7], paths=10_000, seed=3)[:, -1]
    for samples in (result.samples, walked):
        assert np.abs((samples.mean(axis=0) - result.mean) / result.std).max() < 0.04
        np.testing.assert_allclose(samples.var(axis=0), result.variance, rtol=0.05)
    lower, upper = result.band(0.7)
    assert np.mean((lower < result.samples) & (result.samples < upper)) == pytest.approx(0.7, abs=0.01)
    for order in range(1, 6):
        np.testing.assert_allclose(result.moment(order), stats.norm(result.mean, result.std).moment(order))
    np.testing.assert_allclose(result.moment(4, central=True), 3 * result.variance**2)


def test_discrepancy_principles_stop_on_their_targets():
    first = sarfem.solve_linear(A, Y, delta=DELTA, tau=1.3)
    assert np.linalg.norm(A @ first.mean - Y) == pytest.approx(1.3 * DELTA)
    noise = sar.Noise.holder(1, 0.1)
    second = sarfem.solve_linear(A, Y, delta=DELTA, tau=1.3, stop=sar.Chi2(), noise=noise, paths=10_000)
    assert np.mean(np.sum((second.samples @ A.T - Y) ** 2, axis=1)) == pytest.approx(1.3 * DELTA**2, rel=0.01)


def test_a_priori_time_inverts_theta():
    result = sarfem.solve_linear(A, Y, delta=1e-3, stop=sar.APriori(sar.Holder(1)))
    assert result.stop_time == pytest.approx(100)


@pytest.mark.parametrize("delta, words", [(1e-9, "unreachable"), (1e3, "already met")])
def test_a_discrepancy_that_cannot_be_applied_is_reported(delta, words):
    result = sarfem.solve_linear(A, Y, delta=delta)
    assert words in result.stop_reason and words in result.warnings[0]


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, aslinearoperator])
def test_other_kinds_of_operator(kind):
    dense, other = (sarfem.solve_linear(matrix, Y, delta=DELTA) for matrix in (A, kind(A)))
    np.testing.assert_allclose(other.mean, dense.mean, atol=1e-8)


def test_a_rank_too_small_for_the_stop_is_reported():
    operator = aslinearoperator(np.diag(0.5 ** np.arange(40)))
    enough, short = (sarfem.solve_linear(operator, np.ones(40), delta=1, stop_time=1e3, rank=r) for r in (15, 4))
    assert not enough.warnings and "rank 4 is too small" in short.warnings[0]


def test_classical_methods():
    x = np.zeros(8)
    for _ in range(50):
        x += 0.5 * A.T @ (Y - A @ x)
    np.testing.assert_allclose(sar.landweber(A, Y, dt=0.5, steps=50), x)
    np.testing.assert_allclose(sar.tikhonov(A, Y, alpha=0.01), np.linalg.solve(A.T @ A + 0.01 * np.eye(8), A.T @ Y))
    assert np.linalg.norm(A @ sar.tikhonov(A, Y, delta=DELTA) - Y) == pytest.approx(1.1 * DELTA)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"delta": DELTA, "scheme": sar.Euler(2.001 / np.linalg.norm(A, 2) ** 2)}, "diverges"),
        ({"stop": sar.Chi1()}, "pass delta"),
        ({"delta": -1}, "delta"),
        ({"delta": DELTA, "x0": [1, 2]}, "x0"),
        ({"delta": DELTA, "x_weights": np.zeros(8)}, "positive"),
        ({"delta": DELTA, "noise": sar.Noise(lambda t: np.nan)}, "finite"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.solve_linear(A, Y, **options)
