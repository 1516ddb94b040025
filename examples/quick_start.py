"""From a file to the answer, a figure and a folder for ParaView. Without an argument it simulates the file.

python examples/quick_start.py [EXPORT]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem

OUT = Path("example-output")


def simulated_export() -> Path:
    """A wide table of two interactions."""
    time, nanomolar = np.arange(-20.0, 600.0), [3, 10, 30, 100, 300, 1000]
    injections = [[sarfem.Injection(0, 180, value * 1e-9)] for value in nanomolar]
    run = sarfem.simulate(time, injections, ka=[4e5, 3e4], kd=[3e-2, 1.5e-3], rmax=[55, 45], noise=1.0)
    header = ",".join(["Time (s)", *(f"{value} nM (RU)" for value in nanomolar)])
    path, columns = OUT / "simulated.csv", [time, *(curve.response for curve in run.curves)]
    np.savetxt(path, np.column_stack(columns), fmt="%.4f", delimiter=",", header=header, comments="")
    return path


OUT.mkdir(exist_ok=True)
data = sarfem.read(sys.argv[1:] or simulated_export())
result = sarfem.solve(data)
print(result)
result.export(OUT / "quick-start")

figure = plt.figure(figsize=(15, 4), layout="constrained")
thirds = figure.add_gridspec(1, 3)
curves, mesh, rates = (figure.add_subfigure(thirds[index]).subplots() for index in range(3))
sarfem.plot.sensorgrams(result, curves)
sarfem.plot.mesh(result, mesh)
sarfem.plot.rate_map(result, rates, zoom=True)
figure.savefig(OUT / "quick-start.png", dpi=90)
