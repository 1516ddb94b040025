"""A faulted layer between two boreholes, from simulated travel times. The mesh finds the jumps and follows them."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sarfem import fem

OUT = Path("example-output")
WIDTH, DEPTH = 8, 10  # m


def slowness(x: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """In ns/m: a wet layer in sand, which a steep fault has thrown down by 1.8 m."""
    is_beyond = x > 2.5 + 0.3 * depth
    return 7 + 2.0 * (np.abs(depth - 3.6 - 0.1 * x - 1.8 * is_beyond) < 1.2)


sources, receivers = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, DEPTH, 18)] * 2))
along = (np.arange(2000)[:, None] + 0.5) / 2000
times = slowness(WIDTH * along, sources + along * (receivers - sources)).mean(axis=0)
times = times * np.hypot(WIDTH, receivers - sources) + np.random.default_rng(0).normal(0, 0.15, len(times))

rays = fem.Rays(np.c_[0 * sources, sources], np.c_[WIDTH + 0 * sources, receivers])
result = fem.solve(fem.OperatorEquation(rays, times, domain=((0, WIDTH), (0, DEPTH))), smoothness="edges")
print("Simulated times", result, sep="\n")

figure, (true, found, mesh, band) = plt.subplots(1, 4, figsize=(15, 4.4), layout="constrained")
grid = np.meshgrid(np.linspace(0, WIDTH, 400), np.linspace(0, DEPTH, 400))
colours = fem.plot.solution(result, found, title="slowness (ns/m)").collections[0]
colours.set_clim(6.5, 9.5)
true.pcolormesh(*grid, slowness(*grid), cmap=colours.get_cmap(), norm=colours.norm)
mesh.triplot(*result.mesh.p, result.mesh.t.T, color="#39424e", linewidth=0.3)
lower, upper = result.band(0.95, bias=True)
fem.plot.solution(result, band, values=(upper - lower) / 2, title="ns/m")
titles = "simulated truth", f"from {len(times)} rays", f"its mesh of {len(result.mean)} nodes", "half its 95% band"
for panel, title in zip((true, found, mesh, band), titles):
    panel.set(xlabel="position (m)", ylabel="depth (m)", xlim=(0, WIDTH), ylim=(DEPTH, 0), title=title)

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "fault.png", dpi=90)
