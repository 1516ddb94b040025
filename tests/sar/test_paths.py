"""Sample paths of the non-negative flow, against the linear flow's closed forms and an ODE solver."""

import gc
import weakref

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sarfem.sar.flow import Problem
from sarfem.sar.method import Method
from sarfem.sar.singular import SingularSystem

GRID = np.linspace(0, 1, 60)
BLUR = np.exp(-((np.subtract.outer(GRID, GRID[::2]) / 0.1) ** 2)) / 10


def flow(data, start, time, sigma, coarser=None):
    problem = Problem.of_system(SingularSystem.of_gram(BLUR), data, start, 0.0, len(data), sigma=sigma)
    return Method.checked(nonnegative=True, stop_time=time).run(problem, coarser)


def ensemble(data, start, time, sigma, paths):
    return flow(data, start, time, sigma).ensemble(paths, np.random.default_rng(0))


@pytest.mark.parametrize("time", [0.1, 64.0, 65.0, 192.0])
def test_far_from_the_bound_the_spread_is_the_propagated_noise(time):
    start = np.full(60, 100.0)
    right, values, _ = np.linalg.svd(BLUR, full_matrices=False)
    expected = 0.1 * np.linalg.norm(right * np.expm1(-(values**2) * time) / values, axis=1)
    np.testing.assert_allclose(ensemble(start @ BLUR, start, time, 0.1, 4000).std, expected, rtol=0.06)


@pytest.mark.parametrize("time", [64.0, 65.0, 192.0, 250.0])
def test_without_noise_the_paths_follow_the_projected_gradient_flow(time):
    data = BLUR[20] + 2 * BLUR[37]

    def slope(_, x):
        pull = BLUR @ (data - x @ BLUR)
        return np.where(x > 0, pull, pull.clip(0))

    exact = solve_ivp(slope, (0, time), np.zeros(60), rtol=1e-7, atol=1e-9).y[:, -1]
    found = ensemble(data, np.zeros(60), time, 0.0, 2).mean
    assert np.linalg.norm(found - exact) < 0.05 * np.linalg.norm(exact)


def test_a_long_first_step_leaves_the_end_where_it_was():
    data = BLUR[20] + 2 * BLUR[37]
    stepwise = flow(data, np.zeros(60), 1e6, 0.0)
    hurried = flow(data, np.zeros(60), 1e6, 0.0, coarser=stepwise)
    assert len(hurried.history) < len(stepwise.history)
    assert np.linalg.norm(hurried.solution - stepwise.solution) < 1e-3 * np.linalg.norm(stepwise.solution)


def test_a_stopped_flow_is_freed_without_the_garbage_collector():
    data = BLUR[20] + 2 * BLUR[37]
    gc.disable()
    try:
        path = flow(data, np.zeros(60), None, 0.01)
        assert path.stop.as_asked and path.stop.time > 0
        alive = weakref.ref(path)
        del path
        assert alive() is None
    finally:
        gc.enable()
