"""From three simulated replicates of a wild type and of a mutant to the table and the figure of a paper."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem

OUT = Path("example-output")
TRUTH = {"wild-type": (2e5, 1e-3), "mutant": (1.6e5, 8e-3)}  # ka and kd
NANOMOLAR, TIME = (4, 12, 36, 108, 324), np.arange(-20.0, 600.0)

# Each run has a surface of its own density, and a stock solution that is off by a few percent.
rng, folder = np.random.default_rng(0), OUT / "study"
folder.mkdir(parents=True, exist_ok=True)
injections = [[sarfem.Injection(0, 180, value * 1e-9)] for value in NANOMOLAR]
for name, (ka, kd) in TRUTH.items():
    for replicate, rmax in enumerate((50, 80, 120), 1):
        stock, seed = rng.normal(1, 0.04), int(rng.integers(1000))
        run = sarfem.simulate(TIME, injections, ka=ka * stock, kd=kd, rmax=rmax, noise=0.5, seed=seed)
        header = ",".join(["Time (s)", *(f"{name} {value} nM (RU)" for value in NANOMOLAR)])
        table = np.column_stack([TIME, *(curve.response for curve in run.curves)])
        np.savetxt(folder / f"{name}_rep{replicate}.csv", table, "%.5g", ",", header=header, comments="")

results = {}
for name in TRUTH:
    runs = {path.stem: sarfem.read(path, injection=(0, 180)) for path in sorted(folder.glob(f"{name}_*.csv"))}
    results[name] = sarfem.solve_together(runs)
    print(f"{results[name]}\n")
comparison = sarfem.compare(*results.values())
print(comparison)

figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
for (name, result), ax in zip(results.items(), axes[0]):
    sarfem.plot.sensorgrams(result.runs[f"{name}_rep2"], ax, residuals=False).set_title(f"{name}, simulated run 2")
    later = result.predict(np.arange(0.0, 1500, 5), [sarfem.Injection(0, 300, 20e-9)])
    axes[1, 0].plot(later.time, later.response, label=name)
    axes[1, 0].fill_between(later.time, later.lower, later.upper, alpha=0.3)
axes[1, 0].set(xlabel="time (s)", ylabel="response (RU)", title="predicted for 20 nM, with 95% bands")
axes[1, 0].legend(frameon=False)
sarfem.plot.difference(comparison, axes[1, 1])
figure.savefig(OUT / "wild-type-and-mutant.png", dpi=90)
