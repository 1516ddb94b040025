"""The simulated run that needs no file."""

import numpy as np

from .kinetics.simulation import simulate
from .sensorgrams import Injection, Sensorgrams

DEMO_SITES = (3e5, 2e-2, 60.0), (2e4, 1e-3, 40.0)  # ka, kd, Rmax


def demo_run() -> Sensorgrams:
    injections = [[Injection(0, 180, value)] for value in 1e-9 * np.array([3, 10, 30, 100, 300, 1000, 3000])]
    ka, kd, rmax = zip(*DEMO_SITES)
    return simulate(np.arange(-20.0, 780.0), injections, ka=ka, kd=kd, rmax=rmax, noise=0.5)
