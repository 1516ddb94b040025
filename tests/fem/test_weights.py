"""Jumps, bounds, outliers, counts and nonlinear operators: alone, together, and in any units."""

import numpy as np
import problems
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SPOTS, UNIT, chords, error, with_noise
from truth import warned

import sarfem
from sarfem import fem

PLACES, FINE = np.linspace(0, 1, 80)[:, None], (np.arange(2000) + 0.5) / 2000


def blur(u, places=PLACES):
    return np.exp(-((places - u) ** 2) / 0.004)


def box(u):
    return 0.2 + 0.6 * ((u > 0.3) & (u < 0.62))


def hill(u):
    return 0.2 + np.exp(-((u - 0.4) ** 2) / 0.03)


def plateau(u):
    return np.clip(2.5 * np.exp(-((u - 0.5) ** 2) / 0.02) - 0.4, 0, 1)


def clean(truth):
    return blur(FINE) @ truth(FINE) / len(FINE)


def miss(result, truth):
    return np.abs(result.evaluate(FINE) - truth(FINE)).mean()


def solved(y, noise=(), **options):
    return fem.solve(fem.IntegralEquation(blur, y, domain=(0, 1), **dict(noise)), **{"max_nodes": 200} | options)


def spoilt(y):
    return y + np.isin(np.arange(len(y)), [5, 33, 60]) * 0.2 * y.max()


def test_edges_keep_a_jump_with_the_mesh_and_a_wide_band_at_it():
    y = with_noise(clean(box), 0.003)[0]
    sharp, smooth = solved(y, smoothness="edges"), solved(y, smoothness=0.03)
    assert miss(sharp, box) < miss(smooth, box) / 3 and "between jumps" in repr(sharp)
    nodes = np.sort(sharp.mesh.p[0])
    assert np.abs(nodes[np.diff(nodes).argmin()] - [0.3, 0.62]).min() < 0.02
    at_jump, inside = sharp.evaluate([0.3, 0.46], values=sharp.error)
    assert at_jump > 5 * inside


def test_the_default_takes_edges_for_a_disc_between_rays_and_not_for_a_hill():
    starts, ends = chords(200)
    along = starts.T[..., None] + FINE[::4] * (ends - starts).T[..., None]
    for shape, has_edges in ((lambda r: 1.0 + (r < 0.25), True), (lambda r: 1 + np.exp(-(r**2) / 0.04), False)):
        y = shape(np.hypot(*along - 0.5)).mean(axis=1) * np.linalg.norm(ends - starts, axis=1)
        equation = fem.OperatorEquation(fem.Rays(starts, ends), with_noise(y, 0.003)[0], domain=UNIT)
        found = fem.solve(equation, max_nodes=700, paths=0)
        other = fem.solve(equation, max_nodes=700, paths=0, smoothness=0.1 if has_edges else "edges")
        assert found.norm.edges == has_edges
        misses = [np.abs(each.evaluate(*SPOTS) - shape(np.hypot(*SPOTS - 0.5))).mean() for each in (found, other)]
        assert misses[0] < 0.7 * misses[1]


@pytest.mark.parametrize("smoothness", ["auto", "edges"])
def test_bounds_hold_for_the_mean_the_paths_and_both_bands(smoothness):
    found = solved(with_noise(clean(plateau))[0], bounds=(0, lambda u: 0.9 + u / 4), smoothness=smoothness)
    values = np.vstack([found.mean, found.samples, *found.band(0.99), *found.band(0.99, bias=True)])
    assert (values >= 0).all() and (values <= 0.9 + found.mesh.p[0] / 4).all()


def test_an_upper_bound_is_better_than_cutting_off():
    def mesa(u, v):
        return plateau(0.5 + np.hypot(u - 0.5, v - 0.5) / 1.5)

    grid = [each.ravel() for each in np.meshgrid(FINE[10::20], FINE[10::20])]
    equation = fem.IntegralEquation(problems.blur, with_noise(problems.blur(*grid) @ mesa(*grid) / 1e4)[0], domain=UNIT)
    bounded, free = (fem.solve(equation, bounds=(0, upper), max_nodes=500, paths=0) for upper in (1, None))
    cut = np.linalg.norm(free.evaluate(*SPOTS).clip(max=1) - mesa(*SPOTS)) / np.linalg.norm(mesa(*SPOTS))
    assert error(bounded, mesa) < 0.8 * cut


def test_data_that_no_bounded_solution_fits_do_not_break_it_into_spikes():
    y = with_noise(clean(hill) - 1.2 * clean(lambda u: 0.2 + 0 * u), 1e-4)[0]
    found = solved(y)
    assert found.mean.max() < 1.2 and warned(found, "No non-negative solution")


def test_wild_samples_are_named_and_do_no_harm():
    y = with_noise(clean(hill))[0]
    found = solved(spoilt(y), {"robust": True})
    assert found.outliers == (5, 33, 60) and miss(found, hill) < 1.3 * miss(solved(y), hill)
    assert warned(solved(spoilt(y)), "robust=True") and solved(y, {"robust": True}).outliers == ()


def test_counts_do_as_well_as_known_variances():
    def truth(u):
        return 3000 * np.exp(-((u - 0.4) ** 2) / 0.01) + 5

    y = np.random.default_rng(0).poisson(clean(truth))
    found, told = solved(y, {"counts": True}), solved(y, {"sigma": np.sqrt(clean(truth))})
    assert y.min() == 0 and miss(found, truth) < 1.3 * miss(told, truth)
    assert found.fit.sum() == pytest.approx(y.sum(), rel=0.03) and warned(solved(y), "counts=True")


