"""Uneven and correlated noise, nuisance terms and several data sets, against data that were whitened by hand."""

import tracemalloc

import numpy as np
import pytest
from problems import UNIT, blur, blurred, bump, chords, error, slowness, square, travel_times, with_noise
from scipy import linalg, sparse

import sarfem
from sarfem import fem, sar
from sarfem._base.mesh.geometry import lumped_mass

CLEAN = blurred()
COUNT, SIGMA, RNG = len(CLEAN), with_noise(CLEAN)[1], np.random.default_rng(0)
EACH, SHARED = SIGMA * 10 ** RNG.uniform(-0.5, 1, COUNT), 5 * SIGMA * RNG.standard_normal((COUNT, 3))
BLOCKS = 3 * SIGMA * RNG.standard_normal((4, COUNT // 4, 2))
FULL = np.diag(EACH**2) + SHARED @ SHARED.T + linalg.block_diag(*(each @ each.T for each in BLOCKS))
DAYS = np.eye(4)[np.arange(COUNT) % 4]
QUICK = {"paths": 10, "max_levels": 1}


def equation_of(kind, y, kernel=blur, **noise):
    if kind == "kernel":
        return fem.IntegralEquation(kernel, y, mesh=square(14), **noise)
    return fem.OperatorEquation(
        lambda mesh: equation_of("kernel", y, kernel).assemble(mesh).matrix, y, mesh=square(14), **noise
    )


@pytest.mark.parametrize("kind", ["kernel", "operator"])
@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize(
    "noise, covariance",
    [
        ({"sigma": EACH}, np.diag(EACH**2)),
        ({"covariance": FULL}, FULL),
        ({"covariance": sar.Covariance(EACH, SHARED, blocks=BLOCKS), "nuisance": DAYS}, FULL),
    ],
)
def test_the_result_is_that_of_whitened_data(kind, nonnegative, noise, covariance):
    root = np.linalg.cholesky(covariance)
    y = CLEAN + root @ np.random.default_rng(1).standard_normal(COUNT)
    whiten = np.linalg.inv(root)
    if "nuisance" in noise:
        y, whiten = y + DAYS @ [1, -2, 0, 3], linalg.null_space((whiten @ DAYS).T).T @ whiten
    found, expected = (
        fem.solve(equation, nonnegative=nonnegative, paths=0, max_levels=1)
        for equation in (
            equation_of(kind, y, **noise),
            equation_of(kind, whiten @ y, lambda u, v: whiten @ blur(u, v), sigma=1),
        )
    )
    np.testing.assert_allclose(
        [found.mean, found.std, found.error], [expected.mean, expected.std, expected.error], atol=0.01
    )
    np.testing.assert_allclose(found.integral().interval, expected.integral().interval, rtol=0.01)


def test_a_covariance_within_groups_is_the_dense_one():
    clock = np.arange(1, COUNT // 4 + 1) * SIGMA**2
    walks = np.minimum.outer(clock, clock) * np.arange(1, 5)[:, None, None]
    dense = FULL + linalg.block_diag(*walks)
    first = sar.Covariance(EACH, SHARED, blocks=BLOCKS, within=walks)
    for each in (first, sar.Covariance(EACH, SHARED, blocks=BLOCKS, within=first)):
        np.testing.assert_allclose(each.transposed(each.whitened(dense)), np.eye(COUNT), atol=1e-9)
        assert each.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1] - 2 * np.log(EACH).sum())
    for wrong, words in ((-1e4 * walks, "not a covariance"), (walks[:3], "square matrix for each group")):
        with pytest.raises(sarfem.SarfemError, match=words):
            sar.Covariance(EACH, within=wrong)


@pytest.mark.parametrize("form", [np.diag, sparse.diags_array])
def test_equal_levels_are_white_noise_however_they_are_given(form):
    y, levels = with_noise(CLEAN)[0], np.full(COUNT, SIGMA)
    first, *others = (
        fem.solve(equation_of("kernel", y, **noise), **QUICK)
        for noise in ({"sigma": SIGMA}, {"sigma": levels}, {"covariance": form(levels**2)})
    )
    for other in others:
        np.testing.assert_allclose([*other.mean, other.stop_time], [*first.mean, first.stop_time], rtol=1e-4, atol=1e-6)


def test_offsets_are_reported_fitted_and_saved(tmp_path):
    offsets = CLEAN.max() * np.array([0.1, -0.2, 0.3, 0])
    found = fem.solve(
        equation_of("kernel", with_noise(CLEAN)[0] + DAYS @ offsets, nuisance=DAYS), max_nodes=500, paths=10
    )
    found.save(tmp_path / "kept")
    missed = sarfem.load(tmp_path / "kept").nuisance - offsets
    assert (
        np.ptp(missed) < SIGMA and abs(missed.mean()) < 0.03 * CLEAN.max()
    )  # a common offset is much like a background
    assert np.std(found.fit - found.y) < 1.2 * SIGMA and error(found, bump) < 0.15


def test_a_diagonal_and_a_few_columns_never_become_a_square():
    count = 20_000
    u = np.linspace(0, 1, count)[:, None]
    y = 0.5 + u[:, 0] / 4 + 0.3 * np.sin(40 * u[:, 0]) + 0.01 * np.random.default_rng(0).standard_normal(count)
    tracemalloc.start()
    covariance = sar.Covariance(np.full(count, 0.01), np.sin(40 * u))
    equation = fem.OperatorEquation(
        lambda mesh: (1 + u * mesh.p[0]) * lumped_mass(mesh) / 2, y, mesh=square(4), covariance=covariance
    )
    found = fem.solve(equation, nonnegative=False, **QUICK)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * count**2 / 50 and found.integral().value == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize("known", [True, False])
def test_two_surveys_find_their_own_noise_and_beat_either_alone(nonnegative, known, tmp_path):
    starts, ends = chords(160)
    surveys, sigmas = [], []
    for half, unit, level in ((slice(0, None, 2), 1, 0.002), (slice(1, None, 2), 1e6, 0.006)):
        y, sigma = with_noise(clean := unit * travel_times(starts[half], ends[half]), level, seed=half.start)
        rays, sigmas = fem.Rays(starts[half], ends[half]), [*sigmas, np.std(y - clean)]
        given = sigma if known and unit == 1 else None
        surveys.append(fem.OperatorEquation(lambda mesh, r=rays, u=unit: u * r(mesh), y, mesh=square(14), sigma=given))
    both, *alone = (fem.solve(each, nonnegative=nonnegative, **QUICK) for each in (fem.stack(surveys), *surveys))
    both.save(tmp_path / "kept")
    assert sarfem.load(tmp_path / "kept").sigmas == pytest.approx(sigmas, rel=0.25)
    assert error(both, slowness) < min(error(each, slowness) for each in alone)
    np.testing.assert_allclose(both.fit, fem.stack(surveys).assemble().matrix @ both.mean)


def test_a_stack_of_two_halves_is_the_whole():
    y, options = with_noise(CLEAN)[0], {"stop_time": 300, "max_nodes": 300, "tolerance": 0, "paths": 0}
    halves = [equation_of("kernel", y[k::2], lambda u, v, k=k: blur(u, v)[k::2], sigma=SIGMA) for k in (0, 1)]
    stacked, whole = (fem.solve(each, **options) for each in (fem.stack(halves), equation_of("kernel", y)))
    assert error(stacked, whole.evaluate) < 1e-3


@pytest.mark.parametrize(
    "noise, words",
    [
        ({"sigma": EACH[1:]}, "flat array of 120"),
        ({"sigma": 0 * EACH}, "above 0"),
        ({"sigma": 1, "covariance": FULL}, "pass one"),
        ({"covariance": EACH}, "120 x 120"),
        ({"covariance": np.linalg.cholesky(FULL)}, "not symmetric"),
        ({"covariance": SHARED @ SHARED.T}, "not positive definite"),
        ({"covariance": -FULL}, "positive definite"),
        ({"nuisance": DAYS.T}, "120 x k"),
        ({"nuisance": np.eye(COUNT)}, "nothing is left"),
    ],
)
def test_bad_noise_is_refused(noise, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        equation_of("kernel", CLEAN, **noise)


def test_nuisance_columns_that_span_the_kernel_are_refused():
    equation = fem.IntegralEquation(lambda u, v: DAYS @ [u, v, u * v, u**2], CLEAN, domain=UNIT, nuisance=DAYS)
    with pytest.raises(sarfem.SarfemError, match="nothing is left"):
        fem.solve(equation)


def test_data_sets_must_share_their_domain():
    with pytest.raises(sarfem.SarfemError, match="different domains"):
        fem.stack([equation_of("kernel", CLEAN), fem.IntegralEquation(blur, CLEAN, domain=((0, 2), (0, 1)))])
