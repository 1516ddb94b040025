"""Zhang and Chen's toy equation: ∫ K(s, t) x(t) dt = y(s), with the Green's function K of −d²/ds² on [0, 1].

n = 100, τ = 1.1 and Δt = 0.1, with 1% noise and the 85% band, and with 5% noise and the 70% band.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sarfem
from sarfem import sar

OUT = Path("example-output")

s = np.linspace(0.005, 0.995, 100)
A = np.where(s[:, None] < s, np.outer(s, 1 - s), np.outer(1 - s, s)) / len(s)
image = np.polynomial.Polynomial.fromroots([0, 0, 0, 0, 1, 1, 1]) * -1
y, truth = image(s), -image.deriv(2)(s)

figure, rows = plt.subplots(2, 3, figsize=(13, 7), layout="constrained")
for (solution, moments, flow), level, band in zip(rows, (0.01, 0.05), (0.85, 0.70)):
    noise = np.random.default_rng(1).standard_normal(len(s))
    delta = level * float(np.linalg.norm(y))
    noisy = y + noise * delta / np.linalg.norm(noise)
    result = sarfem.solve_linear(A, noisy, delta=delta, tau=1.1, scheme=sar.ExponentialEuler(0.1))
    others = {
        "Landweber": sar.landweber(A, noisy, dt=0.1, delta=delta),
        "Tikhonov": sar.tikhonov(A, noisy, delta=delta),
    }

    errors = {
        name: np.linalg.norm(x - truth) / np.linalg.norm(truth) for name, x in {"SAR": result.mean, **others}.items()
    }
    listed = ", ".join(f"{name} {error:.1%}" for name, error in errors.items())
    print(f"{level:.0%} noise: stopped after {result.stop_time / 0.1:,.0f} steps. Errors: {listed}")

    solution.fill_between(
        s, *result.band(band, bias=True), color="#0072b2", alpha=0.12, label=f"{band:.0%} band with bias"
    )
    solution.fill_between(s, *result.band(band), color="#0072b2", alpha=0.35, label=f"{band:.0%} of the paths")
    solution.plot(s, result.mean, color="#0072b2", label="SAR mean")
    solution.plot(s, others["Tikhonov"], ":", color="#d55e00", label="Tikhonov")
    solution.plot(s, truth, "k--", label="truth")
    solution.set(xlabel="t", ylabel="x(t)", title=f"{level:.0%} noise")
    solution.legend(fontsize="x-small", frameon=False)
    for order, style in zip((2, 3, 4), ("-", "--", ":")):
        values = result.moment(order)
        moments.plot(s, values / np.abs(values).max(), style, color="#0072b2", label=f"order {order}")
    moments.set(xlabel="t", ylabel="moment over its largest value")
    moments.legend()
    sarfem.plot.flow(result, flow)

print("The band of the paths shows the effect of noise alone. The band with bias is the one meant to hold the truth.")
OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "toy-equation.png", dpi=100)
