"""Assembly, refinement and the error estimator. `pytest -s` prints the figures of docs/verification.md."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from matplotlib.tri import LinearTriInterpolator, Triangulation
from skfem import Basis, ElementTriP1, LinearForm, MeshTri
from truth import CONCENTRATIONS, TWO_SITES, as_data, closed_form, noisy, slope

import sarfem
from sarfem._base.mesh.geometry import lumped_mass
from sarfem._base.mesh.marginals import marginal_operator
from sarfem._base.mesh.refinement import refine_within

DOMAIN = ((-4, 0), (3, 7))
TIME = np.arange(0.0, 600.0, 12)
DATA = as_data(noisy(closed_form(TWO_SITES, TIME)), TIME)
FIXED = {"stop_time": 300.0, "corrections": (), "paths": 0, "tolerance": 0}


def smooth(points):
    return np.exp(np.outer(points[0], [1, 0.5, -1]) + np.outer(points[1], [0, 1, 2]))


def graded_mesh():
    return MeshTri().refined(3).refined(np.arange(20))


def test_assembly_matches_scikit_fem_quadrature():
    space = sarfem.fem.IntegralEquation(lambda u, v: smooth([u, v]).T, np.ones(3), mesh=graded_mesh()).assemble()
    basis = Basis(space.mesh, ElementTriP1(), intorder=8)
    expected = LinearForm(lambda v, w: v * np.exp(0.5 * w.x[0] + w.x[1])).assemble(basis)
    np.testing.assert_allclose(space.matrix[1], expected, rtol=1e-4)
    np.testing.assert_allclose(space.mass, LinearForm(lambda v, _: v).assemble(basis))


def test_marking_takes_the_fewest_triangles_that_hold_the_bulk():
    assert sarfem.fem.Dorfler(0.8)(np.array([1.0, 5, 2, 4, 0.5])).tolist() == [1, 3]


def test_refinement_is_that_of_scikit_fem():
    mesh, rng = MeshTri.init_circle(2), np.random.default_rng(0)
    mesh = MeshTri(mesh.p + rng.normal(0, 0.01, mesh.p.shape), mesh.t)  # no two edges are equally long
    for _ in range(4):
        marked = rng.permutation(mesh.nelements)[:20]
        expected, (mesh, _, whole) = mesh.refined(marked), refine_within(mesh, marked, 10_000)
        assert whole and type(mesh) is MeshTri
        assert np.array_equal(mesh.p, expected.p) and np.array_equal(mesh.t, np.sort(expected.t, axis=0))


def test_marginal_of_a_linear_map():
    mesh = graded_mesh()
    centres, operator = marginal_operator(mesh, mesh.p[0], bins=21)
    np.testing.assert_allclose((operator @ (mesh.p[0] + mesh.p[1]))[1:-1], centres[1:-1] + 0.5, rtol=1e-12)


def test_marginal_across_the_diagonal_is_exact():
    """On the unit square x − y has the density 1 − |u|, which a hat of half-width h rounds by h/3 at its corners."""
    mesh = graded_mesh()
    centres, operator = marginal_operator(mesh, mesh.p[0] - mesh.p[1], bins=41)
    expected = 1 - np.abs(centres)
    expected[[0, 20, 40]] = 0.05 / 6, 1 - 0.05 / 3, 0.05 / 6
    np.testing.assert_allclose(operator @ np.ones(mesh.nvertices), expected, rtol=1e-12)
    np.testing.assert_allclose(operator @ mesh.p.sum(axis=0), expected, rtol=1e-12)  # x + y is 1 on average


def test_ten_refinements_stay_conforming_and_well_shaped():
    levels = sarfem.solve(DATA, domain=DOMAIN, max_nodes=20_000, **{**FIXED, "stop_time": 1e6}).levels
    assert len(levels) > 10
    mesh = levels[10].mesh
    uses = Counter(edge for triangle in np.sort(mesh.t.T).tolist() for edge in combinations(triangle, 2))
    lone = np.array([edge for edge, count in uses.items() if count == 1])
    assert set(uses.values()) == {1, 2}
    # A hanging node would leave an edge with one triangle inside the domain.
    assert np.linalg.norm(mesh.p[:, lone[:, 0]] - mesh.p[:, lone[:, 1]], axis=0).sum() == pytest.approx(16)
    corners = (mesh.p[0] + 1j * mesh.p[1])[mesh.t]
    angles = np.abs(np.angle((np.roll(corners, 1, 0) - corners) / (np.roll(corners, -1, 0) - corners), deg=True))
    print(f"\nsmallest angle {angles.min():.1f}")
    assert angles.min() > 18


@pytest.fixture(scope="module")
def dense():
    """Gauss points, their weights, and the operator there, with no mesh."""
    nodes, weights = np.polynomial.legendre.leggauss(150)
    log_kd, log_ka = (axis.ravel() for axis in np.meshgrid(2 * nodes - 2, 2 * nodes + 5))
    weight, kd = 4 * np.outer(weights, weights).ravel(), 10**log_kd
    on, time = CONCENTRATIONS[:, None, None] * 10**log_ka, TIME[:, None]
    kernel = on / (on + kd) * -np.expm1(-(on + kd) * time.clip(0, 180)) * np.exp(-kd * (time - 180).clip(0))
    operator = kernel.reshape(-1, len(weight)) * np.sqrt(weight)
    rates, left = np.linalg.eigh(operator @ operator.T)
    keep = rates * FIXED["stop_time"] > 1e-6
    y = np.concatenate([curve.response for curve in DATA.curves])
    return np.array([log_kd, log_ka]), weight, rates[keep], operator.T @ left[:, keep], y @ left[:, keep]


def error(mesh, nodal, points, weight, exact):
    values = LinearTriInterpolator(Triangulation(*mesh.p, mesh.t.T), nodal)(*points).filled(np.nan)
    return np.sqrt(weight @ (values - exact) ** 2 / (weight @ exact**2))


def assert_effective(name, levels, errors):
    ratios = [level.estimate / true for level, true in zip(levels, errors) if true < 0.15]
    print(f"\n{name}: estimate over error {min(ratios):.2f} to {max(ratios):.2f} on {len(ratios)} levels")
    assert len(ratios) > 1 and min(ratios) > 0.5 and max(ratios) < 2


def test_linear_flow_converges_with_a_sound_estimate(dense):
    points, weight, rates, images, y = dense
    gain = -np.expm1(-rates * FIXED["stop_time"]) / rates
    result = sarfem.solve(DATA, domain=DOMAIN, nonnegative=False, max_nodes=8000, **FIXED)
    mean = images @ (gain * y) / np.sqrt(weight)
    assert_effective("linear", result.levels, [error(v.mesh, v.mean, points, weight, mean) for v in result.levels])

    variance = result.effective_noise**2 * (images**2 @ gain**2) / weight
    errors = [error(level.mesh, level.variance, points, weight, variance) for level in result.levels]
    nodes = [len(level.mean) for level in result.levels]
    print(f"variance map: error {errors[0]:.3f} to {errors[-1]:.3f}, slope {slope(nodes, errors):.2f}")
    assert errors[-1] < 0.06 and slope(nodes, errors) < -0.4


@pytest.mark.slow
def test_nonnegative_flow_has_a_sound_estimate_and_beats_uniform_refinement(data):
    fixed = {**FIXED, "stop_time": sarfem.fem.solve(sarfem.binding_equation(data), paths=0).stop_time}
    finest = sarfem.solve(data, max_nodes=30_000, **fixed)
    reference = finest.mesh.p, lumped_mass(finest.mesh), finest.mean
    levels = [level for level in finest.levels if len(level.mean) < 5000]
    errors = [error(level.mesh, level.mean, *reference) for level in levels]
    assert_effective("non-negative", levels, errors)

    uniform = sarfem.solve(data, mesh=levels[0].mesh.refined(4), max_nodes=145**2, **fixed)
    target = error(uniform.mesh, uniform.mean, *reference)
    needed = next(len(level.mean) for level, true in zip(levels, errors) if true <= target)
    print(f"error {target:.3f}: {len(uniform.mean)} uniform nodes, {needed} adaptive ones")
    assert 6 * needed <= len(uniform.mean)


@pytest.mark.parametrize("nonnegative, bound", [(True, 0.12), (False, 0.2)])
def test_own_kernel(nonnegative, bound):
    centres = np.random.default_rng(0).uniform(-1, 1, (300, 2))

    def blur(u, v):
        return np.exp(-((centres[:, :1] - u) ** 2 + (centres[:, 1:] - v) ** 2) / 0.18)

    # A unit Gaussian of variance 0.04, blurred by one of variance 0.09.
    y = noisy(0.09 / 0.13 * np.exp(-np.sum((centres - [0.2, -0.1]) ** 2, axis=1) / 0.26), 1e-3)
    result = sarfem.solve_kernel(blur, y, domain=((-1, 1), (-1, 1)), sigma=1e-3, nonnegative=nonnegative, paths=10)
    truth = np.exp(-np.sum((result.mesh.p.T - [0.2, -0.1]) ** 2, axis=1) / 0.08) / (0.08 * np.pi)
    assert error(result.mesh, result.mean, result.mesh.p * 0.999999, lumped_mass(result.mesh), truth) < bound
    assert result.std.max() > 0


def test_own_kernel_of_the_wrong_shape_is_refused():
    with pytest.raises(sarfem.SarfemError, match="data by points"):
        sarfem.solve_kernel(lambda u, v: u, np.ones(5), domain=DOMAIN)
