"""Radar tomography between two boreholes, with straight rays: python examples/crosshole.py [FILE]

Without a file the times are simulated. A file has a line for each ray: the source's position and depth in m, the
receiver's, and the travel time in ns. Further columns are ignored, and so are the lines before the first ray.
"""

import sys
from itertools import dropwhile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sarfem import fem

OUT = Path("example-output")


def slowness(x: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """In ns/m: sand, with a wet layer that dips and a dry lens."""
    return 7 + 1.5 * np.exp(-((depth - 3.5 - 0.3 * x) ** 2)) - np.exp(-((x - 3) ** 2 / 2 + (depth - 8) ** 2))


def simulated() -> np.ndarray:
    first, second = (axis.ravel() for axis in np.meshgrid(*[np.linspace(1, 11, 21)] * 2))
    first, second = (each[np.abs(first - second) <= 5] for each in (first, second))
    along = (np.arange(200)[:, None] + 0.5) / 200
    times = slowness(5 * along, first + along * (second - first)).mean(axis=0) * np.hypot(5, second - first)
    times += 0.2 * np.random.default_rng(0).standard_normal(len(times))
    return np.column_stack([0 * first, first, 5 + 0 * first, second, times])


def is_a_ray(line: str) -> bool:
    try:
        return len([float(word) for word in line.split()]) >= 5
    except ValueError:
        return False


def measured(path: str) -> np.ndarray:
    lines = Path(path).read_text(encoding="latin-1").replace(",", " ").splitlines()
    if not any(map(is_a_ray, lines)):
        sys.exit(f"{path} has no line of five numbers.")
    return np.loadtxt(dropwhile(lambda line: not is_a_ray(line), lines), usecols=range(5))


rays = measured(sys.argv[1]) if sys.argv[1:] else simulated()
title = Path(sys.argv[1]).name if sys.argv[1:] else "Simulated times"
ends = np.vstack([rays[:, :2], rays[:, 2:4]])
(left, top), (right, bottom) = ends.min(axis=0), ends.max(axis=0)

forward = fem.Rays(rays[:, :2], rays[:, 2:4])
result = fem.solve(fem.OperatorEquation(forward, rays[:, 4], domain=((left, right), (top, bottom))))
print(title, result, sep="\n")

figure, panels = plt.subplots(1, 3, figsize=(12, 6), layout="constrained")
fem.plot.solution(result, panels[0], title="slowness (ns/m)").set_title(title)
lower, upper = result.band(0.95, bias=True)
fem.plot.solution(result, panels[1], values=(upper - lower) / 2, title="half width of the 95% band (ns/m)")
fem.plot.mesh(result, panels[2])
for panel in panels:
    panel.set(xlabel="position (m)", ylabel="depth (m)", ylim=(bottom, top), aspect="equal")

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "crosshole.png", dpi=90)
