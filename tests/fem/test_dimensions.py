"""Lines and volumes. `pytest -s` prints the orders."""

import numpy as np
import pytest
from problems import with_noise
from skfem import MeshLine, MeshTet
from truth import slope
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import sarfem
from sarfem import fem
from sarfem._base.mesh.geometry import volumes
from sarfem._base.mesh.sections import section

RNG = np.random.default_rng(0)
PLACES, SPOTS, WIDTH = RNG.uniform(0, 1, (3, 40, 1)), RNG.uniform(0, 1, (3, 2000)), {1: 0.05, 3: 0.3}


def kernel(*point):
    return np.exp(-sum((own - each) ** 2 for own, each in zip(PLACES, point)) / (2 * WIDTH[len(point)] ** 2))


def hill(*point):
    return np.exp(-sum((each - 0.4) ** 2 for each in point) / 0.05)


def gauss(dimensions):
    nodes, weights = np.polynomial.legendre.leggauss({1: 200, 3: 16}[dimensions])
    index = np.indices([len(nodes)] * dimensions).reshape(dimensions, -1)
    return (nodes[index] + 1) / 2, np.prod(weights[index] / 2, axis=0)


def data(dimensions):
    points, weights = gauss(dimensions)
    return with_noise(kernel(*points) @ (weights * hill(*points)), 0.003)[0]


def tagged(dimensions):
    mesh = MeshLine(np.linspace(0, 1, 9)) if dimensions == 1 else MeshTet.init_tensor(*[np.linspace(0, 1, 5)] * 3)
    return mesh.with_subdomains({"near": lambda x: x[0] < 0.5}).with_boundaries({"wall": lambda x: x[0] == 0})


@pytest.fixture(scope="module", params=[1, 3])
def solved(request):
    return fem.solve(fem.IntegralEquation(kernel, data(request.param), mesh=tagged(request.param)), max_nodes=500)


@pytest.mark.parametrize("dimensions, budget", [(1, 300), (3, 2500)])
def test_the_flow_converges_with_second_order(dimensions, budget):
    (points, weights), y, spots = gauss(dimensions), data(dimensions), SPOTS[:dimensions]
    rates, left = np.linalg.eigh(kernel(*points) * weights @ kernel(*points).T)
    exact = (left @ (-np.expm1(-100 * rates.clip(1e-300)) / rates.clip(1e-300) * (y @ left))) @ kernel(*spots)
    equation = fem.IntegralEquation(kernel, y, mesh=tagged(dimensions))
    levels = fem.solve(equation, nonnegative=False, stop_time=100, tolerance=0, max_nodes=budget, paths=0).levels[1:]
    errors = np.array([np.linalg.norm(each.evaluate(*spots) - exact) / np.linalg.norm(exact) for each in levels])
    order, ratios = -dimensions * slope([len(v.mean) for v in levels], errors), [v.estimate for v in levels] / errors
    print(f"\n{dimensions}D: order {order:.2f}, estimate over error {ratios.min():.2f} to {ratios.max():.2f}")
    assert order > 1.75 and ratios.min() > 0.65 and ratios.max() < 1.4


def test_the_default_finds_the_hill_and_its_mass(solved):
    (points, weights), spots = gauss(len(solved.mesh.p)), SPOTS[: len(solved.mesh.p)]
    assert np.linalg.norm(solved.evaluate(*spots) - hill(*spots)) < 0.2 * np.linalg.norm(hill(*spots))
    low, high = solved.integral().interval
    assert low < weights @ hill(*points) < high < 1.3 * low


def test_tags_outlast_refinement_saving_and_export(solved, tmp_path):
    solved.save(tmp_path / "kept")
    solved.to_paraview(tmp_path)
    read_again = fem.IntegralEquation(kernel, solved.y, mesh=tmp_path / "map.vtu").mesh
    assert len(solved.levels) > 1
    for mesh in (solved.mesh, sarfem.load(tmp_path / "kept").mesh, read_again):
        near, wall = mesh.t[:, mesh.subdomains["near"]], mesh.facets[:, mesh.boundaries["wall"]]
        assert mesh.p[0, near].max() == 0.5 and volumes(mesh.p, near).sum() == pytest.approx(0.5)
        assert (mesh.p[0, wall] == 0).all()
        assert (wall.size if len(mesh.p) == 1 else volumes(mesh.p[1:], wall).sum()) == pytest.approx(1)


def test_vtk_finds_the_length_or_the_volume_and_the_mass(solved, tmp_path):
    solved.to_paraview(tmp_path)
    reader, sums = vtkXMLUnstructuredGridReader(), vtkIntegrateAttributes()
    reader.SetFileName(str(tmp_path / "map.vtu"))
    sums.SetInputConnection(reader.GetOutputPort())
    sums.Update()
    size = sums.GetOutput().GetCellData().GetArray("Length" if len(solved.mesh.p) == 1 else "Volume")
    assert vtk_to_numpy(size) == pytest.approx([1])
    assert vtk_to_numpy(sums.GetOutput().GetPointData().GetArray("mean")) == pytest.approx([solved.integral().value])
    compile((tmp_path / "view_in_paraview.py").read_text(encoding="utf-8"), "view", "exec")


def test_a_line_is_drawn_with_its_band_and_a_volume_as_three_slices(solved):
    ax = fem.plot.solution(solved, solved.plot().add_subplot())
    if len(solved.mesh.p) == 1:
        assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == solved.band(0.95, bias=True)[1].max()
    else:
        assert [each.collections[0].get_array().max() for each in ax.child_axes] == pytest.approx(
            [solved.mean.max()] * 3
        )
    with pytest.raises(sarfem.SarfemError, match="in the plane"):
        fem.plot.solution(solved, kind="surface")


@pytest.mark.parametrize("place", [0, 0.25, 0.37, 1])
def test_a_section_covers_its_plane_once(place):
    mesh = tagged(3).refined(np.arange(30))
    cut = section(mesh, 1, place)
    corners = (cut.interpolation @ mesh.p.T).T
    assert corners[1] == pytest.approx(place) and volumes(corners[::2], cut.triangles.T).sum() == pytest.approx(1)


def test_rays_in_a_volume_are_exact_for_linear_functions():
    mesh, (starts, ends) = tagged(3).refined(np.arange(30)), np.random.default_rng(1).uniform(0, 1, (2, 50, 3))
    starts[:3], ends[:3] = 0, [(1, 1, 1), (1, 0, 0), (1, 1, 0)]  # along edges
    exact = np.linalg.norm(ends - starts, axis=1) * (1 + (starts + ends) @ [1, -2, 3] / 2)
    np.testing.assert_allclose(fem.Rays(starts, ends)(mesh) @ (1 + [1, -2, 3] @ mesh.p), exact, atol=1e-12)


def test_the_wrong_number_of_coordinates_is_refused(solved):
    with pytest.raises(sarfem.SarfemError, match="is a function of u"):
        solved.evaluate(0.5, 0.5)