def light(matrix_of, factor=1.0, unit=1.0):
    """The light that passes, in the given unit."""

    def forward(mesh, x):
        matrix = 20 * matrix_of(mesh).matrix
        passed = unit * np.exp(-matrix @ x)
        return passed, -factor * passed[:, None] * matrix

    return forward


LIGHT = light(fem.IntegralEquation(blur, PLACES[:, 0], domain=(0, 1)).assemble)


def test_a_nonlinear_equation_with_jumps_bounds_and_outliers_in_a_stack():
    passed = spoilt(with_noise(np.exp(-20 * clean(box)), 0.003)[0])
    first = fem.NonlinearEquation(LIGHT, passed, domain=(0, 1), robust=True)
    second = fem.IntegralEquation(blur, with_noise(clean(box), 0.05, 1)[0], domain=(0, 1))
    found = fem.solve(fem.stack([first, second]), smoothness="edges", bounds=(0.1, 1), max_nodes=200)
    assert found.outliers == (5, 33, 60) and not warned(found, "converge")
    assert miss(found, box) < miss(fem.solve(fem.stack([first, second]), smoothness=0.03, max_nodes=200), box) / 1.5
    np.testing.assert_allclose(found.fit[:80], LIGHT(found.mesh, found.mean)[0], rtol=1e-3)


def test_steps_are_damped_where_a_whole_one_would_overflow():
    def forward(mesh, x):
        passed, jacobian = LIGHT(mesh, -x)
        return passed, -jacobian

    found = fem.solve(
        fem.NonlinearEquation(forward, np.exp(60 * clean(hill)), domain=(0, 1), sigma=0.01), max_nodes=130
    )
    assert miss(found, lambda u: 3 * hill(u)) < 0.03 and not warned(found, "converge")


def test_steps_that_do_not_converge_say_so(monkeypatch):
    monkeypatch.setattr("sarfem.fem.rounds._DATA_ROUNDS", 1)
    equation = fem.NonlinearEquation(LIGHT, with_noise(np.exp(-20 * clean(hill)))[0], domain=(0, 1))
    assert warned(fem.solve(equation, max_levels=1), "did not converge")


@pytest.mark.parametrize("factor", [-1, 0.8])
def test_a_wrong_jacobian_is_refused(factor):
    forward = light(fem.IntegralEquation(blur, PLACES[:, 0], domain=(0, 1)).assemble, factor)
    with pytest.raises(sarfem.SarfemError, match="misses the difference quotient"):
        fem.solve(fem.NonlinearEquation(forward, clean(hill), domain=(0, 1)))


@pytest.mark.parametrize(
    "noise, options, words",
    [
        ({}, {"bounds": (1, 0)}, "no room"),
        ({}, {"bounds": 1}, r"pass \(lower, upper\)"),
        ({}, {"bounds": (-1, 1), "nonnegative": True}, "pass one of them"),
        ({}, {"bounds": (0, 1), "smoothness": 0}, "takes no bounds but"),
        ({"counts": True}, {}, "whole numbers"),
        ({"counts": True, "sigma": 1}, {}, "leave out sigma"),
        ({"robust": True, "covariance": np.eye(80) + 0.1}, {}, "cannot be combined"),
    ],
)
def test_refusals(noise, options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        solved(clean(hill), noise, **options)


def in_units(kind, shift, size, unit, order):
    """The solution and its error, on the domain from shift to shift + size. Counts have no unit, so x takes it."""

    def kernel(u):
        return blur((u - shift) / size, PLACES[order]) / size * (1 if kind == "nonlinear" else unit)

    place, options, y = {"domain": (shift, shift + size)}, {}, with_noise(clean(hill))[0]
    if kind == "nonlinear":
        forward = light(fem.IntegralEquation(kernel, y, **place).assemble, unit=unit)
        equation = fem.NonlinearEquation(forward, unit * with_noise(np.exp(-20 * clean(hill)))[0][order], **place)
    elif kind == "counts":
        equation = fem.IntegralEquation(kernel, np.random.default_rng(0).poisson(300 * y)[order], counts=True, **place)
    elif kind == "robust":
        equation = fem.IntegralEquation(kernel, unit * spoilt(y)[order], robust=True, **place)
    else:
        truth, options = (box, {"smoothness": "edges"}) if kind == "edges" else (plateau, {"bounds": (0, 1)})
        equation = fem.IntegralEquation(kernel, unit * with_noise(clean(truth))[0][order], **place)
    found = fem.solve(equation, max_nodes=100, paths=0, **options)
    fields = np.array([found.evaluate(shift + size * FINE, values=each) for each in (found.mean, found.error)])
    return fields * (unit / 300 if kind == "counts" else 1), sorted(order[list(found.outliers)])


@pytest.mark.parametrize("kind", ["edges", "bounds", "robust", "counts", "nonlinear"])
@settings(max_examples=3)
@given(st.floats(-100, 100), st.floats(-6, 6), st.floats(-9, 9), st.integers(0, 99))
def test_no_place_unit_or_order_changes_an_answer(kind, shift, log_size, log_unit, seed):
    order = np.random.default_rng(seed).permutation(80)
    found, wild = in_units(kind, shift * 10**log_size, 10**log_size, 10**log_unit, order)
    expected, expected_wild = in_units(kind, 0, 1, 1, np.arange(80))
    np.testing.assert_allclose(found, expected, atol=2e-3)
    assert wild == expected_wild
