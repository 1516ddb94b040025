"""An inverse source problem: the x in −Δu = x on an L-shape, with u = 0 on its boundary, from simulated readings of u.

scikit-fem assembles and solves the PDE on whichever mesh sarfem hands over.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

from sarfem import fem

OUT = Path("example-output")
MESH = Path(__file__).parents[1] / "meshes" / "l-shape.vtu"

rng = np.random.default_rng(0)
sensors = rng.uniform(-0.95, 0.95, (2, 240))
sensors = sensors[:, sensors.min(axis=0) < -0.03]


def readings(mesh: MeshTri) -> np.ndarray:
    """The matrix from x at the nodes to u at the sensors, by one adjoint solve for each sensor."""
    basis, inner = Basis(mesh, ElementTriP1()), mesh.interior_nodes()
    stiffness = splu(laplace.assemble(basis)[inner][:, inner].tocsc())
    adjoints = stiffness.solve(basis.probes(sensors).tocsc()[:, inner].T.toarray())
    return (mass.assemble(basis)[:, inner] @ adjoints).T


def source(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.exp(-((u + 0.5) ** 2 + (v - 0.4) ** 2) / 0.05) + 0.7 * np.exp(
        -((u - 0.3) ** 2 / 0.1 + (v + 0.5) ** 2 / 0.03)
    )


# The data come from a finer mesh than the solver's, and their noise level is not passed on.
fine = MeshTri.init_lshaped().refined(6)
exact = readings(fine) @ source(*fine.p)
measured = exact + 0.01 * exact.max() * rng.standard_normal(len(exact))

result = fem.solve(fem.OperatorEquation(readings, measured, mesh=MESH), progress=print)
print(result)
north = result.integral(lambda u, v: v > 0)
print("The northern source gives {:.3f} ({:.3f} to {:.3f});".format(north.value, *north.interval), end=" ")
print(f"its true value is {0.05 * np.pi:.3f}.")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
fem.plot.solution(result, left, title="source").plot(*sensors, "k.", markersize=2)
fem.plot.mesh(result, middle)
along = np.linspace(-1, 1, 200)
lower, upper = (result.evaluate(-0.5, along, values=edge) for edge in result.band(0.95, bias=True))
right.fill_between(along, lower, upper, color="#0072b2", alpha=0.2, linewidth=0, label="95% band with bias")
right.plot(along, result.evaluate(-0.5, along), color="#0072b2", label="solution")
right.plot(along, source(-0.5 + 0 * along, along), "k--", label="truth")
right.set(xlabel="v", ylabel="source", title="along u = −0.5")
right.legend(frameon=False)

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "poisson-source.png", dpi=90)
result.to_paraview(OUT / "poisson-source")
