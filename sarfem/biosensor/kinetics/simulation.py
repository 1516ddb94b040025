"""Simulated sensorgrams with known sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array, floats, positive, vector, whole
from sarfem._base.errors import SarfemError

from ..data.notes import Note
from ..data.sensorgrams import Curve, Injection, Sensorgrams
from .binding import Binding
from .collocation import IntegrationError, Panels
from .inflow import Inflow
from .mechanisms import INDEPENDENT, MECHANISMS
from .protocol import Protocol
from .response import Response, superposition
from .trajectory import Trajectory, pieces_for

_MOST_COUPLED_SITES = 30  # memory grows with the square of their number


def simulate(
    time: ArrayLike,
    injections: Sequence[Sequence[Injection]],
    *,
    ka: ArrayLike,
    kd: ArrayLike,
    rmax: ArrayLike,
    mechanism: str = "independent",
    ka2: float | None = None,
    kd2: float | None = None,
    kt: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
    unit: str = "RU",
) -> Sensorgrams:
    """Simulate sensorgrams of known sites.

    Parameters
    ----------
    time : array_like
        In seconds.
    injections : list of lists of Injection
        A list for each curve.
    ka, kd, rmax : array_like
        In 1/(M s), 1/s and the response's unit, an entry for each site.
    mechanism : {"independent", "two-state", "bivalent"}
        The last two have one site.
    ka2, kd2 : float, optional
        Their second step, in 1/s; a bivalent analyte's ka2 is per response unit and second.
    kt : float, optional
        The coefficient of mass transport, in response/(M s).
    noise : float
        The standard deviation of white noise.
    seed : int
    unit : str
        Of the response.

    Returns
    -------
    Sensorgrams

    Examples
    --------
    >>> run = sarfem.simulate(np.arange(900), [[sarfem.Injection(0, 800, 1e-7)]], ka=1e5, kd=1e-2, rmax=80)
    >>> round(float(run.curves[0].response.max()))  # half of the sites are taken at KD
    40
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
    binding = _coupled_binding(np.log10(rates), capacity, mechanism, {"ka2": ka2, "kd2": kd2}, kt)
    curves = []
    for number, series in enumerate(injections, 1):
        protocol = Protocol.of([series])
        if binding is None:
            response = protocol.clock(times[None]).occupancy(np.log10(rates))[0] @ capacity
        else:
            response = response_of(binding, protocol, times).total[0]
        response += sigma * rng.standard_normal(len(times))
        curves.append(Curve(times, response, tuple(series), f"simulated {number}"))
    return Sensorgrams(tuple(curves), unit, notices=(Note.step("simulated", "These data are simulated."),))


def _coupled_binding(
    points: Array, capacities: Array, name: str, given: dict[str, float | None], kt: float | None
) -> Binding | None:
    if not isinstance(name, str) or name not in MECHANISMS:
        raise SarfemError(f"Unknown mechanism {name!r}; pass one of {', '.join(MECHANISMS)}.")
    mechanism = MECHANISMS[name]
    names = [parameter.name for parameter in mechanism.parameters]
    if unknown := [label for label, value in given.items() if value is not None and label not in names]:
        raise SarfemError(f"With {mechanism.words} there is no {unknown[0]}; name another mechanism, or leave it out.")
    if mechanism is INDEPENDENT and kt is None:
        return None
    most = _MOST_COUPLED_SITES if mechanism is INDEPENDENT else 1
    if len(capacities) > most or (capacities <= 0).any():
        raise SarfemError(f"This model takes at most {most} site{'s' * (most > 1)}, each with an rmax above 0.")
    sites = np.column_stack([*points, np.log10(capacities)])
    logs = [
        np.log10(positive(given.get(p.name), p.name) * capacities[0] ** p.per_response) for p in mechanism.parameters
    ]
    return Binding(sites, mechanism, tuple(logs), None if kt is None else float(np.log10(positive(kt, "kt"))))


def response_of(binding: Binding, protocol: Protocol, times: Array) -> Response:
    """Of an ideal sensor, for one curve."""
    if not binding.coupled:
        return superposition(binding, protocol.clock(times[None]))
    end = np.array([max(times.max(), protocol.starts.max())])
    panels = Panels(protocol, end, 1e-5 * protocol.durations.max(), 2 * pieces_for(binding))
    try:
        return Trajectory(binding, Inflow(protocol), panels).response(times[None])
    except IntegrationError:
        raise SarfemError("The equations cannot be integrated with these constants; check their units.") from None
