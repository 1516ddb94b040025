"""Your own kernel: NMR T1-T2 relaxometry of a simulated sample with two kinds of pore.

M(τ, t) = ∫∫ (1 − 2 exp(−τ/T1)) exp(−t/T2) x d(log T1) d(log T2), after an inversion delay τ and at echo time t.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem

OUT = Path("example-output")
PORES = [((-1.5, -2.0), 0.4), ((-0.2, -0.7), 0.6)]  # (log10 T1, log10 T2) in seconds, and the share of the water

delays, echoes = (axis.reshape(-1, 1) for axis in np.meshgrid(np.geomspace(1e-3, 8, 24), np.geomspace(5e-4, 3, 48)))


def kernel(log_t1: np.ndarray, log_t2: np.ndarray) -> np.ndarray:
    return (1 - 2 * np.exp(-delays / 10**log_t1)) * np.exp(-echoes / 10**log_t2)


rng = np.random.default_rng(0)
signal = sum(share * kernel(*rng.normal(centre, 0.12, (2000, 2)).T).mean(axis=1) for centre, share in PORES)
measured = signal + 0.002 * rng.standard_normal(len(delays))

result = sarfem.solve_kernel(kernel, measured, domain=((-3, 1), (-3.3, 0.7)), progress=print)
print(f"Refinement {result.refinement_reason}; the flow {result.stop_reason}.")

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
