"""Each way to fail ends in a right answer or in a warning with its remedy."""

import numpy as np
import pytest
from problems import PLACES, UNIT, blur, blurred, bump, chords, error, travel_times, with_noise
from skfem import MeshTri
from truth import warned

import sarfem
from sarfem import fem, sar
from sarfem._base import limits

Y, SIGMA = with_noise(blurred())


def solved(y=Y, kernel=blur, domain=UNIT, **options):
    return sarfem.solve_kernel(kernel, y, domain=domain, **{"paths": 0, "max_nodes": 300} | options)


def test_a_generous_domain_gives_the_same_answer():
    found = solved(domain=((-8, 9), (-8, 9)), max_nodes=1200)
    assert found.sigma == pytest.approx(SIGMA, rel=0.25) and error(found, bump) < 0.15


def test_a_kernel_that_falls_between_the_nodes_is_no_exact_zero():
    places = np.array([[0.031, 0.52], [0.031, 0.47]]).repeat(15, axis=1)
    found = solved(with_noise(np.ones(30))[0], lambda u, v: blur(u, v, places, 2e-4))
    assert found.levels[-1].estimate == 1 and len(found.mean) > 250 and warned(found, "0 everywhere")


def test_data_that_only_faint_columns_explain_are_not_taken_for_noise():
    def kernel(u, v):  # a further sample, which is 1,000 times as sensitive to one corner
        return np.vstack([blur(u, v), 1e3 * np.exp(-(u**2 + v**2) / 0.01)])

    found = solved(np.append(Y, 0), kernel, max_nodes=600)
    assert found.sigma == pytest.approx(SIGMA, rel=0.25) and error(found, bump) < 0.15


def test_a_long_kernel_is_sampled_a_few_points_at_a_time():
    places = np.random.default_rng(0).uniform(0, 1, (2, 30_000))
    y, sigma = with_noise(blurred(places=places, width=0.4), 0.1)
    sizes = []
    found = solved(y, lambda u, v: sizes.append(len(u)) or blur(u, v, places, 0.4), max_levels=1)
    assert max(sizes) < 40 and found.sigma == pytest.approx(sigma, rel=0.02)
    assert np.std(found.fit - y) == pytest.approx(sigma, rel=0.02)


def test_a_basis_that_does_not_fit_in_memory_warns(monkeypatch):
    monkeypatch.setattr("sarfem.fem.range._MOST_VALUES", 10 * len(Y))
    assert warned(solved(max_levels=1), "more than the 10 dimensions")


def test_a_kernel_s_own_compression_is_checked():
    class Forgetful:
        __call__ = staticmethod(blur)

        def compressed(self, y, box):
            return fem.Compression(lambda u, v: blur(u, v)[:60], y[:60], lambda values: np.pad(values, (0, 60)))

    assert warned(solved(kernel=Forgetful(), sigma=SIGMA, max_levels=1), "own compression loses")


def memory(noise):
    return np.convolve(noise, np.ones(8), "same")


@pytest.mark.parametrize(
    "y, options, words",
    [
        (Y, {"sigma": SIGMA / 5}, "times the noise"),
        (Y + memory(Y - blurred()), {}, "between successive samples"),
        (Y + 30 * SIGMA * (np.arange(len(Y)) == 7), {}, "at sample 7"),
        (Y, {"tolerance": 0.004}, "above the tolerance of 0.4%"),
        (Y, {"nonnegative": False, "scheme": sar.ExponentialEuler(1e9)}, "0 everywhere"),
        (Y[:4], {"kernel": lambda u, v: blur(u, v)[:4]}, "give the noise level"),
        (Y[:4], {"kernel": lambda u, v: blur(u, v)[:4], "smoothness": 0}, "give the noise level"),
    ],
)
def test_warnings(y, options, words):
    assert warned(solved(y, **options), words)


def test_repeated_samples_in_any_order_are_not_white():
    order = np.random.default_rng(0).permutation(3 * len(Y)) % len(Y)
    found = solved(Y[order], lambda u, v: blur(u, v, PLACES[:, order]), max_levels=1)
    assert warned(found, "between samples that are alike")


def test_white_noise_raises_no_warning():
    assert not any(solved(with_noise(blurred(), 0.05, seed)[0], max_nodes=2000).warnings for seed in range(4))


