"""The distribution of relaxation times behind a decay: python examples/relaxation_times.py [FILE]

y(t) = ∫ exp(−t/T) x d(log10 T), plus an offset. Without a file the decay is simulated. A file has two columns, the time
and the signal, with blanks or commas between them; begin any other line with #. T has the unit of the times.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sarfem import fem

OUT = Path("example-output")


def simulated() -> np.ndarray:
    """Two populations, with 40% of the signal near T = 0.01 and 60% near 0.3."""
    rng, times = np.random.default_rng(0), np.geomspace(3e-4, 5, 300)
    constants = 10 ** rng.normal(np.repeat([-2, -0.5], [2000, 3000]), 0.15)
    return np.array([times, np.exp(-times[:, None] / constants).mean(axis=1) + rng.normal(0, 0.002, len(times))])


def measured(path: str) -> np.ndarray:
    try:
        table = np.loadtxt(Path(path).read_text(encoding="utf-8-sig").replace(",", " ").splitlines(), ndmin=2)
    except (OSError, ValueError) as error:
        sys.exit(f"Cannot read {path}: {error}\nIt must have two columns of numbers; begin any other line with #.")
    if table.shape[1] != 2 or (table[:, 0] < 0).any():
        sys.exit(f"{path} must have two columns, times of 0 or more and the signal, with decimal points.")
    return table.T


time, signal = measured(sys.argv[1]) if sys.argv[1:] else simulated()
title = Path(sys.argv[1]).name if sys.argv[1:] else "A simulated decay"
seen = np.log10([time[time > 0].min(), time.max()])  # faster parts are gone at once, and slower ones are the offset

equation = fem.IntegralEquation(
    lambda log_t: np.exp(-time[:, None] / 10**log_t), signal, domain=seen, nuisance=np.ones((len(time), 1))
)
result = fem.solve(equation)
middle = seen.mean()
fast = result.integral(lambda log_t: log_t < middle)
print(title, result, sep="\n")
print("Times under {:.3g} give a signal of {:.3g} ({:.3g} to {:.3g}).".format(10**middle, fast.value, *fast.interval))

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
left.plot(time, signal, ".", color="#999999", label="data")
left.plot(time, result.fit, color="#0072b2", label="fit")
left.set(xscale="log", xlabel="time", ylabel="signal", title=title)
left.legend(frameon=False)
fem.plot.solution(result, right).set(xlabel=r"$\log_{10} T$", ylabel="signal per decade")

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "relaxation-times.png", dpi=90)
