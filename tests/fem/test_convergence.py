"""The mesh's own error at a fixed stop time, against solutions without a mesh. `pytest -s` prints the figures."""

import numpy as np
import pytest
from problems import SPOTS, UNIT, blur, blurred, error, square, with_noise
from scipy.optimize import lsq_linear
from skfem import Basis, ElementTriP1
from skfem.models import mass
from truth import slope

from sarfem import fem
from sarfem._base.mesh.geometry import units_of
from sarfem.fem.assembly import Space
from sarfem.fem.norms import Norm, Smoothness
from sarfem.fem.reduced import Reduced
from sarfem.sar.projection import projected_step

Y, TIME = with_noise(blurred((0.4, 0.55, 0.05)))[0], 3000.0
NODES, WEIGHTS = np.polynomial.legendre.leggauss(80)
GAUSS = [axis.ravel() for axis in np.meshgrid(*[(NODES + 1) / 2] * 2)]
AREAS = np.outer(WEIGHTS, WEIGHTS).ravel() / 4


def linear_flow(gram):
    """The combination of kernel functions that the flow has reached."""
    rates, left = np.linalg.eigh(gram)
    return left @ (-np.expm1(-rates.clip(1e-300) * TIME) / rates.clip(1e-300) * (Y @ left))


def in_l2(u, v):
    return linear_flow(blur(*GAUSS) * AREAS @ blur(*GAUSS).T) @ blur(u, v)


def in_cosines(order, lengths=(0.05, 0.1)):
    """The flow in the norm of (1 − ℓ²Δ)ˢ, whose eigenfunctions on the square are cosines."""
    first, second = (axis.reshape(-1, 1) for axis in np.indices((24, 24)))
    sizes = np.sqrt((1 + (first > 0)) * (1 + (second > 0)))
    sizes = sizes * (1 + np.pi**2 * ((lengths[0] * first) ** 2 + (lengths[1] * second) ** 2)) ** (-order / 2)

    def modes(u, v):
        return sizes * np.cos(np.pi * first * u) * np.cos(np.pi * second * v)

    matrix = blur(*GAUSS) * AREAS @ modes(*GAUSS).T
    return lambda u, v: linear_flow(matrix @ matrix.T) @ matrix @ modes(u, v)


def levels(equation=None, **options):
    equation = equation or fem.IntegralEquation(blur, Y, domain=UNIT)
    return fem.solve(equation, stop_time=TIME, tolerance=0, paths=0, **options).levels[1:]


def assert_second_order(name, found, truth):
    errors = np.array([error(level, truth) for level in found])
    order, ratios = -2 * slope([len(v.mean) for v in found], errors), [v.estimate for v in found] / errors
    print(f"\n{name}: order {order:.2f}, estimate over error {ratios.min():.2f} to {ratios.max():.2f}")
    assert order > 1.75 and ratios.min() > 0.65 and ratios.max() < 1.4
    return errors


@pytest.mark.parametrize("marker", [fem.Dorfler(), fem.Maximum(0)])
@pytest.mark.parametrize("kind", ["kernel", "operator", "order 2", "order 3"])
def test_the_linear_flow_has_second_order_and_a_true_estimate_on_any_mesh(kind, marker):
    options, truth = {"nonnegative": False, "marker": marker, "max_nodes": 37**2}, in_l2
    if kind == "operator":
        matrix = fem.IntegralEquation(blur, Y, domain=UNIT).assemble
        options["equation"] = fem.OperatorEquation(lambda mesh: matrix(mesh).matrix, Y, domain=UNIT)
    elif kind != "kernel":
        options["smoothness"], truth = Smoothness((0.05, 0.1), int(kind[-1])), in_cosines(int(kind[-1]))
    assert_second_order(f"linear, {kind}, {type(marker).__name__}", levels(**options), truth)


@pytest.mark.parametrize("smoothness", [0, 0.02])
def test_the_nonnegative_flow_has_second_order_and_beats_a_uniform_mesh(smoothness):
    *adapted, finest = levels(max_nodes=6000, smoothness=smoothness)
    adapted = [level for level in adapted if 150 < len(level.mean) < 37**2]
    errors = assert_second_order(f"non-negative, smoothness {smoothness}", adapted, finest.evaluate)
    uniform = levels(marker=fem.Maximum(0), max_nodes=37**2, smoothness=smoothness)[-1]
    print(f"adaptive {errors[-1]:.4f} on {len(adapted[-1].mean)} nodes, uniform {error(uniform, finest.evaluate):.4f}")
    assert errors[-1] < 0.5 * error(uniform, finest.evaluate)
    assert uniform.estimate == pytest.approx(error(uniform, finest.evaluate), rel=0.35)


def graded():
    mesh = square(5).refined(np.arange(9))
    return Space(mesh, units_of(mesh))


def test_a_step_with_the_consistent_mass_is_the_bounded_least_squares_solution():
    space, dt = graded(), 300.0
    matrix = fem.IntegralEquation(blur, Y, domain=UNIT).assemble(space.mesh).matrix
    norm = Norm(space, None)
    problem = norm.problem(Reduced(matrix.T, Y, 0.0, len(Y), None), np.zeros(space.size))
    system, data = problem.system, problem.data[None]
    step = projected_step(system.images, system.rates, data, problem.start[None], dt, 0 * data, 1e-8, problem.coupling)

    root = np.linalg.cholesky(mass.assemble(Basis(space.mesh, ElementTriP1())).toarray())
    scaled = np.linalg.solve(root, matrix.T)
    rates, vectors = np.linalg.eigh(scaled @ scaled.T)
    gain = -np.expm1(-rates * dt) / rates
    metric = vectors / np.sqrt(gain) @ vectors.T
    best = lsq_linear(metric @ root.T, metric @ (vectors * gain @ vectors.T @ scaled @ Y), (0, np.inf), method="bvls").x
    assert step.converged and (best == 0).any()
    np.testing.assert_allclose(step.states[0] / norm.scale, best, atol=3e-3 * best.max())


@pytest.mark.parametrize("order", [1, 2, 3])
def test_draws_have_the_norm_s_inverse_for_their_covariance(order):
    norm = Norm(space := graded(), Smoothness((0.2, 0.3), order, continued=order == 3))
    exact = norm.lifted(np.eye(space.size))
    found = np.cov(norm.draws(40_000, np.random.default_rng(0)).T)
    np.testing.assert_allclose(found, exact, atol=0.03 * exact.max())


def test_the_band_holds_the_error_of_a_coarse_mesh():
    y = with_noise(blurred(), 1e-4)[0]
    found = fem.solve(fem.IntegralEquation(blur, y, domain=UNIT), nonnegative=False, max_nodes=300, paths=0)
    exact = np.exp(-((SPOTS[0] - 0.4) ** 2 + (SPOTS[1] - 0.55) ** 2) / 0.0162)
    half = 1.96 * found.evaluate(*SPOTS, values=found.error)
    assert np.average(np.abs(found.evaluate(*SPOTS) - exact) < half, weights=exact) > 0.85
