"""Equations whose matrix is assembled on each mesh, against closed forms."""

import tracemalloc

import meshio
import numpy as np
import pytest
from problems import (
    POTENTIAL,
    UNIT,
    chords,
    coverage,
    error,
    poisson,
    sines,
    slowness,
    square,
    travel_times,
    with_noise,
)
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import mass
from threadpoolctl import threadpool_info, threadpool_limits
from truth import slope

import sarfem
from sarfem import fem

STARTS, ENDS = chords(150)
RAYS, (TIMES, SIGMA) = fem.Rays(STARTS, ENDS), with_noise(travel_times(STARTS, ENDS), 0.002)


def test_rays_are_exact_for_linear_functions_and_of_second_order_for_others():
    mesh = square(6).refined(np.arange(20))
    middle, length = (STARTS + ENDS) / 2, np.linalg.norm(ENDS - STARTS, axis=1)
    np.testing.assert_allclose(RAYS(mesh) @ (1 + [2, -3] @ mesh.p), length * (1 + middle @ [2, -3]), atol=1e-12)
    errors = [np.abs(RAYS(m) @ slowness(*m.p) - travel_times(STARTS, ENDS)).mean() for m in map(square, (11, 21, 41))]
    assert slope([10, 20, 40], errors) == pytest.approx(-2, abs=0.1) and sparse.issparse(RAYS(mesh))


@pytest.mark.parametrize(
    "start, end, length",
    [
        ((-1, -1), (1, -1), 2),  # along the boundary, in both directions
        ((1, -1), (-1, -1), 2),
        ((-1, 0), (1, 0), 2),  # along inner edges, and then the boundary
        ((-1, -1), (1, 1), 2**0.5),  # through nodes, and out at the corner
        ((-0.5, 1), (1, -0.5), 2**0.5),  # across the bay
        ((-0.3, -0.31), (-0.29, -0.31), 0.01),  # within a triangle
        ((-5, 0.3), (5, 0.3), 1),
        ((0.2, -0.2), (0.2, -0.2), 0),
    ],
)
def test_awkward_rays_on_an_l_shape(start, end, length):
    matrix = fem.Rays([start, (-1, -0.1)], [end, (1, -0.2)])(MeshTri.init_lshaped().refined(2))
    assert matrix.sum(axis=1)[0] == pytest.approx(length, abs=1e-12) and matrix.min() > -1e-15


@pytest.fixture(scope="module")
def tomogram():
    return fem.solve(fem.OperatorEquation(RAYS, TIMES, domain=UNIT), paths=20)


def test_tomography_finds_the_slowness_its_noise_and_its_integral(tomogram):
    assert error(tomogram, slowness) < 0.01 and coverage(tomogram, slowness) > 0.85 and not tomogram.warnings
    low, high = tomogram.integral().interval
    assert low < 5 + (np.cos(3) + np.cos(4) - np.cos(7) - 1) / 12 < high < low + 0.02
    assert tomogram.sigma == pytest.approx(SIGMA, rel=0.2)
    np.testing.assert_allclose(tomogram.fit, RAYS(tomogram.mesh) @ tomogram.mean)


def test_an_operator_s_result_is_saved_drawn_and_exported(tomogram, tmp_path):
    tomogram.save(tmp_path / "kept")
    tomogram.to_paraview(tmp_path)
    loaded = sarfem.load(tmp_path / "kept")
    assert loaded.integral(np.hypot) == tomogram.integral(np.hypot) and repr(loaded) == repr(tomogram)
    np.testing.assert_array_equal(meshio.read(tmp_path / "map.vtu").point_data["mean"], tomogram.mean)
    assert len(loaded.plot().axes) == 4 and loaded.norm == tomogram.norm


def test_a_source_of_poisson_s_equation():
    y, sigma = with_noise(POTENTIAL)
    found = fem.solve(fem.OperatorEquation(poisson, y, domain=UNIT), nonnegative=False, max_nodes=700, paths=0)
    assert error(found, sines) < 0.2 and coverage(found, sines) > 0.85
    assert found.sigma == pytest.approx(sigma, rel=0.25)


@pytest.mark.parametrize("count", [150, 900])
def test_dense_sparse_and_matrix_free_operators_agree_with_a_matrix_exponential(count):
    rays, mesh = fem.Rays(*chords(count)), square(8)
    y, weights = with_noise(travel_times(rays.starts, rays.ends))[0], np.linspace(1, 3, count)
    options = {"nonnegative": False, "stop_time": 2.0, "max_levels": 1, "paths": 0}
    first, *others = (
        fem.solve(fem.OperatorEquation(lambda m, form=form: form(rays(m)), y, mesh=mesh, sigma=weights), **options)
        for form in (sparse.csr_matrix, sparse.csr_array.toarray, aslinearoperator)
    )
    for other in others:
        np.testing.assert_allclose([*other.mean, other.levels[0].estimate], [*first.mean, first.levels[0].estimate])
    scale = np.exp(np.log(weights).mean()) / weights
    root = np.linalg.cholesky(mass.assemble(Basis(mesh, ElementTriP1())).toarray())
    matrix = np.linalg.solve(root, rays(mesh).toarray().T * scale)
    flow = expm(2 * np.block([[-matrix @ matrix.T, (matrix @ (scale * y))[:, None]], [np.zeros((1, 65))]]))
    np.testing.assert_allclose(first.mean @ root, flow[:-1, -1], rtol=1e-6)


def test_many_rays_are_never_a_dense_matrix():
    starts, ends = chords(30_000)
    y, sigma = with_noise(travel_times(starts, ends), 0.05)
    tracemalloc.start()
    found = fem.solve(fem.OperatorEquation(fem.Rays(starts, ends), y, mesh=square(20)), max_levels=1, paths=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(y) * 39**2 / 2  # half of the refined mesh's matrix
    assert error(found, slowness) < 0.02 and found.sigma == pytest.approx(sigma, rel=0.02)


def test_the_user_s_solver_keeps_its_threads():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def forward(mesh):
        seen.append(threads())
        matrix = RAYS(mesh)
        return LinearOperator(matrix.shape, matrix.dot, rmatvec=matrix.T.dot, rmatmat=lambda y: noted(matrix.T @ y))

    def noted(result):
        seen.append(threads())
        return result

    with threadpool_limits(2):
        seen, expected = [], threads()
        fem.solve(fem.OperatorEquation(forward, TIMES, domain=UNIT), max_levels=2, paths=0)
        assert len(seen) > 3 and all(each == expected for each in seen) and threads() == expected


@pytest.mark.parametrize(
    "forward, words",
    [
        (np.eye(3), "pass a function"),
        (lambda mesh: RAYS(square(10)), "assembled on the mesh that it is given"),
        (lambda mesh: RAYS(mesh) * np.nan, "NaN or infinity"),
        (lambda mesh: RAYS(mesh) * 1j, "complex"),
        (lambda mesh: None, "real numbers"),
        (lambda mesh: LinearOperator(RAYS(mesh).shape, RAYS(mesh).dot), "no adjoint"),
        (lambda mesh: LinearOperator(RAYS(mesh).shape, RAYS(mesh).dot, (2 * RAYS(mesh).T).dot), "not the transpose"),
        (fem.Rays(STARTS + 5, ENDS + 5), "No ray passes"),
    ],
)
def test_bad_operators_are_refused(forward, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        fem.solve(fem.OperatorEquation(forward, TIMES, domain=UNIT), max_levels=2, paths=0)
