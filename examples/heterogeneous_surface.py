"""A simulated heterogeneous surface and its mutant: shares of regions, a prior, a comparison and the next run."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem

OUT = Path("example-output")


def surface(slow_kd: float, seed: int) -> sarfem.Sensorgrams:
    """Two clouds of sites. The mutation makes the slow one let go sooner."""
    spread = 10 ** np.random.default_rng(0).normal(0, 0.2, (2, 200))
    ka, kd = np.repeat([[5e4, 3e5], [slow_kd, 3e-2]], 100, axis=1) * spread
    injections = [[sarfem.Injection(0, 180, value * 1e-9)] for value in (3, 10, 30, 100, 300, 1000, 3000)]
    return sarfem.simulate(np.arange(-20.0, 800), injections, ka=ka, kd=kd, rmax=[0.5] * 200, noise=0.3, seed=seed)


wild = sarfem.solve(surface(8e-4, seed=1))
mutant = sarfem.solve(surface(4e-3, seed=2))
for name, result in (("wild type", wild), ("mutant", mutant)):
    slow = result.region(kd=(0, 2e-3))
    low, high = slow.share_interval
    print(f"{name}: {slow.share:.0%} of the simulated signal has a kd under 2e-3 1/s ({low:.0%} to {high:.0%})")

comparison = sarfem.compare(wild, mutant)
print(f"\n{comparison}\n\nNext for the mutant: {mutant.advice().reason}")
print("The wild type as the mutant's prior:", *sarfem.solve(mutant.data, prior=wild).warnings)
comparison.to_paraview(OUT / "mutant")

figure, axes = plt.subplots(2, 3, figsize=(14, 7.5), layout="constrained")
for ax, field in zip(axes[0], ("first", "second", "difference")):
    sarfem.plot.difference(comparison, ax, field=field)
sarfem.plot.cumulative(wild, axes[1, 0], cuts=15).set_title("wild type")
sarfem.plot.cumulative(mutant, axes[1, 1], cuts=15).set_title("mutant")
sarfem.plot.cumulative(mutant, axes[1, 2], quantity="KD", cuts=15).set_title("mutant")
figure.savefig(OUT / "heterogeneous-surface.png", dpi=90)
