"""A simulated run that mass transport limits, and its map with and without allowing for that."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem

OUT = Path("example-output")
KA, KD, RMAX, KT = 1e6, 1e-2, 100.0, 2.5e7

injections = [[sarfem.Injection(0, 180, value * 1e-9)] for value in (2, 6, 18, 54, 162, 486)]
data = sarfem.simulate(np.arange(-20.0, 700.0), injections, ka=KA, kd=KD, rmax=RMAX, kt=KT, noise=0.4)
domain = (-4, -0.5), (4, 7.5)
result = sarfem.solve(data, domain=domain)
naive = sarfem.solve(data, domain=domain, transport=False, mechanism="independent", corrections=())
print(f"Simulated: ka {KA:g}, kd {KD:g}, Rmax {RMAX:g}, kt {KT:g}\n\n{result}")

figure, (curves, *maps) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
sarfem.plot.sensorgrams(result, curves).set_title("simulated curves, and the fit with transport")
for ax, solved, title in zip(maps, (naive, result), ("without transport", "with transport")):
    sarfem.plot.rate_map(solved, ax, field="signal").set_title(f"{title}: residual {solved.relative_residual:.1%}")
    ax.plot(np.log10(KD), np.log10(KA), "o", markersize=14, color="black", fillstyle="none", label="truth")
    ax.legend(frameon=False, loc="lower right")
OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "mass-transport.png", dpi=90)
