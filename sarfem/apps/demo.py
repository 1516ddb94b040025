"""The simulated run that needs no file."""

import numpy as np

from sarfem.biosensor.data.sensorgrams import Injection, Sensorgrams
from sarfem.biosensor.kinetics.simulation import simulate

DEMO_SITES = (3e5, 2e-2, 60.0), (2e4, 1e-3, 40.0)  # ka, kd, Rmax


def demo_run() -> Sensorgrams:
    injections = [[Injection(0, 180, value)] for value in 1e-9 * np.array([3, 10, 30, 100, 300, 1000, 3000])]
    ka, kd, rmax = zip(*DEMO_SITES)
    return simulate(np.arange(-20.0, 780.0), injections, ka=ka, kd=kd, rmax=rmax, noise=0.5)


def demo_csv() -> bytes:
    """The same run as a long table."""
    lines = ["curve,time (s),response (RU),concentration (nM)"]
    for number, curve in enumerate(demo_run().curves, 1):
        (injection,) = curve.injections
        flowing = (curve.time >= injection.start) & (curve.time < injection.stop)
        rows = zip(curve.time, curve.response, flowing * injection.concentration * 1e9)
        lines += [f"simulated {number},{time:g},{response:.4f},{nanomolar:g}" for time, response, nanomolar in rows]
    return "\n".join(lines).encode()
