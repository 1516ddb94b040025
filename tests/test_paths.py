"""Sample paths of the non-negative flow, against the linear flow's closed forms and an ODE solver."""

import gc
import weakref

import numpy as np
import pytest
from sarfem.sar.flows import NonnegativePath, Problem
from sarfem.sar.goals import FixedTime, NearFloor
from scipy.integrate import solve_ivp

from sarfem.sar.noise import NoiseChoice

GRID = np.linspace(0, 1, 60)
BLUR = np.exp(-((np.subtract.outer(GRID, GRID[::2]) / 0.1) ** 2)) / 10


def ensemble(data, start, time, sigma, paths):
    path = NonnegativePath(Problem(BLUR, data, 0.0, FixedTime(time), NoiseChoice(None, sigma), start))
    return path.ensemble(paths, np.random.default_rng(0))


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
    problem = Problem(BLUR, data, 0.0, FixedTime(1e6), NoiseChoice(None, 0.0), np.zeros(60))
    stepwise = NonnegativePath(problem)
    hurried = NonnegativePath(problem, coarser=stepwise)
    assert len(hurried.history) < len(stepwise.history)
    assert np.linalg.norm(hurried.solution - stepwise.solution) < 1e-3 * np.linalg.norm(stepwise.solution)


def test_a_stopped_flow_is_freed_without_the_garbage_collector():
    data = BLUR[20] + 2 * BLUR[37]
    gc.disable()
    try:
        path = NonnegativePath(Problem(BLUR, data, 0.0, NearFloor(1e-4, 1.0), NoiseChoice(None, 0.0), np.zeros(60)))
        assert path.stop.as_asked and path.stop.time > 0
        alive = weakref.ref(path)
        del path
        assert alive() is None
    finally:
        gc.enable()
