"""The parathyroid-hormone protocol of Zhang and Chen, simulated, with the linear and the non-negative flow.

Nine concentrations from 1214 to 14571 nM for 84 s, the paper's three sites, and about 600 nodes.
The capacities and the noise are this example's choice. The domain reaches down to log ka = 2 to hold all three.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.tri import Triangulation

import sarfem

OUT = Path("example-output")
SITES = np.array([(-3.5, 3.9), (-2.9, 2.6), (-0.9, 4.4)])  # log10 kd, log10 ka


def summits(result: sarfem.Result) -> np.ndarray:
    """Nodes with the highest second moment within 0.3 decades, and |mean| a tenth of its largest value or more."""
    values, size, points = result.moment(2), np.abs(result.mean), result.mesh.p.T
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.3
    first, second = Triangulation(points[:, 0], points[:, 1], result.mesh.t.T).edges.T
    near[first, second] = near[second, first] = True
    return np.flatnonzero((values == (near * values).max(axis=1)) & (size > 0.1 * size.max()))


def ghosts(name: str, result: sarfem.Result) -> np.ndarray:
    """Says which peaks belong to a simulated site, and returns the positions of the rest."""
    print(f"\n{name} flow, {len(result.mean)} nodes: peaks of the second moment")
    nodes = summits(result)
    points = result.mesh.p[:, nodes].T
    distance = np.linalg.norm(points[:, None] - SITES, axis=2)
    distance[result.mean[nodes] < 0] = np.inf
    real = {int(column.argmin()): site for site, column in enumerate(distance.T, 1) if column.min() < 0.6}
    for index, (log_kd, log_ka) in enumerate(points):
        ghost = "a GHOST" + ": a negative lobe, squared" * bool(result.mean[nodes[index]] < 0)
        print(f"  log kd {log_kd:5.2f}, log ka {log_ka:4.2f}: {f'site {real[index]}' if index in real else ghost}")
    return np.delete(points, list(real), axis=0)


injections = [[sarfem.Injection(0, 84, value)] for value in np.linspace(1214e-9, 14571e-9, 9)]
kd, ka = 10.0**SITES.T
data = sarfem.simulate(np.arange(-10, 600, 0.5), injections, ka=ka, kd=kd, rmax=[15, 40, 30], noise=0.5)
results = {
    name: sarfem.solve(data, domain=((-4, 0), (2, 7)), max_nodes=600, tolerance=0, nonnegative=nonnegative)
    for name, nonnegative in (("linear", False), ("non-negative", True))
}
print(results["non-negative"])
false_peaks = {name: ghosts(name, result) for name, result in results.items()}
OUT.mkdir(exist_ok=True)

figure, axes = plt.subplots(2, 2, figsize=(12, 9), layout="constrained")
for (fit, mesh), (name, result) in zip(axes.T, results.items()):
    sarfem.plot.sensorgrams(result, fit).set_title(f"{name} flow, simulated data")
    sarfem.plot.mesh(result, mesh)
figure.savefig(OUT / "pth-fit-and-mesh.png", dpi=90)

for title, moment in (("mean", None), ("second-moment", 2)):
    figure = plt.figure(figsize=(12, 13), layout="constrained")
    for row, kind in enumerate(("surface", "intensity", "contour")):
        for column, (name, result) in enumerate(results.items()):
            ax = figure.add_subplot(3, 2, 2 * row + column + 1, projection="3d" if kind == "surface" else None)
            sarfem.plot.rate_map(result, ax, moment=moment, kind=kind).set_title(f"{name} flow, simulated data")
            if kind != "surface":
                ax.plot(*SITES.T, "ko", markerfacecolor="none", markersize=10, label="true site")
                ax.plot(*false_peaks[name].T, "kx", markersize=9, label="ghost")
                ax.legend(loc="upper left", fontsize="small")
    figure.savefig(OUT / f"pth-{title}.png", dpi=90)