def test_an_iteration_that_runs_out_warns(monkeypatch):
    monkeypatch.setattr("sarfem.sar.projection._MOST_ITERATIONS", 1)
    assert warned(solved(max_levels=1, smoothness=0), "ran out of iterations")
    assert warned(sarfem.solve_linear(blur(*PLACES), Y, nonnegative=True, paths=0), "ran out of iterations")


def test_refining_one_spot_ends_before_rounding_does_harm():
    def nearest(mesh, solution, residual):
        distances = np.hypot(*(mesh.p[:, mesh.t].mean(axis=1) - 0.3))
        return 1.0 * (distances == distances.min())

    found = solved(estimator=nearest, marker=fem.Maximum(1), max_nodes=2000, stop_time=100)
    assert "too small" in found.refinement_reason and np.isfinite(found.error).all()


def test_a_singular_kernel_is_named():
    with np.errstate(divide="ignore"), pytest.raises(sarfem.SarfemError, match=r"infinite for sample 0 at \(u, v\)"):
        solved(kernel=lambda u, v: blur(u, v) / u)


def test_a_covariance_or_an_operator_too_large_for_memory_is_refused(monkeypatch):
    for name in ("FULL_COVARIANCE", "OPERATOR_RANK"):
        monkeypatch.setattr(limits, name, limits.Limit(2, "things", "Use fewer."))
    with pytest.raises(sarfem.SarfemError, match="over the limit of 2"):
        fem.solve(fem.IntegralEquation(blur, Y, domain=UNIT, covariance=np.eye(len(Y)) + 0.1))
    rays = fem.Rays([(0, 0.2), (0, 0.5), (0, 0.8)], [(1, 0.3), (1, 0.5), (1, 0.7)])
    with pytest.raises(sarfem.SarfemError, match="over the limit of 2"):
        fem.solve(fem.OperatorEquation(rays, np.ones(3), mesh=MeshTri().refined(2)))


def test_a_sigma_that_is_far_too_large_is_named():
    assert warned(solved(sigma=10 * SIGMA), "given is too large")


def test_data_sets_that_contradict_each_other_are_named():
    parts = [fem.IntegralEquation(blur, y, domain=UNIT) for y in (Y, with_noise(blurred((0.7, 0.3, 0.09)), seed=1)[0])]
    assert warned(fem.solve(fem.stack(parts), max_nodes=300, paths=0), "contradicts the other data sets")


def test_a_start_from_the_same_data_warns():
    assert warned(solved(start=solved()), "count twice") and not warned(solved(start=bump), "count twice")


def test_a_nuisance_column_that_swallows_the_signal_warns():
    equation = fem.IntegralEquation(blur, Y, domain=UNIT, nuisance=blurred()[:, None])
    assert warned(fem.solve(equation, max_levels=1, paths=0), "nuisance columns take up")


def test_rays_that_leave_the_domain_warn():
    starts, ends = chords(60) * 1.3 - 0.15
    equation = fem.OperatorEquation(fem.Rays(starts, ends), with_noise(travel_times(starts, ends))[0], domain=UNIT)
    assert warned(fem.solve(equation, max_levels=1, paths=0), "60 of the 60 rays leave the domain")


def test_the_interval_of_a_region_holds_the_solution_s_own_integral():
    found, axis = solved(with_noise(blurred(), 1e-5)[0], nonnegative=False), (np.arange(300) + 0.5) / 300
    for cut in (0.31, 0.42, 0.47):
        low, high = found.integral(lambda u, v, cut=cut: u < cut).interval
        assert low < cut * found.evaluate(cut * axis[:, None], axis).mean() < high


def test_overlapping_parts_of_a_mesh_are_refused():
    first, second = MeshTri().refined(), MeshTri().refined().translated((0.7, 0.2))
    with pytest.raises(sarfem.SarfemError, match="overlap"):
        solved(domain=None, mesh=MeshTri(np.hstack([first.p, second.p]), np.hstack([first.t, second.t + 9])))


def test_too_many_trajectories_are_refused_at_once():
    with pytest.raises(sarfem.SarfemError, match="over the limit"):
        sarfem.solve_linear(blur(*PLACES), Y, paths=0).trajectories(np.arange(1.0, 50), paths=10**6)


def test_a_peak_that_the_domain_cuts_off_piles_up_at_the_edge():
    assert warned(solved(domain=((0, 0.47), (0, 1))), "piles up") and not warned(solved(), "piles up")
