"""The public engine: equations, levels, hooks and kernel results."""

import tracemalloc

import meshio
import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import mass
from truth import CONCENTRATIONS, TWO_SITES, as_data, closed_form, noisy, slope, warned

import sarfem
from sarfem import fem, sar
from sarfem._base.mesh.geometry import lumped_mass, volumes
from sarfem.sar.ensemble import Ensemble

SQUARE = (-1, 1), (-1, 1)
CENTRES = np.random.default_rng(0).uniform(-1, 1, (2, 250, 1))
SIGMA = 2e-3
TIME = np.arange(0.0, 600, 12)


def blur(u, v):
    return np.exp(-((CENTRES[0] - u) ** 2 + (CENTRES[1] - v) ** 2) / 0.18)


def blurred(centre=(-0.3, -0.2), variance=0.03):
    """Of a unit Gaussian, in closed form."""
    return (
        0.09 / (0.09 + variance) * np.exp(-np.sum((CENTRES[:, :, 0].T - centre) ** 2, axis=1) / (0.18 + 2 * variance))
    )


def hill(u, v, centre=(-0.3, -0.2), variance=0.03):
    return np.exp(-((u - centre[0]) ** 2 + (v - centre[1]) ** 2) / (2 * variance)) / (2 * np.pi * variance)


Y = noisy(blurred(), SIGMA)
EQUATION = fem.IntegralEquation(blur, Y, domain=SQUARE)
DELTA = float(np.linalg.norm(Y - blurred()))


def tagged_l_shape():
    mesh = MeshTri.init_lshaped().refined(2)
    mesh = mesh.with_boundaries({"left <wall>": lambda x: x[0] == -1})
    return mesh.with_subdomains({"bottom": lambda x: x[1] < 0})


@pytest.fixture(scope="module")
def solved():
    return sarfem.solve_kernel(blur, Y, mesh=tagged_l_shape(), max_nodes=700, paths=20)


def test_the_matrix_converges_at_second_order():
    meshes = [MeshTri.init_tensor(*[np.linspace(-1.5, 1.5, n)] * 2) for n in (25, 49, 97)]
    errors = [np.linalg.norm(EQUATION.assemble(mesh).matrix @ hill(*mesh.p) - blurred()) for mesh in meshes]
    assert slope([24, 48, 96], errors) == pytest.approx(-2, abs=0.1)
    assert EQUATION.assemble(meshes[0]).mass.sum() == pytest.approx(9)


def test_the_binding_equation_is_the_closed_form_on_the_samples_as_they_are():
    data = as_data(closed_form(TWO_SITES, TIME), TIME)
    speck = MeshTri.init_tensor(np.log10(5e-3) + np.array([-1e-4, 1e-4]), 5 + np.array([-1e-4, 1e-4]))
    equation = sarfem.binding_equation(data, mesh=speck)
    space = equation.assemble()
    np.testing.assert_array_equal(equation.y, closed_form(TWO_SITES, TIME).ravel())
    np.testing.assert_allclose(
        space.matrix.sum(axis=1) / space.mass.sum(), closed_form([(1e5, 5e-3, 1)], TIME).ravel(), atol=1e-6
    )


@pytest.mark.parametrize("scheme", [sar.Euler, sar.ExponentialEuler])
def test_a_scheme_on_a_mesh_matches_its_loop(scheme):
    space = EQUATION.assemble()
    root = np.linalg.cholesky(mass.assemble(Basis(space.mesh, ElementTriP1())).toarray())
    scaled = np.linalg.solve(root, space.matrix.T).T
    dt, x = 1 / np.linalg.norm(scaled, 2) ** 2, np.zeros(100)
    decay = expm(-scaled.T @ scaled * dt)
    for _ in range(60):
        x = x + dt * scaled.T @ (Y - scaled @ x) if scheme is sar.Euler else decay @ (x + dt * scaled.T @ Y)
    found = fem.solve(EQUATION, scheme=scheme(dt), stop_time=60 * dt, max_levels=1, nonnegative=False, paths=0)
    np.testing.assert_allclose(found.mean @ root, x, atol=1e-4 * x.max())


@pytest.mark.parametrize("nonnegative", [True, False])
def test_the_discrepancy_principle_holds_on_the_mesh(nonnegative):
    found = fem.solve(EQUATION, delta=DELTA, tau=1.3, nonnegative=nonnegative, max_nodes=600, paths=0)
    np.testing.assert_allclose(found.fit, EQUATION.assemble(found.mesh).matrix @ found.mean, atol=1e-6)
    assert np.linalg.norm(found.fit - Y) == pytest.approx(1.3 * DELTA, rel=0.01) and "χ1" in found.stop_reason


