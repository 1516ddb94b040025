"""A nonlinear problem: the x in −div(exp(x) grad p) = f, with p = 0 on the boundary, from simulated potentials.

Each of 16 patches is a source f in turn, and the others measure p. scikit-fem assembles the PDE on each mesh.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.helpers import dot, grad
from skfem.models import mass

from sarfem import fem

OUT = Path("example-output")
PATCHES = np.array([axis.ravel() for axis in np.meshgrid(*[np.linspace(0.2, 0.8, 4)] * 2)])
FIRST, SECOND = np.triu_indices(16, 1)


@BilinearForm
def conduction(p, q, w):  # type: ignore[no-untyped-def]
    return w.conductivity * dot(grad(p), grad(q))


def potentials(mesh: MeshTri, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of each reading, and its derivatives by the nodal values of x."""
    basis, inner = Basis(mesh, ElementTriP1()), mesh.interior_nodes()
    conductivity = np.exp(x[mesh.t].mean(axis=0))  # on each triangle
    stiffness = conduction.assemble(basis, conductivity=conductivity[:, None])
    loads = mass.assemble(basis) @ np.exp(-np.sum((mesh.p[:, :, None] - PATCHES[:, None]) ** 2, axis=0) / 0.008)
    fields = np.zeros_like(loads)
    fields[inner] = splu(stiffness[inner][:, inner].tocsc()).solve(loads[inner])
    readings = (loads.T @ fields)[FIRST, SECOND]

    # The PDE is its own adjoint, so a change δσ alters a reading by −∫ δσ grad p₁ · grad p₂.
    slopes = sum(hat.grad[:, :, :1] * fields[corners] for (hat,), corners in zip(basis.basis, basis.element_dofs))
    products = np.sum(np.take(slopes, FIRST, axis=2) * np.take(slopes, SECOND, axis=2), axis=0)
    shares = np.tile(conductivity * basis.dx.sum(axis=1) / 3, 3)
    to_nodes = sparse.csr_array((shares, (mesh.t.ravel(), np.tile(np.arange(mesh.nelements), 3))))
    return np.log(readings), -(to_nodes @ products / readings).T


def truth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return 1.5 * np.exp(-((u - 0.35) ** 2 + (v - 0.6) ** 2) / 0.03) - np.exp(-((u - 0.7) ** 2 + (v - 0.35) ** 2) / 0.03)


fine = MeshTri.init_symmetric().refined(6)
measured = potentials(fine, truth(*fine.p))[0] + np.random.default_rng(0).normal(0, 0.01, len(FIRST))

equation = fem.NonlinearEquation(potentials, measured, domain=((0, 1), (0, 1)))
result = fem.solve(equation, nonnegative=False, max_nodes=1400, progress=print)
print(result)
print(f"The error is {np.linalg.norm(result.mean - truth(*result.mesh.p)) / np.linalg.norm(result.mean):.0%}.")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
fem.plot.solution(result, left, values=truth(*result.mesh.p), title="log conductivity").set_title("simulated truth")
fem.plot.solution(result, middle, title="log conductivity").plot(*PATCHES, "k+")
middle.set_title("solution, and the patches")
along = np.linspace(0, 1, 200)
lower, upper = (result.evaluate(along, 1 - along, values=edge) for edge in result.band(0.95, bias=True))
right.fill_between(along, lower, upper, color="#0072b2", alpha=0.2, linewidth=0, label="95% band with bias")
right.plot(along, result.evaluate(along, 1 - along), color="#0072b2", label="solution")
right.plot(along, truth(along, 1 - along), "k--", label="truth")
right.set(xlabel="u", ylabel="log conductivity", title="along v = 1 − u")
right.legend(frameon=False)

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "conductivity.png", dpi=90)
