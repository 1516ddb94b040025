"""Simulated sensorgrams with known sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import floats, positive, vector, whole
from ..errors import SarfemError
from ..sensorgrams import Curve, Injection, Sensorgrams
from .protocol import Protocol


def simulate(
    time: ArrayLike,
    injections: Sequence[Sequence[Injection]],
    *,
    ka: ArrayLike,
    kd: ArrayLike,
    rmax: ArrayLike,
    noise: float = 0.0,
    seed: int = 0,
    unit: str = "RU",
) -> Sensorgrams:
    """A curve for each list of `injections`, from independent 1:1 sites.

    ka, kd and rmax have an entry per site. noise: the standard deviation of white noise, in the response's unit.
    """
    times, capacity = vector(time, "time"), vector(np.atleast_1d(floats(rmax, "rmax")), "rmax")
    rates = np.array(
        [vector(np.atleast_1d(floats(k, name)), name, len(capacity)) for k, name in ((kd, "kd"), (ka, "ka"))]
    )
    if (rates <= 0).any():
        raise SarfemError("ka and kd must be above 0; give the rate constants, not their logarithms.")
    if not injections or not all(isinstance(series, Sequence) and series for series in injections):
        raise SarfemError("injections must hold a list of sarfem.Injection for each curve.")
    sigma, rng = positive(noise, "noise", or_zero=True), np.random.default_rng(whole(seed, "seed"))
    curves = []
    for number, series in enumerate(injections, 1):
        response = Protocol.of([series]).clock(times[None]).occupancy(np.log10(rates))[0] @ capacity
        response += sigma * rng.standard_normal(len(times))
        curves.append(Curve(times, response, tuple(series), f"simulated {number}"))
    return Sensorgrams(tuple(curves), unit, notices=("These data are simulated.",))