def test_solve_is_a_client_of_the_engine():
    data = as_data(noisy(closed_form(TWO_SITES, TIME)), TIME)
    options = {
        "stop": sar.Chi2(),
        "delta": 0.5 * np.sqrt(7 * len(TIME)),
        "tau": 4,
        "nonnegative": False,
        "max_levels": 2,
    }
    options |= {"marker": fem.Maximum(0), "tolerance": 0, "domain": ((-4, 0), (3, 7))}
    whole = sarfem.solve(data, corrections=(), **options)
    bare = fem.solve(sarfem.binding_equation(data, domain=options.pop("domain")), **options)
    assert whole.mesh.nelements == 4 * 162 and whole.stop_time == pytest.approx(bare.stop_time, rel=0.01)
    np.testing.assert_allclose(whole.mean, bare.mean, atol=0.01 * bare.mean.max())
    assert len(whole.fit) == len(CONCENTRATIONS) and whole.settings["stop"] == "Chi2"


def test_levels_are_lazy_and_end_as_solve_does():
    asked = []
    steps = fem.levels(
        EQUATION, marker=lambda indicator: asked.append(1) or fem.Dorfler()(indicator), max_nodes=300, paths=12
    )
    first = next(steps)
    assert not asked and len(first.samples) == 12 and "100 nodes" in repr(first)
    np.testing.assert_array_equal(
        list(steps)[-1].band(0.9, bias=True), fem.solve(EQUATION, max_nodes=300, paths=12).band(0.9, bias=True)
    )


def test_an_estimator_of_your_own_steers_the_mesh():
    def right_half(mesh, solution, residual):
        np.testing.assert_allclose(residual, Y - EQUATION.assemble(mesh).matrix @ solution, atol=1e-6)
        return 1.0 * (mesh.p[0, mesh.t].min(axis=0) > 0.3)

    found = fem.solve(EQUATION, estimator=right_half, marker=lambda indicator: indicator > 0, max_levels=2, paths=0)
    assert found.mesh.p[0, 100:].min() > 0 and found.settings["estimator"] == "given"


def test_a_marker_that_chooses_nothing_ends_the_loop():
    assert fem.solve(EQUATION, marker=lambda _: [], paths=0).refinement_reason == "the marker chose no triangle"


