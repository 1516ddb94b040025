"""Simulated data from equations that are independent of sarfem's forward model."""

import numpy as np
import pytest
from scipy.integrate import odeint

import sarfem

TIME = np.arange(-20.0, 700.0)
CONCENTRATIONS = np.geomspace(3e-9, 3e-6, 7)
CONTACT = 180.0
TWO_SITES = [(2e4, 1e-3, 40.0), (3e5, 2e-2, 60.0)]  # ka, kd, Rmax; the larger signal first
ONE_SITE = [(1e5, 5e-3, 100.0)]


def closed_form(sites, time=TIME, concentrations=CONCENTRATIONS, contact=CONTACT):
    total = np.zeros((len(concentrations), len(time)))
    for ka, kd, rmax in sites:
        on = ka * np.asarray(concentrations)[:, None]
        reached = rmax * on / (on + kd) * (1 - np.exp(-(on + kd) * time.clip(0, contact)))
        total += reached * np.exp(-kd * (time - contact).clip(0))
    return total


def integrated(sites, time, injections, transport=np.inf, rise=0.0, mechanism="independent", second=(0, 0)):
    """By an ODE solver, for (start, stop, concentration) injections and a transport coefficient in RU/(M s).

    `rise` rounds the edges. `second` is ka2 and kd2.
    """
    (ka, kd, rmax), (ka2, kd2) = np.array(sites).T, second

    def supplied(now, level):
        if not rise:
            return level
        return sum(c * (np.exp(-max(now - b, 0) / rise) - np.exp(-max(now - a, 0) / rise)) for a, b, c in injections)

    def slope(now, bound, level):
        first = bound[: len(ka)]
        free = {
            "independent": rmax - first,
            "two-state": rmax - bound.sum(),
            "bivalent": rmax - bound.sum() - bound[-1],
        }[mechanism]
        on = ka * free * (2 if mechanism == "bivalent" else 1)
        surface = (supplied(now, level) + kd @ first / transport) / (1 + on.sum() / transport)
        change = on * surface - kd * first
        if mechanism == "independent":
            return change
        onward = ka2 * first * free - 2 * kd2 * bound[1] if mechanism == "bivalent" else ka2 * first - kd2 * bound[1]
        return np.append(change - onward, onward)

    edges = [edge for start, stop, _ in injections for edge in (start, stop)] + [time[-1] + 1]
    response, bound = np.zeros(len(time)), np.zeros(len(ka) + (mechanism != "independent"))
    for phase in range(len(edges) - 1):
        span, level = edges[phase : phase + 2], 0 if phase % 2 else injections[phase // 2][2]
        inside = (time > span[0]) & (time <= span[1])
        stops = [span[0], *time[inside], span[1]]
        path = odeint(slope, bound, stops, (level,), tfirst=True, rtol=1e-10, atol=1e-10, mxstep=100_000)
        response[inside], bound = path[1:-1].sum(axis=1), path[-1]
    return response


def cycles(sites, concentrations=CONCENTRATIONS, time=TIME, contact=CONTACT, **options):
    """`integrated` for a regenerated series."""
    return np.array([integrated(sites, time, [(0, contact, value)], **options) for value in concentrations])


def noisy(response, sigma=0.5, seed=0):
    return response + sigma * np.random.default_rng(seed).standard_normal(np.shape(response))


def as_data(response, time=TIME, concentrations=CONCENTRATIONS, contact=CONTACT, **options):
    return sarfem.Sensorgrams.from_arrays(time, response, concentrations, (0, contact), **options)


def quick(data, **options):
    return sarfem.solve(data, **{"paths": 0, "max_nodes": 300, **options})


def assert_sites(result, sites, rtol=0.05):
    found = sorted((i.ka, i.kd, i.rmax) for i in result.interactions)
    np.testing.assert_allclose(found, sorted(sites), rtol=rtol)


def holds(interval, value):
    return interval[0] <= value <= interval[1]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def study(runs):
    """In full among the slow tests; otherwise its first fifth, against the same bounds."""
    return pytest.mark.parametrize("runs", [runs // 5, pytest.param(runs, marks=pytest.mark.slow)])


def surface(seed, kd_factor=1.0):
    """Two clouds of sites."""
    rng = np.random.default_rng(seed)
    slow = rng.uniform(0.3, 0.7)
    clouds = [(5e4, 1e-3, slow), (3e5, 2e-2, 1 - slow)]
    spread = 10 ** rng.normal(0, 0.2, (2, 40, 2))
    return [(ka * a, kd * d * kd_factor, 2.5 * part) for (ka, kd, part), own in zip(clouds, spread) for a, d in own]
