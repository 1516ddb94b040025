"""Makes the meshes in this folder: python meshes/make_meshes.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from skfem import MeshTet, MeshTri
from skfem.io.meshio import to_meshio

import sarfem


def paper_start() -> MeshTri:
    """Zhang and Chen's 10 x 10 nodes on [−4, 0] x [3, 7]. Like the next two, it is in (log10 kd, log10 ka)."""
    return MeshTri.init_tensor(np.linspace(-4, 0, 10), np.linspace(3, 7, 10))


def affinity_band() -> MeshTri:
    """The parallelogram of KD from 1 nM to 1 µM."""
    square = MeshTri.init_tensor(np.linspace(-4, 0, 13), np.linspace(6, 9, 10))
    return MeshTri(np.array([square.p[0], square.p[0] + square.p[1]]), square.t)


def adapted() -> MeshTri:
    """The paper's start, refined for a simulated run of two sites."""
    injections = [[sarfem.Injection(0, 180, value)] for value in np.geomspace(3e-9, 3e-6, 7)]
    data = sarfem.simulate(np.arange(-20.0, 780.0), injections, ka=[3e5, 2e4], kd=[2e-2, 1e-3], rmax=[60, 40], noise=2)
    return sarfem.solve(data, mesh=paper_start(), max_nodes=600, tolerance=0, paths=0).mesh


def horseshoe() -> MeshTri:
    """The square [−1, 1]² less a bay, with named parts."""
    square = MeshTri.init_tensor(*[np.linspace(-1, 1, 10)] * 2)
    u, v = square.p[:, square.t].mean(axis=1)
    mesh = square.remove_elements(np.flatnonzero((np.abs(u) < 1 / 3) & (v > -1 / 3)))
    arms = {"west": lambda x: (x[0] < 0) & (x[1] > -1 / 3), "east": lambda x: (x[0] > 0) & (x[1] > -1 / 3)}
    return mesh.with_subdomains(arms).with_boundaries({"shore": lambda x: (np.abs(x[0]) < 0.34) & (x[1] > -0.34)})


def l_shape() -> MeshTri:
    """The square [−1, 1]² less its upper right quarter. Solutions of Poisson's equation are singular at the corner."""
    return MeshTri.init_lshaped().refined(2)


def notched_block() -> MeshTet:
    """The unit cube less a notch along one edge, with a named face and a named half."""
    cube = MeshTet.init_tensor(*[np.linspace(0, 1, 7)] * 3)
    u, _, w = cube.p[:, cube.t].mean(axis=1)
    mesh = cube.remove_elements(np.flatnonzero((u > 2 / 3) & (w > 2 / 3)))
    return mesh.with_subdomains({"lower": lambda x: x[2] < 0.5}).with_boundaries({"floor": lambda x: x[2] == 0})


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for make in (paper_start, affinity_band, adapted, horseshoe, l_shape, notched_block):
        content = to_meshio(make())
        content.points = np.pad(content.points, ((0, 0), (0, 3 - content.points.shape[1])))  # VTU wants z
        content.write(folder / f"{make.__name__.replace('_', '-')}.vtu")
