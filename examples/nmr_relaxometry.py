"""Your own kernel: NMR T1-T2 relaxometry of a simulated sample with two kinds of pore.

M(τ, t) = ∫∫ (1 − 2 exp(−τ/T1)) exp(−t/T2) x d(log T1) d(log T2), after an inversion delay τ and at echo time t.
The kernel is a product of two factors, so its 128,000 rows are never formed.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem

OUT = Path("example-output")
PORES = [((-1.5, -2.0), 0.4), ((-0.2, -0.7), 0.6)]  # (log10 T1, log10 T2) in seconds, and the share of the water

delays, echoes = np.geomspace(1e-3, 8, 16)[:, None], 4e-4 * np.arange(1, 8001)[:, None]
kernel = sarfem.fem.Separable(
    lambda log_t1: 1 - 2 * np.exp(-delays / 10**log_t1), lambda log_t2: np.exp(-echoes / 10**log_t2)
)

rng, table = np.random.default_rng(0), np.zeros((len(delays), len(echoes)))
for centre, share in PORES:
    t1, t2 = 10 ** rng.normal(centre, 0.12, (500, 2)).T
    table += share / len(t1) * (1 - 2 * np.exp(-delays / t1)) @ np.exp(-echoes / t2).T
table += 0.005 * rng.standard_normal(table.shape)

result = sarfem.solve_kernel(kernel, table.ravel(), domain=((-3, 1), (-3.3, 0.7)), progress=print)
print(result)

figure, axes = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
sarfem.plot.rate_map(result, axes[0])
sarfem.plot.rate_map(result, axes[1], field="std")
sarfem.plot.mesh(result, axes[2])
axes[0].plot(*np.transpose([centre for centre, _ in PORES]), "+", color="#d55e00", label="simulated centre")
axes[0].legend()
for ax in axes:
    ax.set(xlabel=r"$\log_{10} T_1$ (s)", ylabel=r"$\log_{10} T_2$ (s)")
OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "nmr-relaxometry.png", dpi=100)
