"""The norm that the data choose, the start, integrals, and what must change nothing."""

import numpy as np
import pytest
from problems import BUMP, PLACES, UNIT, blur, blurred, bump, coverage, error, with_noise
from skfem import Basis, ElementTriP1
from skfem.models import mass

import sarfem
from sarfem import fem, sar

Y, SIGMA = with_noise(blurred())
QUICK = {"paths": 0, "max_nodes": 400}
MASS = 2 * np.pi * BUMP[2] ** 2


def solved(y=Y, kernel=blur, domain=UNIT, **options):
    return sarfem.solve_kernel(kernel, y, domain=domain, **QUICK | options)


@pytest.fixture(scope="module")
def usual():
    return solved()


@pytest.mark.parametrize("nonnegative", [True, False])
def test_smoothness_fills_the_gaps_of_a_narrow_blur_on_a_background(nonnegative):
    def truth(u, v):
        return 1 + bump(u, v, (0.4, 0.55, 0.25))

    y = with_noise(blurred((0, 0, np.inf), width=0.03) + blurred((0.4, 0.55, 0.25), width=0.03), 0.003)[0]
    options = {"kernel": lambda u, v: blur(u, v, width=0.03), "nonnegative": nonnegative, "max_nodes": 1000}
    smooth, plain = solved(y, **options), solved(y, smoothness=0, **options)
    assert error(smooth, truth) < 0.01 < 0.2 < error(plain, truth) and coverage(smooth, truth) > 0.85
    assert smooth.smoothness > 0.1 and (plain.smoothness, plain.norm) == (0, None)


def test_a_point_source_stays_sharp():
    found = solved(with_noise(blur(0.3, 0.6)[:, 0], 0.001)[0], max_nodes=800)
    near = found.integral(lambda u, v: np.hypot(u - 0.3, v - 0.6) < 0.025)
    assert near.value > 0.9 and found.smoothness < 0.01


def test_the_error_and_the_tolerance_fall_with_the_noise():
    rough, fine = (solved(with_noise(blurred(), level)[0], nonnegative=False, max_nodes=2000) for level in (0.1, 1e-4))
    assert error(fine, bump) < error(rough, bump) / 5
    assert float(fine.refinement_reason.split()[-1]) < float(rough.refinement_reason.split()[-1]) / 2
    assert min(coverage(fine, bump), coverage(rough, bump)) > 0.8


def test_a_stretched_solution_gets_a_length_for_each_axis():
    centres = np.linspace(0, 1, 400)
    layers = sum(np.sin(9 * np.pi * v) * blur(centres, v + 0 * centres, width=0.04).mean(axis=1) for v in centres) / 400
    found = solved(with_noise(layers)[0], lambda u, v: blur(u, v, width=0.04), nonnegative=False, max_nodes=1000)
    assert found.norm.lengths[0] > 3 * found.norm.lengths[1]


@pytest.mark.parametrize("nonnegative", [True, False])
def test_intervals_of_integrals_hold_and_are_no_wider_than_need_be(nonnegative):
    found = [
        solved(with_noise(blurred(), 0.05, seed)[0], nonnegative=nonnegative, max_nodes=200).integral(
            lambda u, v: u > BUMP[0]
        )
        for seed in range(12)
    ]
    (low, high), misses = np.transpose([each.interval for each in found]), [each.value - MASS / 2 for each in found]
    assert np.sum((low < MASS / 2) & (high > MASS / 2)) >= 10
    assert np.mean(high - low) / 3.92 < 4 * np.sqrt(np.mean(np.square(misses)))


def test_an_integral_where_no_datum_looks_is_left_open():
    west = PLACES * [[0.4], [1]]
    y = with_noise(blurred((0.2, 0.5, 0.15), west, 0.05))[0]
    found = solved(y, lambda u, v: blur(u, v, west, 0.05), nonnegative=False)
    seen, unseen = (np.ptp(found.integral(lambda u, v, c=c: abs(u - c) < 0.1).interval) for c in (0.2, 0.85))
    assert unseen > 20 * seen


def test_the_value_of_an_integral_is_exact_for_a_linear_weight(usual):
    basis = Basis(usual.mesh, ElementTriP1())
    assert usual.integral(lambda u, v: u - 2 * v).value == pytest.approx(
        [1, -2] @ usual.mesh.p @ mass.assemble(basis) @ usual.mean
    )


