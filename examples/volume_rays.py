"""Tomography in a volume: two inclusions in a notched block, from the simulated attenuation along 500 rays."""

from pathlib import Path

import numpy as np

from sarfem import fem

OUT = Path("example-output")
MESH = Path(__file__).parents[1] / "meshes" / "notched-block.vtu"


def absorbance(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
    first, second = (
        (u - 0.65) ** 2 + (v - 0.5) ** 2 + (w - 0.35) ** 2,
        (u - 0.3) ** 2 + (v - 0.5) ** 2 + (w - 0.65) ** 2,
    )
    return np.exp(-first / 0.02) + 0.6 * np.exp(-second / 0.015)


rng = np.random.default_rng(0)
starts, ends = rng.uniform(0, 1, (2, 500, 3))
across = np.arange(500), np.arange(500) % 3  # each ray joins two opposite faces
starts[across], ends[across] = 0, 1
along = starts.T[..., None] + (np.arange(200) + 0.5) / 200 * (ends - starts).T[..., None]
y = absorbance(*along).mean(axis=1) * np.linalg.norm(ends - starts, axis=1) + rng.normal(0, 0.002, 500)

result = fem.solve(fem.OperatorEquation(fem.Rays(starts, ends), y, mesh=MESH), max_nodes=1200, progress=print)
print(result)
total = result.integral()
print("The total is {:.4f} ({:.4f} to {:.4f});".format(total.value, *total.interval), end=" ")
print(f"its true value is {np.pi**1.5 * (0.02**1.5 + 0.6 * 0.015**1.5):.4f}.")

OUT.mkdir(exist_ok=True)
result.plot().savefig(OUT / "volume-rays.png", dpi=90)
result.to_paraview(OUT / "volume-rays")  # paraview --script=example-output/volume-rays/view_in_paraview.py
