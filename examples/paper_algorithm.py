"""Zhang and Chen's algorithm as they print it, on their biosensor operator, with simulated data of two sites.

The linear flow by exponential Euler, stopped by the discrepancy principle χ1, from 10 x 10 nodes on [−4, 0] x [3, 7].
The mesh is refined once adaptively and once uniformly, and the same again for the non-negative flow.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sarfem
from sarfem import fem, sar

OUT = Path("example-output")
NOISE = 0.3  # RU

injections = [[sarfem.Injection(0, 180, molar)] for molar in np.geomspace(3e-9, 3e-6, 7)]
data = sarfem.simulate(np.arange(0.0, 700, 4), injections, ka=[3e5, 2e4], kd=[2e-2, 1e-3], rmax=[60, 40], noise=NOISE)
equation = sarfem.binding_equation(data, domain=((-4, 0), (3, 7)))

# The printed scheme is biased unless ‖A‖²Δt ≪ 1. With the lumped mass M, ‖A‖ is about the spectral norm of A M^(-1/2).
space = equation.assemble()
step = 1e-4 / np.linalg.norm(space.matrix / np.sqrt(space.mass), 2) ** 2
stop: dict[str, Any] = {"stop": sar.Chi1(), "delta": NOISE * np.sqrt(len(equation.y)), "tau": 1.1}
flows: dict[str, dict[str, Any]] = {
    "linear, as printed": {"nonnegative": False, "scheme": sar.ExponentialEuler(step), **stop},
    "non-negative": stop,
}
markers = {"adaptive": (fem.Dorfler(0.8), "o-"), "uniform": (fem.Maximum(0), "s--")}

figure, (*maps, convergence) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
for (flow, options), ax, colour in zip(flows.items(), maps, ("#0072b2", "#d55e00")):
    for refinement, (marker, style) in markers.items():
        result = fem.solve(equation, marker=marker, tolerance=0, max_nodes=73**2, paths=0, **options)
        nodes, estimates = np.transpose([(len(level.mean), level.estimate) for level in result.levels])
        print(f"{flow}, {refinement}: estimated mesh error {estimates[-1]:.1%} on {nodes[-1]:.0f} nodes")
        convergence.loglog(nodes, 100 * estimates, style, color=colour, label=f"{flow}, {refinement}")
        if refinement == "adaptive":
            sarfem.plot.rate_map(result, ax)
            ax.set(xlabel=r"$\log_{10} k_\mathrm{d}$", ylabel=r"$\log_{10} k_\mathrm{a}$", title=flow)
convergence.set(xlabel="nodes", ylabel="estimated mesh error (%)")
convergence.legend(frameon=False, loc="lower left", fontsize="small")

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "paper-algorithm.png", dpi=90)
