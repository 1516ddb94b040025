import numpy as np
import pytest
from truth import TWO_SITES, integrated

import sarfem
from sarfem.fitting.observations import Observations
from sarfem.kinetics.protocol import Protocol
from sarfem.kinetics.transport import TransportClock, transport_sensitivity
from sarfem.kinetics.window import Window

TIME = np.linspace(-10, 900, 400)
SERIES = [[(0, 180, 1e-7)], [(5, 60, 1e-8), (100, 160, 1e-7), (160, 400, 2e-6)]]


def clock_of(series, time=TIME):
    return Protocol.of([[sarfem.Injection(*injection) for injection in series]]).clock(time[None])


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("ka, kd", [(1e5, 1e-2), (1e2, 1e-5), (1e8, 1.0)])
def test_kernel_matches_an_ode_solver(series, ka, kd):
    occupancy = clock_of(series).occupancy(np.log10([[kd], [ka]]))[0, :, 0]
    np.testing.assert_allclose(occupancy, integrated([(ka, kd, 1.0)], TIME, series), atol=1e-7)


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("damkohler", [0.1, 3.0, 50.0])
def test_two_compartment_closed_form_matches_an_ode_solver(series, damkohler):
    free = clock_of(series)
    occupancy = TransportClock(free.protocol, free.phase, free.elapsed, damkohler).occupancy(np.array([[-2.0], [6.0]]))
    expected = integrated([(1e6, 1e-2, 1.0)], TIME, series, transport=1e6 / damkohler)
    np.testing.assert_allclose(occupancy[0, :, 0], expected, atol=1e-6)


def test_transport_sensitivity_is_the_derivative_of_the_ode_solution():
    ka, kd, rmax = np.array(TWO_SITES).T
    difference = integrated(TWO_SITES, TIME, SERIES[1], transport=1e11) - integrated(TWO_SITES, TIME, SERIES[1])
    derivative = transport_sensitivity(clock_of(SERIES[1]), np.log10([kd, ka]), rmax)[0]
    assert np.linalg.norm(derivative / 1e11 - difference) < 0.005 * np.linalg.norm(difference)


def observations_of(hertz):
    rng, curves = np.random.default_rng(0), []
    for series in SERIES:
        time = np.sort(rng.uniform(-10, 900, int(910 * hertz)))
        response = integrated(TWO_SITES, time, series) + rng.standard_normal(len(time))
        response[(time > 300) & (time < 330)] = np.nan
        curves.append(sarfem.Curve(time, response, tuple(sarfem.Injection(*injection) for injection in series)))
    data = sarfem.Sensorgrams(tuple(curves))
    return Observations.of(data, Window.of(data), ((-5, 0), (2, 8)))


def test_compressed_operator_matches_the_dense_one():
    observations = observations_of(hertz=5)
    points = np.random.default_rng(1).uniform([-5, 2], [0, 8], (60, 2)).T
    curves = observations.data.curves
    dense = np.vstack([clock_of(series, curve.time).occupancy(points)[0] for series, curve in zip(SERIES, curves)])
    compressed = observations.columns(observations.clock(0.0), points).reshape(-1, 60)
    y, rows = np.concatenate(observations.responses), observations.rows
    norms = np.linalg.norm(dense, axis=0)
    assert np.abs((compressed.T @ compressed - dense.T @ dense) / np.outer(norms, norms)).max() < 1e-5
    assert np.abs((rows.data.ravel() @ compressed - y @ dense) / norms).max() < 1e-5 * np.linalg.norm(y)
    assert np.sum(rows.data**2) + rows.remainder == pytest.approx(y @ y)


def test_rows_hardly_grow_with_the_samples():
    few, many = (observations_of(hertz).rows.data.size for hertz in (1, 100))
    assert many < 2.5 * few < 1000


def test_simulate_matches_an_ode_solver():
    ka, kd, rmax = np.array(TWO_SITES).T
    (curve,) = sarfem.simulate(TIME, [[sarfem.Injection(*i) for i in SERIES[1]]], ka=ka, kd=kd, rmax=rmax).curves
    np.testing.assert_allclose(curve.response, integrated(TWO_SITES, TIME, SERIES[1]), atol=1e-6)
