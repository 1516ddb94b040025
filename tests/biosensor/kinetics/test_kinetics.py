import numpy as np
import pytest
from truth import TWO_SITES, integrated

import sarfem
from sarfem.biosensor.fitting.observations import Observations
from sarfem.biosensor.kinetics.inflow import Inflow, Timing
from sarfem.biosensor.kinetics.protocol import Protocol

TIME = np.linspace(-10, 900, 400)
SERIES = [[(0, 180, 1e-7)], [(5, 60, 1e-8), (100, 160, 1e-7), (160, 400, 2e-6)]]


def clock_of(series, time=TIME):
    return Protocol.of([[sarfem.Injection(*injection) for injection in series]]).clock(time[None])


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("ka, kd", [(1e5, 1e-2), (1e2, 1e-5), (1e8, 1.0)])
def test_kernel_matches_an_ode_solver(series, ka, kd):
    occupancy = clock_of(series).occupancy(np.log10([[kd], [ka]]))[0, :, 0]
    np.testing.assert_allclose(occupancy, integrated([(ka, kd, 1.0)], TIME, series), atol=1e-7)


def test_many_sites_on_curves_that_share_times_and_concentrations_match_an_ode_solver():
    plan = [*SERIES, [(0, 180, 3e-7)], [(0, 60, 1e-7)]]
    protocol = Protocol.of([[sarfem.Injection(*injection) for injection in series] for series in plan])
    points = np.random.default_rng(0).uniform([-4, 3], [0, 7], (40, 2))
    occupancy = protocol.clock(np.tile(TIME, (len(plan), 1))).occupancy(points.T)
    for index, (kd, ka) in enumerate(10 ** points[:3]):
        expected = [integrated([(ka, kd, 1.0)], TIME, series) for series in plan]
        np.testing.assert_allclose(occupancy[:, :, index], expected, atol=1e-7)


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("rise", [0.3, 4.0])
@pytest.mark.parametrize("ka, kd", [(1e5, 1e-2), (1e3, 1e-5), (1e7, 0.3)])
def test_kernel_with_rounded_edges_matches_an_ode_solver(series, rise, ka, kd):
    kernel = Inflow(clock_of(series).protocol, rise).kernel(TIME[None])
    expected = integrated([(ka, kd, 1.0)], TIME, series, rise=rise)
    np.testing.assert_allclose(kernel.occupancy(np.log10([[kd], [ka]]))[0, :, 0], expected, atol=2e-3 * expected.max())


def test_an_overrun_moves_the_stops_but_not_into_the_next_injection():
    inflow = Inflow.of(clock_of(SERIES[1]).protocol, Timing(overrun=3.0))
    expected = integrated([(1e5, 1e-2, 1.0)], TIME, [(5, 63, 1e-8), (100, 160, 1e-7), (160, 403, 2e-6)])
    np.testing.assert_allclose(inflow.kernel(TIME[None]).occupancy(np.array([[-2], [5]]))[0, :, 0], expected, atol=1e-7)


def observations_of(hertz):
    rng, curves = np.random.default_rng(0), []
    for series in SERIES:
        time = np.sort(rng.uniform(-10, 900, int(910 * hertz)))
        response = integrated(TWO_SITES, time, series) + rng.standard_normal(len(time))
        response[(time > 300) & (time < 330)] = np.nan
        curves.append(sarfem.Curve(time, response, tuple(sarfem.Injection(*injection) for injection in series)))
    data = sarfem.Sensorgrams(tuple(curves))
    return Observations.of(data, ((-5, 0), (2, 8)))


def test_compressed_operator_matches_the_dense_one():
    observations = observations_of(hertz=5)
    points = np.random.default_rng(1).uniform([-5, 2], [0, 8], (60, 2)).T
    curves = observations.data.curves
    dense = np.vstack([clock_of(series, curve.time).occupancy(points)[0] for series, curve in zip(SERIES, curves)])
    compressed = (observations.kernel(Timing()).occupancy(points) * observations.rows.weight[:, :, None]).reshape(
        -1, 60
    )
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