@pytest.mark.parametrize(
    "options, words",
    [
        ({"stop": sar.Chi1()}, "pass delta"),
        ({"stop": sar.Chi2(), "delta": 1}, "nonnegative=False"),
        ({"scheme": sar.Euler(0.1)}, "nonnegative=False"),
        ({"scheme": sar.Euler(1e9), "nonnegative": False}, "smaller step"),
        ({"stop": sar.LeastRisk(), "stop_time": 1}, "one of them"),
        ({"max_levels": 0}, "1 or more"),
        ({"marker": fem.Dorfler}, "must be a function"),
        ({"marker": lambda indicator: indicator}, "numbers of triangles"),
        ({"marker": lambda indicator: [len(indicator)]}, "numbers of triangles"),
        ({"estimator": lambda mesh, solution, residual: solution}, "each of the 162 triangles"),
        ({"sigma": 1}, "belong to the IntegralEquation"),
    ],
)
def test_refusals_name_the_remedy(options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        fem.solve(EQUATION, **options)


def test_a_kernel_result_finds_the_noise_and_the_solution(solved):
    assert solved.sigma == pytest.approx(SIGMA, rel=0.25) and not solved.warnings
    assert np.linalg.norm(solved.fit - blurred()) < 0.5 * DELTA
    values = solved.evaluate([[-0.3], [0.5], [np.nan]], [-0.2, 0.5])
    assert values[0, 0] == pytest.approx(hill(-0.3, -0.2), rel=0.25) and np.isnan(values).tolist() == [
        [0, 0],
        [0, 1],
        [1, 1],
    ]
    assert "Non-negative SAR solution of 250 equations" in repr(solved)


def assert_tags(mesh):
    wall, bottom = mesh.p[:, mesh.facets[:, mesh.boundaries["left <wall>"]]], mesh.t[:, mesh.subdomains["bottom"]]
    assert (wall[0] == -1).all() and np.abs(np.diff(wall[1], axis=0)).sum() == pytest.approx(2)
    assert mesh.p[1, bottom].max() == 0 and volumes(mesh.p, bottom).sum() == pytest.approx(2)


def test_tags_outlast_refinement_saving_and_export(solved, tmp_path):
    solved.save(tmp_path / "kept")
    solved.to_paraview(tmp_path)
    loaded, viewed = sarfem.load(tmp_path / "kept"), meshio.read(tmp_path / "map.vtu")
    read_again = fem.IntegralEquation(blur, Y, mesh=tmp_path / "map.vtu").mesh
    uniform = sarfem.solve_kernel(blur, Y, mesh=tagged_l_shape(), marker=fem.Maximum(0), max_levels=2, paths=0).mesh
    for mesh in (solved.mesh, loaded.mesh, read_again, uniform):
        assert_tags(mesh)
    np.testing.assert_array_equal([loaded.fit, loaded.y], [solved.fit, Y])
    np.testing.assert_array_equal(loaded.band(0.95, bias=True)[1], viewed.point_data["band95_with_bias_upper"])
    np.testing.assert_array_equal(viewed.point_data["boundary:left <wall>"], solved.mesh.p[0] == -1)
    assert repr(loaded) == repr(solved) and "log10 kd" not in (tmp_path / "view_in_paraview.py").read_text()


def test_gmsh_groups_become_tags(tmp_path):
    mesh = tagged_l_shape()
    lines, inside = (
        mesh.facets[:, mesh.boundaries["left <wall>"]].T,
        np.isin(np.arange(mesh.nelements), mesh.subdomains["bottom"]),
    )
    numbers = [np.ones(len(lines), int), 2 - inside]
    points = np.vstack([[9, 9, 0], np.column_stack([*mesh.p, 0 * mesh.p[0]])])  # the first is in no triangle
    content = meshio.Mesh(
        points,
        [("line", lines + 1), ("triangle", mesh.t.T + 1)],
        cell_data={"gmsh:physical": numbers, "gmsh:geometrical": numbers},
        field_data={"left <wall>": np.array([1, 1]), "bottom": np.array([1, 2])},
    )
    content.write(tmp_path / "a.msh", file_format="gmsh22")
    assert_tags(fem.IntegralEquation(blur, Y, mesh=tmp_path / "a.msh").mesh)


@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize("sigma", [1e-3, 1e-2])
def test_the_band_with_bias_holds_a_smooth_solution(nonnegative, sigma):
    held, spread = [], []
    for seed in range(3):
        found = sarfem.solve_kernel(
            blur, noisy(blurred(), sigma, seed), domain=SQUARE, nonnegative=nonnegative, paths=30
        )
        truth = hill(*found.mesh.p)
        # The linear flow's band is equally wide everywhere, so it is judged by area; the other by the solution's mass.
        weight = lumped_mass(found.mesh) * (truth if nonnegative else 1)
        for shares, (low, high) in ((held, found.band(0.95, bias=True)), (spread, found.band(0.95))):
            shares.append(np.average((low <= truth) & (truth <= high), weights=weight))
    print(f"\nnonnegative {nonnegative}, sigma {sigma}: {np.mean(held):.2f} with bias, {np.mean(spread):.2f} without")
    assert np.mean(held) > 0.85


@pytest.mark.parametrize(
    "y, options, words",
    [
        (blurred() - blurred((0.4, 0.4)), {}, "signed solution"),
        (blurred() + blurred((1.2, 0), 0.002), {}, "piles up at the domain's edge"),
        (blurred(variance=1e-4), {"max_nodes": 130}, "far above the tolerance"),
    ],
)
def test_warnings(y, options, words):
    assert warned(
        sarfem.solve_kernel(blur, noisy(y, SIGMA), domain=SQUARE, paths=0, **{"max_nodes": 600, **options}), words
    )


def test_an_even_solution_is_no_pile():
    even = EQUATION.assemble(MeshTri.init_tensor(*[np.linspace(-1, 1, 40)] * 2)).matrix.sum(axis=1)
    assert not sarfem.solve_kernel(blur, noisy(even, SIGMA), domain=SQUARE, paths=0).warnings


def relaxometry(echoes):
    waits, times = np.geomspace(1e-3, 3, 16)[:, None], np.linspace(1e-3, 1, echoes)[:, None]
    kernel = fem.Separable(lambda u: 1 - 2 * np.exp(-waits / 10**u), lambda v: np.exp(-times / 10**v))
    return kernel, noisy(kernel(*np.random.default_rng(0).normal((-0.7, -1.2), 0.2, (40, 2)).T).mean(axis=1), 3e-3)


def test_a_separable_kernel_gives_what_the_plain_one_does():
    kernel, y = relaxometry(40)
    options = {"domain": ((-3, 1), (-3, 1)), "max_levels": 3, "marker": fem.Maximum(0), "paths": 0}
    compressed, plain = (sarfem.solve_kernel(each, y, **options) for each in (kernel, lambda u, v: kernel(u, v)))
    np.testing.assert_allclose(compressed.mean, plain.mean, atol=0.02 * plain.mean.max())
    with pytest.raises(sarfem.SarfemError, match="16 and 40 rows"):
        sarfem.solve_kernel(kernel, y[1:], **options)


def test_a_separable_kernel_never_forms_its_columns():
    kernel, y = relaxometry(8000)
    tracemalloc.start()
    found = sarfem.solve_kernel(kernel, y, domain=((-3, 1), (-3, 1)), paths=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(y) * found.mesh.nvertices / 2 and found.sigma == pytest.approx(3e-3, rel=0.02)


def test_the_band_of_a_non_negative_solution_is_skewed_like_a_gamma_distribution():
    mean = np.array([1.0, 1.0, 1.0])
    error = np.array([0.05, 0.15, 0.3])
    low, high = Ensemble(mean, 0 * mean, np.empty((0, 3)), False, error).nonnegative().band(0.95, bias=True)
    exact = stats.gamma((mean / error) ** 2, scale=error**2 / mean).interval(0.95)
    np.testing.assert_allclose([low, high], exact, atol=0.01)
