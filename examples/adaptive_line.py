"""Zhang and Chen's equation on an adaptive line: ∫ K(s, t) x(t) dt = y(s), for the Green's function K of −d²/ds².

The data are simulated with 1% noise, first for the paper's smooth solution and then for a narrow peak.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sarfem import fem

OUT = Path("example-output")

s, fine = np.linspace(0.005, 0.995, 100)[:, None], (np.arange(4000) + 0.5) / 4000


def green(t: np.ndarray) -> np.ndarray:
    return np.minimum(s, t) * (1 - np.maximum(s, t))


truths = {
    "the paper's solution": np.polynomial.Polynomial.fromroots([0, 0, 0, 0, 1, 1, 1]).deriv(2)(fine),
    "a peak": np.exp(-(((fine - 0.3) / 0.03) ** 2)),
}
figure, rows = plt.subplots(2, 2, figsize=(11, 6), layout="constrained")
for (name, truth), (above, below) in zip(truths.items(), rows.T):
    y = green(fine) @ truth / len(fine)
    y += 0.01 * np.sqrt(np.mean(y**2)) * np.random.default_rng(1).standard_normal(len(y))
    result = fem.solve(fem.IntegralEquation(green, y, domain=(0, 1)), nonnegative=bool(truth.min() >= 0))
    error = np.linalg.norm(result.evaluate(fine) - truth) / np.linalg.norm(truth)
    print(f"For {name} the error is {error:.1%}, on {len(result.mean)} nodes.")

    fem.plot.solution(result, above).plot(fine, truth, "k--", linewidth=1, label="truth")
    above.set(xlabel="t", ylabel="x(t)", title=name)
    above.legend(frameon=False, fontsize="small")
    fem.plot.mesh(result, below).set_xlabel("t")

OUT.mkdir(exist_ok=True)
figure.savefig(OUT / "adaptive-line.png", dpi=90)
