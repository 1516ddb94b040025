import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from truth import TWO_SITES, assert_sites

import sarfem
from sarfem._base.mesh.starting import starting_mesh

MESHES = Path(__file__).parents[2] / "meshes"
SQUARE = np.array([[-4.0, 3, 0], [0, 3, 0], [0, 7, 0], [-4, 7, 0], [-2, 5, 0]])


@pytest.mark.parametrize("name", ["paper-start", "affinity-band", "adapted"])
def test_shipped_meshes_solve(data, name):
    assert_sites(sarfem.solve(data, mesh=MESHES / f"{name}.vtu", paths=0), TWO_SITES)


def test_script_makes_the_shipped_meshes(tmp_path):
    subprocess.run([sys.executable, MESHES / "make_meshes.py", tmp_path], check=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(path.name for path in MESHES.glob("*.vtu"))
    start = meshio.read(tmp_path / "paper-start.vtu")
    assert (len(start.points), len(start.cells_dict["triangle"])) == (100, 162)


@pytest.mark.parametrize("name, kind", [("a.msh", "gmsh"), ("a.vtk", "vtk"), ("a.stl", "stl"), ("a.obj", "obj")])
def test_other_formats(tmp_path, name, kind):
    meshio.write_points_cells(tmp_path / name, SQUARE, [("triangle", [[0, 1, 2], [0, 2, 3]])], file_format=kind)
    assert starting_mesh(None, tmp_path / name, 100).p.shape == (2, 4)


@pytest.mark.parametrize(
    "cells, words",
    [
        (("quad", [[0, 1, 2, 3]]), "quad"),
        (("triangle", [[0, 1, 2], [0, 4, 2]]), "degenerate"),
        (("triangle", [[0, 1, 2], [0, 1, 4]]), "overlap"),
        (("triangle", [[0, 1, 9]]), "do not exist"),
    ],
)
def test_bad_meshes_are_refused(data, tmp_path, cells, words):
    meshio.write_points_cells(tmp_path / "bad.vtu", SQUARE, [cells])
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.solve(data, mesh=tmp_path / "bad.vtu")


@pytest.mark.parametrize("name", ["broken.vtu", "broken.msh", "broken.txt"])
def test_broken_files_are_refused(data, tmp_path, name):
    (tmp_path / name).write_text("<VTKFile")
    with pytest.raises(sarfem.SarfemError, match="Cannot read the mesh"):
        sarfem.solve(data, mesh=tmp_path / name)
