"""Another field, on a mesh from a file: the density of a buried layer, from simulated gravity measurements above it.

At a station (a, b), g = ∫∫ d / ((a − u)² + (b − v)² + d²)^(3/2) · x(u, v) du dv, for a layer at the depth d.
The layer is a horseshoe, whose mesh names its two arms and its inner shore.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem
from sarfem import fem

OUT = Path("example-output")
MESH = Path(__file__).parents[1] / "meshes" / "horseshoe.vtu"
DEPTH = 0.25

a, b = (axis.reshape(-1, 1) for axis in np.meshgrid(np.linspace(-1.2, 1.2, 20), np.linspace(-1.2, 1.2, 20)))


def gravity(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return DEPTH / ((a - u) ** 2 + (b - v) ** 2 + DEPTH**2) ** 1.5


def density(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Two ore bodies."""
    return np.exp(-((u + 0.67) ** 2 / 0.02 + (v - 0.3) ** 2 / 0.1)) + 0.6 * np.exp(
        -((u - 0.4) ** 2 / 0.08 + (v + 0.67) ** 2 / 0.02)
    )


# The data come from a plain midpoint rule, and so not from the solver's own discretization.
u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-0.99, 0.99, 100)] * 2))
exact = gravity(u, v) @ density(u, v) * 0.02**2
measured = exact + 0.01 * exact.max() * np.random.default_rng(0).standard_normal(len(exact))

result = fem.solve(fem.IntegralEquation(gravity, measured, mesh=MESH), tolerance=0.02, progress=print)
print(result)
tags = [*(result.mesh.subdomains or ()), *(result.mesh.boundaries or ())]
print(f"The last mesh still has its tags: {', '.join(tags)}.")
print(f"At (0, 0.5), between the arms, the solution is {result.evaluate(0, 0.5)}.")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
sarfem.plot.rate_map(result, left)
sarfem.plot.mesh(result, middle)
along = np.linspace(-1, 1, 200)
lower, upper = (result.evaluate(-0.67, along, values=edge) for edge in result.band(0.95, bias=True))
right.fill_between(along, lower, upper, color="#0072b2", alpha=0.2, linewidth=0, label="95% band with bias")
right.plot(along, result.evaluate(-0.67, along), color="#0072b2", label="solution")
right.plot(along, density(-0.67 + 0 * along, along), "k--", label="truth")
right.set(xlabel="v", ylabel="density", title="along the western arm")
right.legend(frameon=False)

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "gravity-survey.png", dpi=90)
result.to_paraview(OUT / "gravity-survey")