@pytest.mark.parametrize("smoothness", [None, 0])
def test_no_unit_changes_the_solution(smoothness):
    def in_units(u_unit, kernel_unit, y_unit):
        def kernel(u, v):
            return kernel_unit * blur(u / u_unit, v) / u_unit

        found = solved(Y * y_unit, kernel, ((0, u_unit), (0, 1)), smoothness=smoothness)
        fields = [found.evaluate(PLACES[0] * u_unit, PLACES[1], values=each) for each in (found.mean, found.error)]
        return np.append(np.array(fields) * kernel_unit, found.sigma) / y_unit

    np.testing.assert_allclose(in_units(1e6, 3e-20, 7e9), in_units(1, 1, 1), atol=1e-3)


@pytest.mark.parametrize(
    "default",
    [{"stop": sar.LeastRisk(), "scheme": sar.Exact()}, {"smoothness": "auto", "marker": fem.Dorfler(), "start": 0}],
)
def test_a_default_that_is_passed_changes_nothing(usual, default):
    np.testing.assert_array_equal(solved(**default).mean, usual.mean)


@pytest.mark.parametrize(
    "paper", [{"stop_time": 100}, {"delta": SIGMA * len(Y) ** 0.5}, {"scheme": sar.Euler(0.1), "nonnegative": False}]
)
def test_the_paper_s_choices_keep_the_plain_norm_unless_told(paper):
    assert solved(max_levels=1, **paper).smoothness == 0
    assert solved(max_levels=1, smoothness=0.02, **paper).smoothness == pytest.approx(0.02)
    assert solved(max_levels=1, smoothness="auto", **paper).smoothness > 0


@pytest.mark.parametrize("nonnegative", [True, False])
def test_the_flow_keeps_the_start_where_no_datum_looks(usual, nonnegative):
    west = PLACES * [[0.3], [1]]
    y, options = blurred((0, 0, np.inf), west, 0.04), {"nonnegative": nonnegative, "stop_time": 1e4}
    for start, expected in ((2, 2), (lambda u, v: 3 * u, 2.7), (usual, usual.evaluate(0.9, 0.5))):
        found = solved(y, lambda u, v: blur(u, v, west, 0.04), start=start, **options)
        assert found.evaluate([0.9, 0.15], 0.5) == pytest.approx([expected, 1], abs=0.1)


@pytest.mark.parametrize("nonnegative", [True, False])
def test_a_true_start_helps(nonnegative):
    y = with_noise(blurred(), 0.2)[0]
    assert (
        error(solved(y, start=bump, nonnegative=nonnegative), bump)
        < error(solved(y, nonnegative=nonnegative), bump) / 2
    )


@pytest.mark.parametrize(
    "options, words",
    [
        ({"smoothness": -1}, "a length above 0"),
        ({"smoothness": "smooth"}, "a length above 0"),
        ({"smoothness": (1, 2, 3)}, "one for each axis"),
        ({"start": -1}, "nonnegative=False"),
        ({"start": np.ones(100)}, "a function of u and v"),
        ({"start": lambda u, v: [1, 2]}, "one for each u and v"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        solved(**options)


def test_the_bound_tells_the_noise_where_a_signed_solution_would_fit_every_ray():
    def peak(u, v):
        return bump(u, v, (0.4, 0.6, 0.04))

    ends = np.random.default_rng(0).uniform(0, 1, (2, 150, 2))
    ends[:, ::2, 0] = ends[:, 1::2, 1] = [[0], [1]]
    along = ends[0] + (np.arange(400)[:, None, None] + 0.5) / 400 * (ends[1] - ends[0])
    y, sigma = with_noise(peak(*along.T).mean(axis=1) * np.linalg.norm(ends[1] - ends[0], axis=1))
    found = fem.solve(fem.OperatorEquation(fem.Rays(*ends), y, domain=UNIT), paths=0, max_nodes=900)
    assert sigma / 2 < found.sigma < 2 * sigma and error(found, peak) < 0.15


def test_the_fit_and_the_diagnosis_take_one_pass_over_the_kernel():
    sampled = []
    found = solved(kernel=lambda u, v: sampled.append(len(u)) or blur(u, v), nonnegative=False, max_levels=1)
    with_diagnosis, sampled[:] = sum(sampled), []
    equation = fem.IntegralEquation(lambda u, v: sampled.append(len(u)) or blur(u, v), Y, domain=UNIT)
    fem.solve(equation, nonnegative=False, max_levels=1, diagnose=False, **QUICK)
    assert with_diagnosis == sum(sampled) > len(found.mean)
